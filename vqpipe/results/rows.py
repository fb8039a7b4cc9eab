"""A frame's row: its columns, and how a stage's values fill them."""

from __future__ import annotations

import collections
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

from ..errors import VqpipeError, listed
from ..stage import Metric

Row: TypeAlias = dict[str, Any]

PSNR_CAP = 100.0
EYES = ("left", "right")
#: What a way of pairing frames may add to a row, with its type.
PAIRING_COLUMNS = {"held": bool, "ref_frame": int, "dist_frame": int, "dist_frame_right": int}
#: All other columns hold floats.
COLUMN_TYPES = {"frame": int, **PAIRING_COLUMNS}


def decibels(error: float) -> float:
    """PSNR from the mean squared error over the squared peak."""
    return min(-10 * math.log10(error), PSNR_CAP) + 0.0 if error > 0 else PSNR_CAP


class ViewColumns(NamedTuple):
    """Where one view of a metric is kept. Pooling reads `error` if there is one, else `value`."""

    value: str
    error: str | None
    weight: str | None


def view_columns(metric: Metric, stereo: bool) -> list[ViewColumns]:
    suffixes = [f"_{eye}" for eye in EYES] if stereo and metric.per_view else [""]
    return [
        ViewColumns(
            metric.name + suffix,
            f"{metric.name}_error{suffix}" if metric.pooling in ("psnr", "root_psnr") else None,
            f"{metric.name}_weight{suffix}" if metric.weighted else None,
        )
        for suffix in suffixes
    ]


class RowFormat:
    def __init__(
        self, metrics: Sequence[Metric], parts: Sequence[str], *, stereo: bool, pairing: Sequence[str]
    ) -> None:
        self._metrics = [(metric, view_columns(metric, stereo)) for metric in metrics]
        self._parts = parts
        # Scores first, then what only pooling needs, so that a row reads well.
        shown = [n for m, views in self._metrics for n in dict.fromkeys([m.name, *(v.value for v in views)])]
        kept = [n for _, views in self._metrics for view in views for n in (view.error, view.weight) if n]
        self.columns = ["frame", "time", *pairing, *shown, *parts, *kept]
        if twice := [name for name, count in collections.Counter(self.columns).items() if count > 1]:
            raise VqpipeError(f"Two outputs would fill the column {listed(twice)}. Rename one.")

    def row(self, index: int, time: float, pairing: Mapping[str, Any], outputs: Mapping[str, Any]) -> Row:
        row: Row = dict.fromkeys(self.columns)
        row["frame"], row["time"] = index, time
        row.update(pairing)
        name = ""
        try:
            for metric, views in self._metrics:
                name = metric.name
                _fill(row, metric, views, outputs[name] if metric.per_view else [outputs[name]])
            for name in self._parts:
                row[name] = _number(outputs[name])
        except (TypeError, ValueError) as error:
            raise VqpipeError(f"The stage that gives {name} gave a bad value for frame {index}: {error}.") from error
        return row


def _fill(row: Row, metric: Metric, views: list[ViewColumns], items: Sequence[Any]) -> None:
    if len(items) != len(views):
        raise ValueError(f"{len(items)} values for {len(views)} views")
    for columns, item in zip(views, items, strict=True):
        if item is None:
            continue
        if columns.weight:
            item, weight = item
            row[columns.weight] = _number(float(weight), least=0)
        if columns.error:
            row[columns.error] = _number(item, least=0)
            item = decibels(item)
        row[columns.value] = _number(item)
    values = [row[columns.value] for columns in views]
    row[metric.name] = None if None in values else sum(values) / len(values)


def _number(value: Any, least: float = -math.inf) -> float | None:
    if value is not None and not (math.isfinite(value) and value >= least):
        raise ValueError(value)
    return None if value is None else float(value)
