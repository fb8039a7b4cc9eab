"""Bjøntegaard delta rate between the series of a set."""

from __future__ import annotations

import collections
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..sets.folder import Entry
from ..stage import Metric

FEWEST_POINTS = 3
#: Below this share of their joint range of quality, two curves say little about each other.
_LEAST_OVERLAP = 0.25

#: (kbit/s, score), by rising rate.
Curve = list[tuple[float, float]]


class Delta(NamedTuple):
    percent: float | None
    remark: str = ""


def rate_curves(entries: Iterable[Entry], metric: Metric) -> dict[tuple[str, str], Curve]:
    """By source and series."""
    curves: dict[tuple[str, str], Curve] = collections.defaultdict(list)
    for entry in entries:
        if entry.bitrate_kbps and (score := entry.score(metric.name)) is not None:
            curves[entry.source, entry.series or ""].append((entry.bitrate_kbps, score))
    return {key: sorted(curve) for key, curve in curves.items()}


def bd_rate(anchor: Curve, test: Curve, metric: Metric) -> Delta:
    """How much more rate `test` needs for the same score, by piecewise cubic interpolation."""
    import bjontegaard

    if min(len(anchor), len(test)) < FEWEST_POINTS:
        return Delta(None, f"under {FEWEST_POINTS} points")
    sign = 1 if metric.higher_is_better else -1
    curves = [np.array(curve).T * [[1], [sign]] for curve in (anchor, test)]
    if not all((np.diff(curve) > 0).all() for curve in curves):
        return Delta(None, "not monotone")
    lows, highs = ([curve[1, end] for curve in curves] for end in (0, -1))
    if min(highs) - max(lows) < _LEAST_OVERLAP * (max(highs) - min(lows)):
        return Delta(None, "too little overlap")
    return Delta(
        float(bjontegaard.bd_rate(*curves[0], *curves[1], "pchip", require_matching_points=False, min_overlap=0))
    )
