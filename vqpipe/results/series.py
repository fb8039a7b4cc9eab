"""A metric's values over time, reduced for showing."""

from __future__ import annotations

import math

import numpy as np

from ..frames import Array
from ..stage import Metric
from .table import RowTable

_SECONDS_APART, _ASSUMED_FPS = 2, 25


def extremes(values: Array, bins: int) -> tuple[Array, Array, Array]:
    """Each of up to `bins` stretches: where it starts, its lowest value and its highest."""
    bins = min(bins, values.size)
    starts = np.arange(bins) * values.size // bins
    return starts, np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)


def thinned(values: Array, most: int) -> Array:
    """The positions of about `most` values: the lowest and the highest of each stretch, so that no spike is lost."""
    known = np.flatnonzero(np.isfinite(values))
    if known.size <= most:
        return known
    length = math.ceil(known.size / max(most // 2, 1))
    stretches = np.pad(known, (0, -known.size % length), "edge").reshape(-1, length)
    each, inside = np.arange(len(stretches)), values[stretches]
    return np.unique([*known[[0, -1]], *stretches[each, inside.argmin(1)], *stretches[each, inside.argmax(1)]])


def worst_frames(rows: RowTable, metric: Metric, count: int) -> list[tuple[int, float]]:
    """(frame, value), worst first, each from a moment of its own.

    A frame's moment is the two seconds on each side of it, and as much more as the scores stay nearly as bad.
    In a short run it is less, so that there is room for `count` moments.
    """
    frames, times, values = (rows.column(name) for name in ("frame", "time", metric.name))
    badness = np.nan_to_num(-values if metric.higher_is_better else values, nan=-np.inf)
    if count < 1 or not np.isfinite(badness).any():
        return []
    usual, reach = np.median(badness[np.isfinite(badness)]), values.size // (2 * count - 1)
    rows_per_second = (times.size - 1) / (times[-1] - times[0]) if times[-1] > times[0] else _ASSUMED_FPS
    apart = min(math.ceil(_SECONDS_APART * rows_per_second), reach)
    found: list[tuple[int, float]] = []
    while len(found) < count and badness[worst := int(badness.argmax())] > -np.inf:
        found.append((int(frames[worst]), float(values[worst])))
        is_bad = badness > (badness[worst] + usual) / 2
        before, after = (min(_extent(side, apart), reach) for side in (is_bad[worst::-1], is_bad[worst:]))
        badness[max(worst - before, 0) : worst + after + 1] = -np.inf
    return found


def _extent(is_bad: Array, apart: int) -> int:
    """How far it is from the first row to the end of the first `apart` good ones in a row."""
    bad = np.r_[0, np.flatnonzero(is_bad)]
    gaps = np.flatnonzero(np.diff(bad) > apart)
    return int(bad[gaps[0] if gaps.size else -1]) + apart
