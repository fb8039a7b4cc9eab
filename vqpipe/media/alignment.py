"""Finds the offset between two clips, and watches a run for offsets and swapped eyes."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..errors import counted
from ..frames import Array
from ..remarks import Remarks
from .clip import Eyes
from .likeness import distances, distances_at, normalised, sketch

#: The watch looks at this many frames in a row, and this far to either side.
_WINDOW, _REACH = 24, 8
#: After its first window it rests between windows, so that it costs next to nothing.
_PERIOD = 96
#: "Far better" is less than this fraction of the distance. Correct encodes stay near 1 or above.
_FAR_BETTER = 0.75
#: Pictures further apart than this are not the same scene.
_UNRELATED = 0.3
_FEWEST_FRAMES = 3


def find_offset(ref: Sequence[Array], dist: Sequence[Array]) -> int | None:
    """The shift s at which distorted frame n shows reference frame n + s; None if none fits."""
    if not (ref and dist):
        return None
    a, b = normalised(ref), normalised(dist)
    overlap = max(min(len(ref), len(dist)) // 2, 1)
    means = {}
    for shift in sorted(range(overlap - len(dist), len(ref) - overlap + 1), key=abs):
        found = _known(distances_at(a, b, shift))
        if found.size >= min(_FEWEST_FRAMES, overlap) * len(a):
            means[shift] = float(found.mean())
    best = min(means, key=means.__getitem__, default=None)
    if best is None or means[best] > _UNRELATED:
        return None
    if best == 0 or 0 not in means:
        return best
    # The mean also varies with which frames overlap, so the last word goes to the same frames.
    return best if _median_ratio(distances_at(a, b, best), distances_at(a, b, 0)) < 0.97 else 0


class AlignmentWatch:
    def __init__(self, remarks: Remarks, *, offsets: bool) -> None:
        self._remarks = remarks
        self._watch_offsets, self._watch_eyes = offsets, True
        self._ref: list[Array] = []
        self._dist: list[Array] = []
        self._seen = 0
        self._first_index = 0

    def add(self, index: int, ref: Eyes, dist: Eyes) -> None:
        if self._seen % _PERIOD < _WINDOW:
            if not self._ref:
                self._first_index = index
            self._ref.append(sketch(ref))
            self._dist.append(sketch(dist))
            if len(self._ref) == _WINDOW:
                self.judge()
        self._seen += 1

    def judge(self) -> None:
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
        return all(_is_far_better(crossed[eye], straight[eye], fewest=1) for eye in (0, 1))

    def _judge_offset(self, ref: Array, dist: Array) -> None:
        reach = min(_REACH, ref.shape[1] // 2)
        by_shift = {shift: distances_at(ref, dist, shift) for shift in range(-reach, reach + 1)}
        for eye in range(len(ref)):
            here = by_shift[0][eye]
            better = {s: d[eye] for s, d in by_shift.items() if s and _is_far_better(d[eye], here, _FEWEST_FRAMES)}
            if better:
                shift = min(better, key=lambda s: _median_ratio(better[s], here))
                self._remarks.warn(_offset_warning(shift, self._first_index, at_limit=abs(shift) == reach))
                self._watch_offsets = False
                return


def _known(values: Array) -> Array:
    known: Array = values[~np.isnan(values)]
    return known


def _median_ratio(a: Array, b: Array, fewest: int = 1) -> float:
    ratios = np.sort(_known(a / b))
    return float(ratios[ratios.size // 2]) if ratios.size >= fewest else 1.0


def _is_far_better(other: Array, here: Array, fewest: int) -> bool:
    return _median_ratio(other, here, fewest) < _FAR_BETTER and _known(other).mean() < _UNRELATED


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
