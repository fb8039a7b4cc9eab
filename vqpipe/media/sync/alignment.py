"""How two clips start: the offset that `--sync` finds, and the offset or swapped eyes that the checks warn of."""

from __future__ import annotations

import contextlib
import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias

import numpy as np

from ...frames import Array
from ...remarks import Remarks
from ..clip import Clip
from .thumbnails import change_agreements, distances, normalised, overlapping, thumbnail

#: The thumbnails of the reference and of the encode, for each of a run's first frames.
Opening: TypeAlias = Sequence[tuple[Array, Array]]

#: The checks look at this many of them, and this far to either side.
OPENING_FRAMES, _REACH = 24, 8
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
    clips: Mapping[str, Clip],
    offsets: Mapping[str, int],
    chroma: Mapping[str, bool],
    may_skip_ref: bool,
    remarks: Remarks,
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
    if shift > 0 and not may_skip_ref:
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


def seems_swapped(opening: Opening) -> bool:
    if not opening or len(opening[0][0]) == 1:
        return False
    ref, dist = map(normalised, zip(*opening, strict=True))
    crossed, straight = distances(ref[::-1], dist), distances(ref, dist)
    return _median(crossed) < _UNRELATED and all(_median(ratios) < _FAR_CLOSER for ratios in crossed / straight)


def opening_shift(opening: Opening) -> int:
    """As `find_offset` gives it, for the first eye that has one; otherwise 0."""
    if len(opening) <= _FEWEST_FRAMES:
        return 0
    reach = min(_REACH, len(opening) // 2, len(opening) - _FEWEST_FRAMES)
    ref, dist = map(normalised, zip(*opening, strict=True))
    shifts = (_better_shift(ours, theirs, range(-reach, reach + 1)) for ours, theirs in zip(ref, dist, strict=True))
    return next(filter(None, shifts), 0)
