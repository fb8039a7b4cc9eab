"""The result of a run, and its stored form."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

from ..names import canonical
from ..stage import Metric
from ..version import __version__
from .pooling import Score, pool_metric
from .table import RowTable

if TYPE_CHECKING:
    import pandas as pd

SUMMARY_FORMAT = 1


@dataclass(kw_only=True)
class Record:
    """All that is known about a run, apart from its rows."""

    metrics: list[Metric]
    inputs: dict[str, Any] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    complete: bool = False
    error: str | None = None
    version: str = __version__


class Result(Mapping[str, Score]):
    """Sequence scores by metric name, with the rows and the decisions behind them."""

    def __init__(self, record: Record, rows: RowTable) -> None:
        self._record, self._rows = record, rows
        self.complete = record.complete
        #: Why the run stopped part-way.
        self.error = record.error
        self.frames = len(rows)
        self.inputs, self.settings = record.inputs, record.settings
        self.metrics = {metric.name: metric for metric in record.metrics}
        self.notes, self.warnings = list(record.notes), list(record.warnings)
        self._scores = {}
        for metric in record.metrics:
            self._scores[metric.name], warnings = pool_metric(metric, rows)
            self.warnings += warnings

    def __getitem__(self, name: str) -> Score:
        return self._scores[canonical(name)]

    def __iter__(self) -> Iterator[str]:
        return iter(self._scores)

    def __len__(self) -> int:
        return len(self._scores)

    def __repr__(self) -> str:
        scores = "".join(f", {name}={score.score}" for name, score in self.items())
        return f"Result(complete={self.complete}, frames={self.frames}{scores})"

    def to_dict(self) -> dict[str, Any]:
        """The summary, as `--json` prints it."""
        return {
            "format": SUMMARY_FORMAT,
            "version": self._record.version,
            "complete": self.complete,
            "error": self.error,
            "frames": self.frames,
            "inputs": self.inputs,
            "settings": self.settings,
            "notes": self.notes,
            "warnings": self.warnings,
            "metrics": {name: {k: v for k, v in asdict(m).items() if k != "name"} for name, m in self.metrics.items()},
            "scores": {
                name: {key: list(value) if isinstance(value, tuple) else value for key, value in vars(score).items()}
                for name, score in self.items()
            },
        }

    def to_dataframe(self) -> pd.DataFrame:
        """One row per frame, with the columns of the log."""
        return self._rows.to_dataframe()
