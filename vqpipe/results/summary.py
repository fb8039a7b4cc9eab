"""The result of a run, and its stored form."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

from ..errors import counted, listed
from ..formatting import format_interval, format_number
from ..names import canonical
from ..stage import Metric
from ..tables.writing import TextTable, to_html, to_text
from ..version import __version__
from .pooling import Score, pool_metric
from .rows import EYES
from .scenes import has_scenes, scene_scores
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
    #: What made the numbers. Release 0.1.0 did not record it.
    code: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    #: As `Remarks.topics`.
    topics: dict[str, str] = field(default_factory=dict)
    complete: bool = False
    error: str | None = None
    version: str = __version__


class Result(Mapping[str, Score]):
    """Sequence scores by metric name, with the rows and the decisions behind them."""

    def __init__(self, record: Record, rows: RowTable) -> None:
        self.record, self.rows = record, rows
        self.complete = record.complete
        #: Why the run stopped part-way.
        self.error = record.error
        self.frames = len(rows)
        self.inputs, self.settings = record.inputs, record.settings
        self.metrics = {metric.name: metric for metric in record.metrics}
        self.notes = list(record.notes)
        self.warnings = list(record.warnings)
        self._scores = {}
        for metric in record.metrics:
            self._scores[metric.name], warnings = pool_metric(metric, rows)
            self.warnings += warnings
        self.notes += interval_notes(self)

    @functools.cached_property
    def scenes(self) -> list[dict[str, Any]] | None:
        """Each scene's `first` and `last` frame and its scores. None unless the run looked for cuts."""
        has_every_frame = self.settings.get("every", 1) == 1
        return scene_scores(self.record.metrics, self.rows) if has_scenes(self.rows) and has_every_frame else None

    def __getitem__(self, name: str) -> Score:
        return self._scores[canonical(name)]

    def __iter__(self) -> Iterator[str]:
        return iter(self._scores)

    def __len__(self) -> int:
        return len(self._scores)

    def __repr__(self) -> str:
        return to_text([score_table(self)])

    def _repr_html_(self) -> str:
        return to_html([score_table(self)])

    def to_dict(self) -> dict[str, Any]:
        """The summary, as `--json` prints it."""
        return {
            "format": SUMMARY_FORMAT,
            "version": self.record.version,
            "complete": self.complete,
            "error": self.error,
            "frames": self.frames,
            "inputs": self.inputs,
            "settings": self.settings,
            "code": self.record.code,
            "notes": self.notes,
            "warnings": self.warnings,
            "metrics": {name: _as_json(metric) for name, metric in self.metrics.items()},
            "scores": {name: _as_json(score) for name, score in self.items()},
            **({} if self.scenes is None else {"scenes": self.scenes}),
        }

    def to_dataframe(self) -> pd.DataFrame:
        """One row per frame, with the columns of the log."""
        return self.rows.to_dataframe()


def _as_json(item: Metric | Score) -> dict[str, Any]:
    """With lists for tuples, so that a summary equals the one read back from its file."""
    fields = {key: value for key, value in asdict(item).items() if key != "name"}
    return {key: list(value) if isinstance(value, tuple) else value for key, value in fields.items()}


def interval_notes(scores: Mapping[str, Score]) -> list[str]:
    names = [name for name, score in scores.items() if score.ci95_trusted is False]
    if not names:
        return []
    return [f"This run is too short to trust the 95% interval of {listed(names, 4)}: it may be too narrow."]


def score_table(result: Result) -> TextTable:
    """The scores as people read them, with what they must know before they quote one."""
    eyes = EYES if any(score.left is not None for score in result.values()) else ()
    rows = []
    for name, score in result.items():
        metric = result.metrics[name]
        views = [format_number(getattr(score, eye), metric) for eye in eyes]
        worst = format_number(score.min if metric.higher_is_better else score.max, metric)
        worst = "-" if score.worst_frame is None else f"{worst} @{score.worst_frame}"
        rows.append([name, format_number(score.score, metric), format_interval(score.ci95, metric), *views, worst])
    title = counted(result.frames, "frame")
    if lead := next(iter(result.inputs.values()), None):
        title += ", {}x{} ".format(*lead["view_size"]) + ("per view" if lead["views"] == 2 else "2D")
    if not result.complete:
        title += ", INCOMPLETE"
    warnings = [f"Warning: {text}" for text in (result.error, *result.warnings) if text]
    header = ["metric", "score", "95% interval", *eyes, "worst @frame"]
    return TextTable(title, header, rows, interval_notes(result) + warnings)
