"""A metric's values over time, reduced for showing."""

from __future__ import annotations

import numpy as np

from ..frames import Array
from ..stage import Metric
from .table import RowTable


def extremes(values: Array, bins: int) -> tuple[Array, Array, Array]:
    """Each of up to `bins` stretches: where it starts, its lowest value and its highest."""
    bins = min(bins, values.size)
    starts = np.arange(bins) * values.size // bins
    return starts, np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)


def worst_frames(rows: RowTable, metric: Metric, count: int) -> list[tuple[int, float]]:
    """(frame, value), worst first. Close neighbours of a listed frame would show the same, and are passed over."""
    frames, values = rows.column("frame"), rows.column(metric.name)
    badness = np.nan_to_num(-values if metric.higher_is_better else values, nan=-np.inf)
    apart = min(values.size // (4 * count), 12)
    found: list[tuple[int, float]] = []
    while len(found) < count and badness[worst := int(badness.argmax())] > -np.inf:
        found.append((int(frames[worst]), float(values[worst])))
        badness[max(worst - apart, 0) : worst + apart + 1] = -np.inf
    return found
