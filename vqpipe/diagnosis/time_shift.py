"""A scene's time shift, from three kinds of evidence: its matched points, its camera's shake, and its cuts."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..frames import Array
from ..results.scenes import Scene
from ..results.table import RowTable

#: The largest shift that is looked for, in frames.
_LARGEST = 8
#: Estimates that are no further apart than this agree.
_AGREEMENT = 0.2
#: The largest standard error of a shift that is given as it is, and of one that is rounded to whole frames.
_FINEST, _ROUGHEST = 0.035, 0.12
#: The radius of the Gaussian, of sigma one frame, that smooths a series and delays it by a fraction.
_RADIUS = 3
#: A series that varies less than this, in % of the height a frame, shows only coding noise.
_STILL = 0.03


class Lag(NamedTuple):
    shift: float
    #: Its standard error.
    error: float


def time_shift(rows: RowTable, at_cuts: int | None) -> float | None:
    """In frames. `rows` are the scene's own."""
    from_points = _consensus(rows.column("stereo_time_shift"))
    shake = lag(rows.column("stereo_left_fall")[1:], rows.column("stereo_right_fall")[1:])
    # Points are the more exact, but they can all follow one of the two images in a blend of frames.
    if from_points is not None and (shake is None or abs(from_points - shake.shift) < max(_AGREEMENT, 3 * shake.error)):
        return from_points
    # The eyes see the shake through different parts of the scene, which alone can make a small lag.
    if shake and shake.error < _FINEST and not 0.07 < abs(shake.shift) < 0.3:
        return shake.shift
    # Most shifts are whole frames, and a rougher estimate can tell one of those from a half.
    if shake and shake.error < _ROUGHEST and (whole := round(shake.shift)) and abs(shake.shift - whole) < _AGREEMENT:
        return whole
    return at_cuts


def _consensus(shifts: Array) -> float | None:
    shifts = shifts[~np.isnan(shifts)]
    if not shifts.size:
        return None
    agreeing = shifts[np.abs(shifts - np.median(shifts)) <= _AGREEMENT / 2]
    return float(agreeing.mean()) if agreeing.size > shifts.size / 2 else None


def lag(left: Array, right: Array) -> Lag | None:
    """By how many frames one series follows the other. None unless one lag fits far best. Both may hold NaN."""
    smooth = _delayed(right, 0)

    def misfit(shift: float) -> tuple[float, int]:
        """The share of the variance that the delayed left series leaves, and the count of frames behind it."""
        delayed = _delayed(left, shift)
        both = np.isfinite(delayed + smooth)
        if (count := np.count_nonzero(both)) < 8:
            return 1.0, 0
        a, b = (series[both] - series[both].mean() for series in (delayed, smooth))
        if min(a @ a, b @ b) < count * _STILL**2:
            return 1.0, 0
        return float(1 - max(a @ b, 0) ** 2 / (a @ a * (b @ b))), int(count)

    if not misfit(0)[1]:
        return None
    coarse = {shift: misfit(shift)[0] for shift in np.arange(-_LARGEST, _LARGEST + 0.5, 0.5).tolist()}
    rough = min(coarse, key=coarse.__getitem__)
    best = float(min(rough + np.linspace(-0.3, 0.3, 31), key=lambda shift: misfit(shift)[0]))
    least, count = misfit(best)
    rival = min(value for shift, value in coarse.items() if abs(shift - best) >= 1)
    curvature = (misfit(best - 0.5)[0] + misfit(best + 0.5)[0] - 2 * least) / 0.5
    # After smoothing, only about one frame in four is independent of the others, and the fit has used two.
    variance = max(least, 1e-4) / (max(count / 4 - 2, 0.5) * max(curvature, 1e-9))
    return Lag(best, variance**0.5) if least < 0.1 and rival > 2.5 * least and abs(rough) < _LARGEST else None


def _delayed(series: Array, shift: float) -> Array:
    whole = round(shift)
    kernel = np.exp(-0.5 * (np.arange(-_RADIUS, _RADIUS + 1) - (shift - whole)) ** 2)
    gap = np.full(abs(whole) + _RADIUS + 1, np.nan)
    smooth = np.convolve(np.concatenate([gap, series, gap]), kernel / kernel.sum(), "same")
    return smooth[gap.size - whole : gap.size - whole + series.size]


def shift_at_cuts(scene: Scene, left_cuts: Array, right_cuts: Array) -> int | None:
    """By how many frames the right eye's cuts follow the left's, at the scene's ends. The columns are the run's.

    Cuts that coincide say nothing, as a late camera is cut together with the other one.
    """
    shifts = set()
    for row in (scene.rows.start, scene.rows.stop):
        if row < left_cuts.size and left_cuts[row]:
            start = max(row - _LARGEST, 0)
            near = slice(start, row + _LARGEST + 1)
            others = np.flatnonzero(right_cuts[near])
            if right_cuts[row]:
                return None
            if others.size == 1 and left_cuts[near].sum() == 1:
                shifts.add(int(others[0]) + start - row)
    return shifts.pop() if len(shifts) == 1 else None
