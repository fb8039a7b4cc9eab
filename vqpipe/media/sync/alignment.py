"""Finds the offset between two clips, and watches a run for offsets and swapped eyes."""

from __future__ import annotations

import contextlib
import itertools
import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from ...errors import counted
from ...frames import Array
from ...remarks import Remarks
from ..clip import Clip
from .pairing import Pair
from .thumbnails import change_agreements, distances, normalised, overlapping, thumbnail

#: The watch looks at this many frames in a row, and this far to either side.
_WINDOW, _REACH = 24, 8
#: It rests between windows, so that it costs next to nothing.
_PERIOD = 240
#: A shift is believed if its changes correlate at least this well, and better than with no shift by
#: a margin that grows as frames get fewer. Correct x264 encodes from QP 20 to 51 stay within it.
_LEAST_AGREEMENT, _MARGIN, _MARGIN_PER_CHANGE = 0.4, 0.11, 2.0
#: Eyes are taken as swapped if crossing them leaves less than this fraction of the distance.
_FAR_CLOSER = 0.7
#: Pictures further apart than this are not the same scene.
_UNRELATED = 0.3
#: Fewer frames than this have too few changes to compare.
_FEWEST_FRAMES = 3
#: `--sync` compares this many frames, and finds offsets up to half as many. A pipe's wait in memory.
_SYNC_FRAMES, _SYNC_FRAMES_OF_PIPES = 120, 48


def synchronise(
    clips: Mapping[str, Clip], offsets: Mapping[str, int], chroma: Mapping[str, bool], remarks: Remarks
) -> dict[str, int]:
    """The offsets, with the shift added that the first frames show."""
    count = _SYNC_FRAMES if all(clip.repeatable for clip in clips.values()) else _SYNC_FRAMES_OF_PIPES
    thumbnails: dict[str, list[Array]] = {side: [] for side in clips}
    with contextlib.ExitStack() as opened:
        previews = {side: opened.enter_context(c.preview(offsets[side], chroma[side])) for side, c in clips.items()}
        for _, side in itertools.product(range(count), clips):  # in turn, as one writer may feed both
            if eyes := next(previews[side], None):
                thumbnails[side].append(thumbnail(eyes))
    shift = find_offset(thumbnails["ref"], thumbnails["dist"])
    if shift is None:
        remarks.warn(f"--sync found no match in the first {count} frames. Set --ref-offset or --dist-offset.")
        return dict(offsets)
    found = {"ref": offsets["ref"] + max(shift, 0), "dist": offsets["dist"] + max(-shift, 0)}
    remarks.note(f"--sync chose --ref-offset {found['ref']} --dist-offset {found['dist']}.")
    return found


def find_offset(ref: Sequence[Array], dist: Sequence[Array]) -> int | None:
    """The shift s at which distorted frame n shows reference frame n + s; None if none fits."""
    if not (ref and dist):
        return None
    a, b = normalised(ref), normalised(dist)
    overlap = max(min(len(ref), len(dist)) // 2, _FEWEST_FRAMES)
    shift = _better_shift(a, b, range(overlap - len(dist), len(ref) - overlap + 1))
    return shift if _median(distances(*overlapping(a, b, shift))) < _UNRELATED else None


def _better_shift(ref: Array, dist: Array, shifts: Iterable[int]) -> int:
    agreements = change_agreements(ref, dist, sorted({0, *shifts}, key=abs))
    best = max(agreements, key=agreements.__getitem__)
    margin = _MARGIN + _MARGIN_PER_CHANGE / max(min(ref.shape[-2], dist.shape[-2]) - 1, 1)
    return best if agreements[best] >= max(_LEAST_AGREEMENT, agreements[0] + margin) else 0


def _median(values: Array) -> float:
    """Of those that are known; infinite if none is."""
    known = np.sort(values[~np.isnan(values)])
    return float(known[known.size // 2]) if known.size else math.inf


class AlignmentWatch:
    def __init__(self, remarks: Remarks, *, offsets: bool) -> None:
        self._remarks = remarks
        self._watch_offsets, self._watch_eyes = offsets, True
        self._ref: list[Array] = []
        self._dist: list[Array] = []
        self._first_index = 0

    def add(self, pair: Pair) -> None:
        # Windows go by the frame's number, so a run in pieces looks at the same frames as a whole one.
        place = pair.index % _PERIOD
        if place < _WINDOW:
            if not self._ref:
                self._first_index = pair.index
            self._ref.append(thumbnail(pair.ref))
            self._dist.append(thumbnail(pair.dist))
            if place == _WINDOW - 1:
                self.conclude()

    def conclude(self) -> None:
        """Looks at the frames gathered so far, and forgets them."""
        if not self._ref:
            return
        ref, dist = normalised(self._ref), normalised(self._dist)
        self._ref, self._dist = [], []
        if len(ref) == 2 and self._is_swapped(ref, dist):
            if self._watch_eyes:
                self._remarks.warn(
                    "The encode's eyes seem swapped: each matches the reference's other eye far better. Exchange "
                    "--dist and --dist-right, or add or drop _rl in --dist-layout (such as sbs_rl)."
                )
            self._watch_eyes = False
        elif self._watch_offsets:
            self._judge_offset(ref, dist)

    def _is_swapped(self, ref: Array, dist: Array) -> bool:
        crossed, straight = distances(ref[::-1], dist), distances(ref, dist)
        return _median(crossed) < _UNRELATED and all(_median(ratios) < _FAR_CLOSER for ratios in crossed / straight)

    def _judge_offset(self, ref: Array, dist: Array) -> None:
        frames = ref.shape[1]
        reach = min(_REACH, frames // 2, frames - _FEWEST_FRAMES)
        for ours, theirs in zip(ref, dist, strict=True):
            if shift := _better_shift(ours, theirs, range(-reach, reach + 1)):
                self._remarks.warn(_offset_warning(shift, self._first_index, at_limit=abs(shift) == _REACH), "offset")
                self._watch_offsets = False
                return


def _offset_warning(shift: int, index: int, at_limit: bool) -> str:
    amount = ("at least " if at_limit else "") + counted(abs(shift), "frame")
    side, direction = ("ref", "later") if shift > 0 else ("dist", "earlier")
    fix = f"Use --sync to find the offset, or set it with --{side}-offset {abs(shift)}."
    if index:
        fix = "If frames were dropped, use --pair time; if it starts so, --sync."
    return (
        f"The inputs seem out of step near frame {index}: a neighbouring reference frame, {amount} "
        f"{direction}, matches the encode far better. {fix}"
    )
