"""An evaluation as tables of text, and those as CSV, Markdown and LaTeX."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from ..errors import VqpipeError
from ..files import to_json
from ..formatting import format_interval, format_number
from ..tables.writing import FORMATS as FORMATS
from ..tables.writing import TextTable as TextTable
from ..tables.writing import to_csv, to_latex, to_markdown
from .statistics import FIELDS

_MARKS = {"better": "+", "worse": "-", "same": "."}


def text_tables(evaluation: dict[str, Any], brief: bool = False) -> list[TextTable]:
    """`brief` leaves out the columns that would not fit 80 characters."""
    title = f"Agreement with {evaluation['target']}, {evaluation['mapping']} mapping"
    tables = [_statistics(title, evaluation["metrics"], brief)]
    tables += [
        _statistics(f"{evaluation['group']} = {label}", found, brief) for label, found in evaluation["groups"].items()
    ]
    if len(evaluation["significance"]["plcc"]) > 1:
        tables.append(_significance(evaluation["significance"]))
    return tables


def _statistics(title: str, metrics: dict[str, dict[str, Any]], brief: bool) -> TextTable:
    columns = {"PLCC": "plcc", "95% interval": "plcc_ci95", "SROCC": "srocc", "KROCC": "krocc", "RMSE": "rmse"}
    if not brief:
        columns["MAE"] = "mae"
        if any(found["rmse_star"] is not None for found in metrics.values()):
            columns |= {"RMSE*": "rmse_star", "outliers": "outlier_ratio"}
    rows = [
        [
            name,
            str(found["n"]),
            *((format_interval if "ci95" in key else format_number)(found[key]) for key in columns.values()),
        ]
        for name, found in metrics.items()
    ]
    footnotes = [f"{name}: {found['status']}." for name, found in metrics.items() if found["status"] != "ok"]
    if falling := [name for name, found in metrics.items() if found["direction"] == "decreasing"]:
        footnotes.append(f"Correlations are magnitudes. These fall as the viewers' score rises: {', '.join(falling)}.")
    if bent := [name for name, found in metrics.items() if found["monotone"] is False]:
        footnotes.append(f"The fitted curve is not monotone for {', '.join(bent)}.")
    return TextTable(title, ["metric", "N", *columns], rows, footnotes)


def _significance(matrices: dict[str, Any]) -> TextTable:
    names = list(matrices["plcc"])
    rows = [
        [f"{n} {a}", *("" if a == b else "".join(_MARKS[m[a][b]["verdict"]] for m in matrices.values()) for b in names)]
        for n, a in enumerate(names, 1)
    ]
    key = "The row's metric is better (+), worse (-) or not different (.) at 5%: first by PLCC, then by RMSE."
    return TextTable("Significance", ["metric", *(str(n + 1) for n in range(len(names)))], rows, [key])


def format_of(path: Path) -> str:
    if path.suffix.lower() not in FORMATS:
        raise VqpipeError(f"{path} must end in {', '.join(FORMATS)}, which chooses the format.")
    return FORMATS[path.suffix.lower()]


def render(evaluation: dict[str, Any], kind: str) -> str:
    if kind == "json":
        return to_json(evaluation)
    if kind == "csv":
        return _csv(evaluation)
    return (to_markdown if kind == "markdown" else to_latex)(text_tables(evaluation))


def _csv(evaluation: dict[str, Any]) -> str:
    ends = {field: ("_low", "_high") if "ci95" in field else ("",) for field in FIELDS}
    rows = [
        [name, label, *(v for f in FIELDS for v in (found[f] or (None, None) if "ci95" in f else [found[f]]))]
        for label, metrics in [(None, evaluation["metrics"]), *evaluation["groups"].items()]
        for name, found in metrics.items()
    ]
    return to_csv(["metric", "group", *(field + end for field in FIELDS for end in ends[field])], rows)
