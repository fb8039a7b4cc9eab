"""An evaluation as tables: for the terminal, a notebook, CSV, Markdown and LaTeX."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import VqpipeError
from ..files import to_json
from ..formatting import format_interval, format_number
from ..tables.writing import FORMATS, TextTable, to_csv, to_html, to_latex, to_markdown, to_text, with_interval_ends
from .statistics import FIELDS

if TYPE_CHECKING:
    import pandas as pd

_MARKS = {"better": "+", "worse": "-", "same": "."}
#: With more metrics than this, each is compared with the best one only. The JSON has every pair.
_MOST_FOR_ALL_PAIRS = 4


class Evaluation(dict[str, Any]):
    """What `vqpipe evaluate --json` prints. It is a dict that shows itself as tables."""

    def __repr__(self) -> str:
        return to_text(self._tables()) if "points" in self else super().__repr__()

    def _repr_html_(self) -> str | None:
        return to_html(self._tables()) if "points" in self else None

    def _tables(self) -> list[TextTable]:
        first, *others = text_tables(self)
        remarks = [f"{kind}: {text}" for kind in ("Note", "Warning") for text in self[f"{kind.lower()}s"]]
        return [first._replace(footnotes=first.footnotes + remarks), *others]

    def to_dataframe(self) -> pd.DataFrame:
        """A row per metric and group, with the columns of the CSV. The rows of the whole study have no group."""
        import pandas as pd

        return pd.DataFrame(_records(self))


def text_tables(evaluation: Mapping[str, Any], brief: bool = False) -> list[TextTable]:
    """`brief` leaves out the columns that would not fit 80 characters."""
    title = f"Agreement with {evaluation['target']}, {evaluation['mapping']} mapping"
    tables = [_statistics(title, ["metric"], {(name,): found for name, found in evaluation["metrics"].items()}, brief)]
    if groups := evaluation["groups"]:
        rows = {(label, name): found for label, metrics in groups.items() for name, found in metrics.items()}
        tables.append(_statistics(f"By {evaluation['group']}", [evaluation["group"], "metric"], rows, brief))
    if (by_source := evaluation.get("by_source")) and by_source["metrics"]:
        tables.append(_source_intervals(by_source, evaluation["metrics"]))
        if len(by_source["metrics"]) > 1:
            tables.append(_source_differences(by_source, evaluation["metrics"]))
    if len(evaluation["significance"]["plcc"]) > 1:
        tables.append(_significance(evaluation["significance"]))
    return tables


def _statistics(title: str, labels: list[str], rows: Mapping[Any, dict[str, Any]], brief: bool) -> TextTable:
    """`rows` has each row's statistics, by its cells under `labels`."""
    columns = {"plcc": "PLCC", "plcc_ci95": "95% interval", "srocc": "SROCC", "srocc_ci95": "95% interval"}
    columns |= {"rmse": "RMSE"} if brief else {"krocc": "KROCC", "rmse": "RMSE", "mae": "MAE"}
    if not brief and any(found["rmse_star"] is not None for found in rows.values()):
        columns |= {"rmse_star": "RMSE*", "outlier_ratio": "outliers"}
    cells = [[*label, str(found["n"]), *(_text(found, key) for key in columns)] for label, found in rows.items()]

    def where(field: str, value: Any) -> str:
        """A metric is named with its groups only if others of its groups differ."""
        partly = {label[-1] for label, found in rows.items() if found[field] != value}
        chosen = [label for label, found in rows.items() if found[field] == value]
        return ", ".join(
            dict.fromkeys(" in ".join(label[::-1]) if label[-1] in partly else label[-1] for label in chosen)
        )

    statuses = dict.fromkeys(found["status"] for found in rows.values() if found["status"] != "ok")
    footnotes = [f"{where('status', status)}: {status}." for status in statuses]
    if falling := where("direction", "decreasing"):
        footnotes.append(f"Correlations are magnitudes. These fall as the viewers' score rises: {falling}.")
    if bent := where("monotone", False):
        footnotes.append(f"The fitted curve is not monotone for {bent}.")
    return TextTable(title, [*labels, "N", *columns.values()], cells, footnotes, len(labels))


def _text(found: Mapping[str, Any], key: str) -> str:
    """An older evaluation lacks some fields."""
    return format_interval(found.get(key)) if "ci95" in key else format_number(found.get(key))


def _source_intervals(by_source: dict[str, Any], metrics: dict[str, Any]) -> TextTable:
    keys = ("plcc", "plcc_ci95", "srocc", "srocc_ci95")
    rows = [
        [name, *(_text(metrics[name] | found, key) for key in keys)] for name, found in by_source["metrics"].items()
    ]
    meaning = (
        "These intervals allow for other scenes, and are the ones to quote. Those above take encodes as independent."
    )
    header = ["metric", "PLCC", "95% interval", "SROCC", "95% interval"]
    return TextTable(f"Resampling the {by_source['sources']} sources", header, rows, [meaning])


def _source_differences(by_source: dict[str, Any], metrics: dict[str, Any]) -> TextTable:
    best, *others = ranked = sorted(by_source["metrics"], key=lambda name: -metrics[name]["srocc"])
    pairs = itertools.combinations(ranked, 2) if len(ranked) <= _MOST_FOR_ALL_PAIRS else ((best, b) for b in others)
    rows = []
    for a, b in pairs:
        cells = [a, b]
        for statistic in ("plcc", "srocc"):
            found = by_source["differences"][statistic][a][b]
            cells += [_text(found, "difference") + (" " if found["verdict"] == "same" else "*"), _text(found, "ci95")]
        rows.append(cells)
    header = ["metric", "minus", "PLCC", "95% interval", "SROCC", "95% interval"]
    return TextTable("Differences, resampling sources", header, rows, ["* The interval excludes 0."], 2)


def _significance(matrices: dict[str, Any]) -> TextTable:
    names = list(matrices["plcc"])
    rows = [
        [f"{n} {a}", *("" if a == b else "".join(_MARKS[m[a][b]["verdict"]] for m in matrices.values()) for b in names)]
        for n, a in enumerate(names, 1)
    ]
    key = (
        "The row's metric is better (+), worse (-) or not different (.) at 5%: first by PLCC, then by RMSE. "
        "These tests of ITU-T P.1401 treat every encode as independent."
    )
    return TextTable("Significance", ["metric", *(str(n + 1) for n in range(len(names)))], rows, [key])


def format_of(path: Path) -> str:
    if path.suffix.lower() not in FORMATS:
        raise VqpipeError(f"{path} must end in {', '.join(FORMATS)}, which chooses the format.")
    return FORMATS[path.suffix.lower()]


def render(evaluation: Mapping[str, Any], kind: str) -> str:
    if kind == "json":
        return to_json(evaluation)
    if kind == "csv":
        records = _records(evaluation)
        return to_csv(list(records[0]), (list(record.values()) for record in records))
    return (to_markdown if kind == "markdown" else to_latex)(text_tables(evaluation))


def _records(evaluation: Mapping[str, Any]) -> list[dict[str, Any]]:
    resampled = (evaluation.get("by_source") or {}).get("metrics", {})
    records = []
    for label, metrics in [(None, evaluation["metrics"]), *evaluation["groups"].items()]:
        for name, found in metrics.items():
            values = {field: found.get(field) for field in FIELDS}
            for field in ("plcc_ci95", "srocc_ci95"):
                values[f"by_source_{field}"] = resampled.get(name, {}).get(field) if label is None else None
            records.append({"metric": name, "group": label} | with_interval_ends(values))
    return records
