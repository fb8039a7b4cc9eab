"""From a metric's rows to its sequence score."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..frames import Array
from ..stage import Metric
from ..tables.writing import TextTable, to_html
from .intervals import FEWEST_FRAMES, Interval, difference_interval, margin, score_interval
from .rows import EYES, PSNR_CAP, ViewColumns, decibels, view_columns
from .table import RowTable


@dataclass(frozen=True, kw_only=True)
class Score:
    """A sequence score. From `mean` on, the fields describe the per-frame values. None is no value."""

    score: float | None = None
    left: float | None = None
    right: float | None = None
    ci95: tuple[float, float] | None = None
    left_ci95: tuple[float, float] | None = None
    right_ci95: tuple[float, float] | None = None
    mean: float | None = None
    harmonic_mean: float | None = None
    std: float | None = None
    median: float | None = None
    p1: float | None = None
    p5: float | None = None
    min: float | None = None
    max: float | None = None
    worst_frame: int | None = None
    #: False if the run is too short for `ci95` to be trusted.
    ci95_trusted: bool | None = None

    def _shown(self) -> dict[str, str]:
        """The fields that have a value, to six digits."""

        def text(value: Any) -> str:
            if isinstance(value, tuple):
                return f"({text(value[0])}, {text(value[1])})"
            return f"{value:.6g}" if isinstance(value, float) else str(value)

        return {name: text(value) for name, value in vars(self).items() if value is not None}

    def __repr__(self) -> str:
        return f"Score({', '.join(f'{name}={text}' for name, text in self._shown().items())})"

    def _repr_html_(self) -> str:
        return to_html([TextTable("Score", ["field", "value"], [list(item) for item in self._shown().items()], [])])


class Difference(NamedTuple):
    """One encode's score minus another's. None is no value."""

    difference: float | None = None
    ci95: Interval | None = None


class _Pooled(NamedTuple):
    score: float
    #: How much each frame moves the score; None for a maximum.
    influence: Array | None
    lost_weights: bool = False


def pool_metric(metric: Metric, rows: RowTable) -> tuple[Score, list[str]]:
    """The score, and any warning about it."""
    values = rows.column(metric.name)
    present = ~np.isnan(values)
    if not present.any():
        return Score(), []
    both, views = _pool_views(metric, rows, present)
    ci95, trusted = _interval(metric, both)
    fields = _statistics(metric, values[present], rows.column("frame")[present])
    if len(views) == 2:
        for eye, view in zip(EYES, views, strict=True):
            fields |= {eye: view.score, f"{eye}_ci95": _interval(metric, view)[0]}
    warnings = []
    if any(view.lost_weights for view in views):
        warnings.append(
            f"{metric.name} has weight 0 in every frame, as happens when the reference is flat or its two "
            "views are identical. Its score is the unweighted one."
        )
    return Score(score=both.score, ci95=ci95, ci95_trusted=trusted, **fields), warnings


def difference(metric: Metric, rows_a: RowTable, rows_b: RowTable) -> Difference:
    """The score of `rows_a` minus that of `rows_b`, for two encodes of one source.

    Their influences are subtracted frame by frame, so what the footage does to both cancels. A frame
    that only one encode has cancels against nothing, and widens the interval.
    """
    pooled, frames = [], []
    for rows in (rows_a, rows_b):
        if metric.name not in rows.columns or not (present := ~np.isnan(rows.column(metric.name))).any():
            return Difference()
        pooled.append(_pool_views(metric, rows, present)[0])
        frames.append(rows.column("frame")[present])
    a, b = pooled
    gap = a.score - b.score
    if a.influence is None or b.influence is None or min(a.influence.size, b.influence.size) < FEWEST_FRAMES:
        return Difference(gap)
    either = np.union1d(*frames)
    influence = np.zeros(either.size)
    np.add.at(influence, np.searchsorted(either, frames[0]), a.influence * (either.size / a.influence.size))
    np.add.at(influence, np.searchsorted(either, frames[1]), -b.influence * (either.size / b.influence.size))
    return Difference(gap, difference_interval(gap, margin(influence).half_width, _scale(metric)))


def _pool_views(metric: Metric, rows: RowTable, present: Array) -> tuple[_Pooled, list[_Pooled]]:
    """The mean of the views, and each by itself."""
    stereo = f"{metric.name}_left" in rows.columns
    views = [_pool_view(metric, columns, rows, present) for columns in view_columns(metric, stereo)]
    influences = [view.influence for view in views if view.influence is not None]
    score = sum(view.score for view in views) / len(views)
    return _Pooled(score, np.mean(influences, axis=0) if influences else None), views


def _pool_view(metric: Metric, columns: ViewColumns, rows: RowTable, present: Array) -> _Pooled:
    values = rows.column(columns.error or columns.value)[present]
    if metric.pooling == "max":
        return _Pooled(float(values.max()), None)
    power = 1
    if metric.pooling == "root_psnr":
        values, power = np.sqrt(values), 2
    weights = rows.column(columns.weight)[present] if columns.weight else np.ones_like(values)
    if lost_weights := not weights.any():
        weights = np.ones_like(values)
    # Measured from one of the values, a constant series pools to exactly that value.
    anchor = values[weights.argmax()]
    mean = float(anchor + (weights * (values - anchor)).sum() / weights.sum())
    influence = weights * (values - mean) / weights.mean()
    if metric.pooling == "mean":
        return _Pooled(mean, influence, lost_weights)
    psnr = decibels(mean**power)
    return _Pooled(psnr, influence * (-10 * power / (math.log(10) * mean) if psnr < PSNR_CAP else 0), lost_weights)


def _interval(metric: Metric, pooled: _Pooled) -> tuple[Interval | None, bool | None]:
    """With whether it can be trusted."""
    if pooled.influence is None or pooled.influence.size < FEWEST_FRAMES:
        return None, None
    half_width, trusted = margin(pooled.influence)
    return score_interval(pooled.score, half_width, _scale(metric), bounded=metric.bounded), trusted


def _scale(metric: Metric) -> Interval:
    """The lowest and highest possible score. Older records state no limits, so those of its kind stand in."""
    implied = (-1.0, 1.0) if metric.bounded else (0.0, PSNR_CAP) if metric.pooling == "psnr" else (-math.inf, math.inf)
    low, high = metric.limits
    return implied[0] if low is None else float(low), implied[1] if high is None else float(high)


def _statistics(metric: Metric, values: Array, frames: Array) -> dict[str, Any]:
    ordered = np.sort(values)
    least, most = float(ordered[0]), float(ordered[-1])
    p1, p5, median = np.interp(np.array([0.01, 0.05, 0.5]) * (values.size - 1), np.arange(values.size), ordered)
    worst = values.argmin() if metric.higher_is_better else values.argmax()
    return {
        "mean": least + float(np.mean(values - least)),
        "harmonic_mean": float(1 / np.mean(1 / values)) if least > 0 else 0.0 if least == 0 else None,
        "std": float(np.std(values - least)),
        "median": float(median),
        "p1": float(p1),
        "p5": float(p5),
        "min": least,
        "max": most,
        "worst_frame": None if metric.higher_is_better is None else int(frames[worst]),
    }
