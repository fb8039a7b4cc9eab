"""Bjøntegaard delta rate between the series of a set."""

from __future__ import annotations

import collections
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from ..errors import VqpipeError, counted, listed
from ..stage import Metric
from .folder import Entry, SetRecord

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


def curves_by_metric(record: SetRecord) -> dict[Metric, dict[tuple[str, str], Curve]]:
    """One rate for all, as uncompressed files have, makes no curve."""
    curves = {m: rate_curves(record.entries, m) for m in record.metrics if m.higher_is_better is not None}
    return {m: found for m, found in curves.items() if any(c[0][0] < c[-1][0] * 0.999 for c in found.values())}


def bd_rates(record: SetRecord, anchor: str | None) -> list[dict[str, Any]]:
    """Of each other series against `anchor`, by default the first. A `source` of None is the mean over sources."""
    curves = curves_by_metric(record)
    keys = list(dict.fromkeys(key for found in curves.values() for key in found))
    series = list(dict.fromkeys(name for _, name in keys))
    if anchor is not None and anchor not in series:
        raise VqpipeError(
            f"No rate-quality curve is of the series '{anchor}'. --anchor takes {listed(series) or 'none'}."
        )
    rates = []
    for name in series:
        if name == (against := anchor or series[0]):
            continue
        deltas: dict[str | None, list[Delta]] = {
            source: [bd_rate(c.get((source, against), []), c.get((source, name), []), m) for m, c in curves.items()]
            for source, its_series in keys
            if its_series == name
        }
        if len(deltas) > 1:
            deltas[None] = [_mean(column) for column in zip(*deltas.values(), strict=True)]
        rates += [
            {"series": name, "against": against, "source": source, "metric": metric.name, **delta._asdict()}
            for source, row in deltas.items()
            for metric, delta in zip(curves, row, strict=True)
        ]
    return rates


def _mean(deltas: tuple[Delta, ...]) -> Delta:
    known = [delta.percent for delta in deltas if delta.percent is not None]
    return Delta(sum(known) / len(known) if known else None, f"of {counted(len(known), 'source')}")


def bd_rate(anchor: Curve, test: Curve, metric: Metric) -> Delta:
    """How much more rate `test` needs for the same score, by piecewise cubic interpolation."""
    if min(len(anchor), len(test)) < FEWEST_POINTS:
        return Delta(None, f"under {FEWEST_POINTS} points")
    sign = 1 if metric.higher_is_better else -1
    curves = [np.array(curve).T * [[1], [sign]] for curve in (anchor, test)]
    if not all((np.diff(curve) > 0).all() for curve in curves):
        return Delta(None, "not monotone")
    lows, highs = ([curve[1, end] for curve in curves] for end in (0, -1))
    if min(highs) - max(lows) < _LEAST_OVERLAP * (max(highs) - min(lows)):
        return Delta(None, "too little overlap")
    import bjontegaard  # which loads Matplotlib

    return Delta(
        float(bjontegaard.bd_rate(*curves[0], *curves[1], "pchip", require_matching_points=False, min_overlap=0))
    )
