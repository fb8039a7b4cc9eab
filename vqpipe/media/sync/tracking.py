"""Follows an encode through the reference: which frame does each of its frames show?

This is the Viterbi algorithm. A path through the reference pays for each frame's misfit and for each slip, and
the cheapest one wins. So a slip is believed at once where motion is strong, after some frames where it is
faint, and never in a still scene, where it does no harm.
"""

from __future__ import annotations

import collections
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from ...frames import Array
from .samples import SURE_AGREEMENT, Likeness, Sample, compare_with_each, has_leapt, is_unrelated

#: How many rows of each view to sample, where there is time for it.
TRACKED_ROWS = 48
#: The price of a slip of one frame, in units of misfit, and what each doubling of its length adds.
SLIP_PRICE, _PRICE_OF_DOUBLING = 12.0, 3.0
#: The price of a repeat that is likely anyway, as the encode makes less than this share of the reference's change.
_PRICE_OF_STANDSTILL, _STANDSTILL = 2.0, 0.1
#: Each frame favours the best path so far by this much, so that chance and a faint bias never add up to a slip.
INERTIA = 1.0
#: The reference frames this near to a promising path are compared. A wider search goes on in strides.
_MARGIN, _STRIDE = 6, 16
#: It stops at a frame with at most this many times the error of the last match.
_FOUND = 1.5
#: But it goes on where the frame at the edge has at most this share of the expected frame's error.
_STILL_FALLING = 0.87
#: The error of a fair encode, as a share of the picture's variance.
_FAIR_ERROR = 0.02

#: The sample of a reference frame by its number; None if there is no such frame.
Reference: TypeAlias = Callable[[int], Sample | None]


class Match(NamedTuple):
    #: The number of the encode's frame.
    frame: int
    #: For each eye, the reference frame that it shows.
    shown: tuple[int, ...]
    #: An eye looks like no reference frame within reach.
    is_foreign: bool


class _Step(NamedTuple):
    """One frame of the encode against the reference frames from `first` on. Arrays have the axes (frame, track).

    There is a track for each eye, and for stereo a last one for both eyes together.
    """

    frame: int
    first: int
    misfit: Array
    #: The price of the cheapest path to each reference frame, above the cheapest of all, and where it came from.
    total: Array
    origin: Array
    #: For each eye, the error of the latest true match.
    error: Array
    #: For each eye, the reference's change when the encode last moved, if it followed that. Otherwise infinite.
    followed: Array
    is_foreign: bool = False

    @property
    def leaders(self) -> Array:
        """For each track, the reference frame at which its cheapest path ends."""
        leaders: Array = self.first + self.total.argmin(axis=0)
        return leaders

    def totals_at(self, numbers: Array) -> Array:
        rows = numbers - self.first
        return np.where((rows >= 0) & (rows < len(self.total)), self.total.take(rows[:, 0], 0, mode="clip"), np.inf)


def track(
    dist: Iterable[Sample],
    ref: Reference,
    *,
    dist_start: int,
    ref_start: int,
    lag: int,
    reach: int,
    inertia: float = INERTIA,
) -> Iterator[Match]:
    """The frames `dist_start` and `ref_start` are presumed to match. It stops where either side has ended.

    Each decision waits for `lag` more frames, and a slip may be as long as `reach`.
    """
    if not ref(ref_start):
        return
    are_apart = False
    for pending in _with_lookahead(_steps(dist, ref, dist_start, ref_start, reach, inertia), lag):
        shown = _decide(pending, are_apart)
        if not ref(max(shown)):
            return
        are_apart = len(set(shown)) > 1
        yield Match(pending[0].frame, shown, pending[0].is_foreign)


def frames_needed(reach: int) -> int:
    """How many of the reference's samples `track` may ask for again, counted back from the furthest."""
    return 4 * reach + 2 * _MARGIN + 1


def _steps(
    dist: Iterable[Sample], ref: Reference, dist_start: int, ref_start: int, reach: int, inertia: float
) -> Iterator[_Step]:
    step = None
    for sample in dist:
        if step is None:
            eyes = len(sample.brightness)
            free = np.zeros((1, 1 if eyes == 1 else eyes + 1))
            fair_error = 1 + _FAIR_ERROR * sample.power[0]
            step = _Step(dist_start - 1, ref_start - 1, free, free, free, fair_error, np.full(eyes, np.inf))
        step = _advance(step, sample, ref, reach, inertia)
        yield step


def _with_lookahead(steps: Iterator[_Step], lag: int) -> Iterator[collections.deque[_Step]]:
    """Each step in turn, followed by as many as `lag` more."""
    pending: collections.deque[_Step] = collections.deque()
    for step in steps:
        pending.append(step)
        if len(pending) > lag:
            yield pending
            pending.popleft()
    while pending:
        yield pending
        pending.popleft()


