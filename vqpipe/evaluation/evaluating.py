"""`evaluate`: every metric of a table against the viewers' scores."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import VqpipeError, counted, listed
from ..files import PathLike
from ..frames import Array
from ..names import comma_separated
from ..remarks import Remarks
from ..tables.table import Table
from ..version import __version__
from .joining import CONDITION_COLUMNS, SOURCE_COLUMNS
from .mappings import check_mapping
from .statistics import agreement, compare_plcc, compare_rmse
from .subjective import Joined, Ratings, join

EVALUATION_FORMAT = 1

_NOT_METRICS = {"frames", "bitrate_kbps", "series", "id", "index", "unnamed:_0", *SOURCE_COLUMNS, *CONDITION_COLUMNS}
_PARTS = ("_ci95_low", "_ci95_high", "_left", "_right")


def evaluate(
    scores: PathLike | Any,
    subjective: PathLike | Any = None,
    *,
    metrics: str | Sequence[str] | None = None,
    mapping: str = "cubic",
    group: str | None = None,
    on: str | None = None,
    target: str | None = None,
    ci: str | None = None,
    std: str | None = None,
    hidden_reference: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> dict[str, Any]:
    """Compares metrics with viewers' scores, and returns what `vqpipe evaluate --json` prints.

    Each table is a path, a DataFrame or a list of dicts; `scores` may also be the folder of a
    set. Without `subjective`, the viewers' scores are a column of `scores`.
    """
    check_mapping(mapping)
    remarks = Remarks()
    ratings = Ratings(
        on=on,
        target=target,
        ci=ci,
        std=std,
        hidden_reference=hidden_reference,
        sheet=sheet,
        encoding=encoding,
        decimal=decimal,
    )
    if isinstance(scores, str | Path) and Path(scores).is_dir():
        scores = Path(scores, "scores.csv")
    asked = comma_separated(metrics or ())
    ours = ratings.read(scores, remarks, tuple(asked))
    theirs = ours if subjective is None else ratings.read(subjective, remarks)
    joined = join(ours, theirs, ratings, remarks)
    groups = _groups(ours, theirs, joined, group) if group else {}
    keys = [ours.require(name, "-m") for name in asked] or _metric_columns(ours, joined, group)
    values = {ours.titles[key]: _metric_values(ours, key, joined, remarks) for key in keys}

    def judged(name: str, chosen: Array) -> tuple[dict[str, Any], list[list[float]]]:
        chosen = chosen & np.isfinite(values[name])
        margins = None if joined.margins is None else joined.margins[chosen]
        return agreement(values[name][chosen], joined.target[chosen], margins, mapping)

    overall = {name: judged(name, np.full(len(joined.rows), True)) for name in values}
    found = {name: statistics for name, (statistics, _) in overall.items()}
    return {
        "format": EVALUATION_FORMAT,
        "version": __version__,
        "mapping": mapping,
        "target": joined.target_name,
        "group": group,
        "notes": remarks.notes,
        "warnings": remarks.warnings,
        "metrics": found,
        "groups": {label: {name: judged(name, chosen)[0] for name in values} for label, chosen in groups.items()},
        "significance": _significance(found, mapping),
        "points": {
            "names": joined.names,
            "target": joined.target.tolist(),
            "scores": {name: [float(v) if np.isfinite(v) else None for v in column] for name, column in values.items()},
            "curves": {name: curve for name, (_, curve) in overall.items()},
        },
    }


def _metric_columns(table: Table, joined: Joined, group: str | None) -> list[str]:
    others = {*_NOT_METRICS, *joined.used_columns, table.first_of([group or ""])}
    others |= {key + part for key in table.titles for part in _PARTS}
    keys = [key for key in table.titles if key not in others and table.is_numeric(key)]
    if not keys:
        raise VqpipeError(f"{table.name} has no column of scores. Name one of {listed(table.titles.values())} with -m.")
    return keys


def _metric_values(table: Table, key: str, joined: Joined, remarks: Remarks) -> Array:
    values: Array = np.array(table.numbers(key))[joined.rows]
    if empty := [name for name, value in zip(joined.names, values, strict=True) if not np.isfinite(value)]:
        remarks.warn(
            f"{table.titles[key]} is empty or infinite in {counted(len(empty), 'row')}, left out: {listed(empty)}."
        )
    return values


def _groups(ours: Table, theirs: Table, joined: Joined, group: str) -> dict[str, Array]:
    table, rows = (theirs, joined.their_rows) if not ours.first_of([group]) else (ours, joined.rows)
    labels = np.array(table.texts(table.require(group, "--group")))[rows]
    folded = np.array([label.casefold() for label in labels])
    first = dict(zip(folded[::-1], labels[::-1], strict=True))
    return {str(first[label]) or "(empty)": folded == label for label in dict.fromkeys(folded)}


def _significance(found: dict[str, dict[str, Any]], mapping: str) -> dict[str, Any]:
    fitted = [name for name, statistics in found.items() if statistics["status"] == "ok"]
    matrices: dict[str, Any] = {test: {name: {} for name in fitted} for test in ("plcc", "rmse")}
    for a, b in itertools.permutations(fitted, 2):
        matrices["plcc"][a][b] = compare_plcc(found[a], found[b])
        matrices["rmse"][a][b] = compare_rmse(found[a], found[b], mapping)
    return matrices
