"""Whether one encode of a source is really better than another, for `compare` and for a set's page."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from ..frames import Array
from ..results.pooling import difference
from ..results.table import RowTable
from ..stage import Metric

BETTER, WORSE, UNCLEAR = "better", "worse", "no clear difference"


class ByReferenceFrame(RowTable):
    """A run's rows, numbered as the frames of its reference. Encodes with different offsets or slips meet there."""

    def __init__(self, rows: RowTable, inputs: Mapping[str, Any]) -> None:
        super().__init__(rows.columns)
        self._rows, self._offset = rows, int(inputs.get("ref", {}).get("offset", 0))

    def column(self, name: str) -> Array:
        if name != "frame":
            return self._rows.column(name)
        if "ref_frame" in self.columns:
            return self._rows.column("ref_frame")
        return self._rows.column(name) + self._offset


def differences(metrics: Iterable[Metric], ours: ByReferenceFrame, theirs: ByReferenceFrame) -> list[dict[str, Any]]:
    """Our score minus theirs, with its interval and a verdict, for each metric that both encodes have."""
    found = []
    for metric in metrics:
        gap, interval = difference(metric, ours, theirs)
        if gap is not None:
            ci95, verdict = list(interval) if interval else None, _verdict(interval, metric.higher_is_better)
            found.append({"metric": metric.name, "difference": gap, "ci95": ci95, "verdict": verdict})
    return found


def _verdict(interval: tuple[float, float] | None, higher_is_better: bool | None) -> str | None:
    if interval is None or higher_is_better is None:
        return None
    if interval[0] <= 0 <= interval[1]:
        return UNCLEAR
    return BETTER if (interval[0] > 0) == higher_is_better else WORSE


def format_difference(found: Mapping[str, Any], metric: Metric) -> tuple[str, str]:
    """One of `differences` and its interval, as people read them."""
    decimals = 6 if metric.bounded else 3 if metric.unit == "dB" else 4
    interval = " to ".join(f"{end:+.{decimals}f}" for end in found["ci95"] or ())
    return f"{found['difference']:+.{decimals}f}", interval or "-"