def _advance(last: _Step, sample: Sample, ref: Reference, reach: int, inertia: float) -> _Step:
    leaders, eyes = last.leaders, np.arange(len(last.error))
    promising = last.first + np.flatnonzero((last.total < SLIP_PRICE - INERTIA).any(axis=1))
    low, high = np.clip(promising[[0, -1]], leaders[-1] - reach, leaders[-1] + reach) + 1
    band = _Band(sample, ref, range(low - _MARGIN, high + _MARGIN + 1))
    band.widen(leaders[eyes] + 1, last.error, reach)

    error, agreement = band.likeness
    has_ended = band.stop <= high
    if has_ended:
        # One more row stands for whatever follows the reference. It fits worse than a repeat of the last frame would.
        error, agreement = np.vstack([error, 4 * (last.error + 1)]), np.vstack([agreement, np.zeros(len(eyes))])
    numbers = band.first + np.arange(len(error))[:, None]
    shifts = numbers - (leaders[eyes] + 1)
    misfit = Likeness(error, agreement).misfit(sample, error[abs(shifts).argmin(axis=0), eyes], shifts)
    is_foreign = band.foreign_eyes()
    misfit = _for_each_track(np.where(is_foreign, 0, misfit))  # which frame a foreign one is least unlike says nothing

    # An encode that stands still, where it has just followed changes no larger, has most likely repeated a frame.
    change = band.nearest(leaders[-1] + 1).power[1]
    stands_still = sample.power[1] < _STANDSTILL * change
    repeat_price = np.where(stands_still & (4 * change > last.followed), _PRICE_OF_STANDSTILL, SLIP_PRICE)
    followed = np.where(agreement.max(axis=0) > SURE_AGREEMENT, change, np.inf)

    total, origin = _cheapest_ways(last, numbers, _for_each_track(repeat_price[None]), inertia, has_ended)
    total += misfit
    return _Step(
        frame=last.frame + 1,
        first=band.first,
        misfit=misfit,
        total=total - total.min(axis=0),
        origin=origin,
        error=np.where(has_ended | is_foreign, last.error, error.min(axis=0)),
        followed=np.where(stands_still, last.followed, followed),
        is_foreign=bool(is_foreign.any()),
    )


def _for_each_track(by_eye: Array) -> Array:
    return by_eye if by_eye.shape[1] == 1 else np.column_stack([by_eye, by_eye.mean(axis=1)])


def _cheapest_ways(
    last: _Step, numbers: Array, repeat_price: Array, inertia: float, has_ended: bool
) -> tuple[Array, Array]:
    """To each reference frame: the price, and the frame that it comes from."""
    shifts = numbers - (last.leaders + 1)
    onward = last.totals_at(numbers - 1) - inertia * (shifts == 0)
    staying = last.totals_at(numbers)
    repeat = staying + repeat_price
    leap = SLIP_PRICE + _PRICE_OF_DOUBLING * np.log2(np.maximum(abs(shifts), 1))
    if has_ended:  # no slip leads past the end, and a path that is there stays for nothing
        leap[-1], repeat[-1] = np.inf, staying[-1]
    prices = np.stack([onward, repeat, leap])
    return prices.min(axis=0), np.choose(prices.argmin(axis=0), [numbers - 1, numbers, last.leaders])


class _Band:
    """The reference frames from `first` and below `stop`, with which one frame of the encode has been compared."""

    def __init__(self, sample: Sample, ref: Reference, wanted: range) -> None:
        self._sample, self._ref = sample, ref
        numbers = [number for number in wanted if ref(number)]
        self.first, self.stop = numbers[0], numbers[-1] + 1
        self.likeness = compare_with_each(sample, filter(None, map(ref, numbers)))

    def nearest(self, number: int) -> Sample:
        found = self._ref(min(max(number, self.first), self.stop - 1))
        assert found is not None
        return found

    def widen(self, expected: Array, error_before: Array, reach: int) -> None:
        """Looks further both ways, while an eye is lost or its error still falls towards an edge."""
        eyes = np.arange(len(expected))
        expected = np.clip(expected, self.first, self.stop - 1)
        at_expected = self.likeness.error[expected - self.first, eyes]
        is_lost = has_leapt(at_expected, error_before, self._sample, self.nearest(expected[0]))
        for _ in range((reach - _MARGIN) // _STRIDE):
            error = self.likeness.error
            best = error.min(axis=0)
            still_lost = is_lost & (best > _FOUND * error_before)
            still_falling = (np.minimum(error[0], error[-1]) == best) & (best < _STILL_FALLING * at_expected)
            if not (still_lost | still_falling).any() or not self._add_strides():
                return

    def _add_strides(self) -> bool:
        before = [number for number in range(self.first - _STRIDE, self.first) if self._ref(number)]
        after = [number for number in range(self.stop, self.stop + _STRIDE) if self._ref(number)]
        if not (before or after):
            return False
        added = compare_with_each(self._sample, filter(None, map(self._ref, before + after)))
        parts = zip(added, self.likeness, strict=True)
        self.likeness = Likeness(*(np.vstack([new[: len(before)], old, new[len(before) :]]) for new, old in parts))
        self.first, self.stop = self.first - len(before), self.stop + len(after)
        return True

    def foreign_eyes(self) -> Array:
        """For each eye, whether even its best match is unrelated."""
        error = self.likeness.error
        best = enumerate(error.argmin(axis=0))
        return np.array([is_unrelated(error[n], self._sample, self.nearest(self.first + n))[eye] for eye, n in best])


def _decide(pending: collections.deque[_Step], are_apart: bool) -> tuple[int, ...]:
    """What each eye of the oldest frame shows. Eyes that go together part only if paths of their own fit far better."""
    tracks, eyes = np.arange(pending[0].total.shape[1]), np.arange(len(pending[0].error))
    numbers, gain = pending[-1].leaders, 0.0
    for step in reversed(pending):
        shown, rows = numbers, numbers - step.first
        gain += (step.misfit[rows[-1], eyes] - step.misfit[rows[eyes], eyes]).sum()
        numbers = step.origin[rows, tracks]
    chosen = shown[eyes] if are_apart or gain > SLIP_PRICE else shown[-1].repeat(len(eyes))
    return tuple(chosen.tolist())
