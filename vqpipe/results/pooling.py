"""From a metric's rows to its sequence score."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..frames import Array
from ..stage import Metric
from .intervals import score_interval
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
    stereo = f"{metric.name}_left" in rows.columns
    views = [_pool_view(metric, columns, rows, present) for columns in view_columns(metric, stereo)]
    influences = [view.influence for view in views if view.influence is not None]
    both = _Pooled(sum(view.score for view in views) / len(views), np.mean(influences, axis=0) if influences else None)
    fields = _statistics(metric, values[present], rows.column("frame")[present])
    if len(views) == 2:
        for eye, view in zip(EYES, views, strict=True):
            fields |= {eye: view.score, f"{eye}_ci95": _interval(metric, view)}
    warnings = []
    if any(view.lost_weights for view in views):
        warnings.append(
            f"{metric.name} has weight 0 in every frame, as happens when the reference is flat or its two "
            "views are identical. Its score is the unweighted one."
        )
    return Score(score=both.score, ci95=_interval(metric, both), **fields), warnings


def _pool_view(metric: Metric, columns: ViewColumns, rows: RowTable, present: Array) -> _Pooled:
    values = rows.column(columns.error or columns.value)[present]
    if metric.pooling == "max":
        return _Pooled(float(values.max()), None)
    weights = rows.column(columns.weight)[present] if columns.weight else np.ones_like(values)
    if lost_weights := not weights.any():
        weights = np.ones_like(values)
    # Measured from one of the values, a constant series pools to exactly that value.
    anchor = values[weights.argmax()]
    mean = float(anchor + (weights * (values - anchor)).sum() / weights.sum())
    influence = weights * (values - mean) / weights.mean()
    if metric.pooling == "mean":
        return _Pooled(mean, influence, lost_weights)
    psnr = decibels(mean)
    return _Pooled(psnr, influence * (-10 / (math.log(10) * mean) if psnr < PSNR_CAP else 0), lost_weights)


def _interval(metric: Metric, pooled: _Pooled) -> tuple[float, float] | None:
    return None if pooled.influence is None else score_interval(pooled.score, pooled.influence, bounded=metric.bounded)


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
