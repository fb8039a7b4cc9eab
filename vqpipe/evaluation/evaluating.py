"""`evaluate`: every metric of a table against the viewers' scores."""

from __future__ import annotations

import inspect
import itertools
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import VqpipeError, counted, listed
from ..files import PathLike
from ..frames import Array
from ..names import comma_separated
from ..remarks import Remarks
from ..version import __version__
from . import columns
from .joining import Joined, join
from .layout import Evaluation
from .options import RatingOptions, rating_options
from .resampling import FEWEST_SOURCES, resample_sources
from .statistics import Agreement, agreement, compare_plcc, compare_rmse
from .tables import read_tables

EVALUATION_FORMAT = 1

_PARTS = ("_ci95_low", "_ci95_high", "_left", "_right")


def evaluate(
    scores: PathLike | Any,
    subjective: PathLike | Any = None,
    *,
    metrics: str | Sequence[str] | None = None,
    **ratings: Any,
) -> Evaluation:
    """Compares metrics with viewers' scores, and returns a dict of what `vqpipe evaluate --json` prints.

    Each table is a path, a DataFrame, a Series, an array, a dict of columns or a list of dicts; `scores`
    may also be the folder of a set. Without `subjective`, the viewers' scores are a column of `scores`.
    The other keywords are the command's options.
    """
    options, asked, remarks = rating_options(ratings), _metric_names(metrics), Remarks()
    if isinstance(scores, str | os.PathLike) and os.path.isdir(scores):
        scores = Path(scores, "scores.csv")
    try:
        joined = join(*read_tables(scores, subjective, options, remarks, asked), options, remarks)
    except VqpipeError as error:  # how a table was read can be the cause
        raise VqpipeError("\n".join([str(error), *(f"note: {note}" for note in remarks.notes)])) from error
    groups = _groups(joined.labels(options.group, "--group")) if options.group else {}
    keys = [joined.scores.require(name, "-m") for name in asked] or _metric_columns(joined, options)
    values = {joined.scores.titles[key]: _metric_values(joined, key, remarks) for key in keys}

    def judged(rows: Array) -> dict[str, Agreement]:
        return {name: agreement(x, joined.target, rows, joined.margins, options.mapping) for name, x in values.items()}

    def statistics(agreements: dict[str, Agreement]) -> dict[str, dict[str, Any]]:
        return {name: found.statistics for name, found in agreements.items()}

    overall = judged(np.arange(len(joined.rows)))
    by_group = {label: statistics(judged(rows)) for label, rows in groups.items()}
    _warn_of_reversals(statistics(overall), by_group, remarks)
    fitted = {name: found for name, found in overall.items() if found.statistics["status"] == "ok"}
    group_of = {row: label for label, rows in groups.items() for row in rows.tolist()}
    return Evaluation(
        format=EVALUATION_FORMAT,
        version=__version__,
        mapping=options.mapping,
        target=joined.ratings.name,
        group=options.group,
        notes=remarks.notes,
        warnings=remarks.warnings,
        metrics=statistics(overall),
        groups=by_group,
        significance=_significance(statistics(fitted), options.mapping),
        by_source=_by_source(joined, fitted, options, remarks),
        votes=joined.ratings.votes,
        points={
            "names": joined.names,
            "groups": [group_of[row] for row in range(len(joined.names))] if groups else None,
            "sources": joined.sources(options.source_column),
            "target": joined.target.tolist(),
            "margins": None if joined.margins is None else joined.margins.tolist(),
            "scores": {name: [float(v) if np.isfinite(v) else None for v in column] for name, column in values.items()},
            "curves": {name: found.curve for name, found in overall.items()},
        },
    )


def _signature_with_options() -> inspect.Signature:
    """So that `help` and a notebook's completion list each option by name."""
    signature = inspect.signature(evaluate)
    *own, _ = signature.parameters.values()
    return signature.replace(parameters=[*own, *inspect.signature(RatingOptions).parameters.values()])


vars(evaluate)["__signature__"] = _signature_with_options()


def _metric_names(metrics: Any) -> tuple[str, ...]:
    if metrics is None:
        return ()
    names = list(metrics) if isinstance(metrics, Iterable) and not isinstance(metrics, str) else [metrics]
    if not all(isinstance(name, str) for name in names):
        raise VqpipeError('metrics takes the names of columns, such as "psnr,vmaf" or ["psnr", "vmaf"].')
    return tuple(comma_separated(names))


def _metric_columns(joined: Joined, options: RatingOptions) -> list[str]:
    table = joined.scores
    labels = [table.first_of([column]) for column in (options.group, options.source_column) if column]
    others = {*columns.LABELS, *joined.used_columns, *labels} | {key + part for key in table.titles for part in _PARTS}
    keys = [key for key in table.titles if key not in others and table.is_numeric(key)]
    if not keys:
        raise VqpipeError(f"{table.name} has no column of scores. Name one of {listed(table.titles.values())} with -m.")
    return keys


def _metric_values(joined: Joined, key: str, remarks: Remarks) -> Array:
    values: Array = np.array(joined.scores.numbers(key))[joined.rows]
    if empty := [joined.names[row] for row in np.flatnonzero(~np.isfinite(values))]:
        title = joined.scores.titles[key]
        remarks.warn(f"{title} is empty or infinite in {counted(len(empty), 'row')}, left out: {listed(empty)}.")
    return values


def _groups(labels: list[str]) -> dict[str, Array]:
    """Each group's rows, under the first spelling of its label."""
    rows: dict[str, list[int]] = {}
    for row, label in enumerate(labels):
        rows.setdefault(label.casefold(), []).append(row)
    return {labels[members[0]] or "(empty)": np.array(members) for members in rows.values()}


def _warn_of_reversals(overall: dict[str, Any], groups: dict[str, dict[str, Any]], remarks: Remarks) -> None:
    """Correlations are magnitudes, so a group in which a metric runs backwards would look like a success."""
    for name, found in overall.items():
        backwards = [
            label for label, each in groups.items() if each[name]["direction"] not in (None, found["direction"])
        ]
        if backwards:
            remarks.warn(
                f"{name} runs against its overall direction in {listed(backwards)}. "
                "Its correlations there are magnitudes, and stand for disagreement."
            )


def _significance(fitted: dict[str, dict[str, Any]], mapping: str) -> dict[str, Any]:
    matrices: dict[str, Any] = {test: {name: {} for name in fitted} for test in ("plcc", "rmse")}
    for a, b in itertools.permutations(fitted, 2):
        matrices["plcc"][a][b] = compare_plcc(fitted[a], fitted[b])
        matrices["rmse"][a][b] = compare_rmse(fitted[a], fitted[b], mapping)
    return matrices


def _by_source(
    joined: Joined, fitted: dict[str, Agreement], options: RatingOptions, remarks: Remarks
) -> dict[str, Any] | None:
    sources = joined.sources(options.source_column)
    if sources and len(set(sources)) >= FEWEST_SOURCES:
        too_few = [name for name, found in fitted.items() if len({sources[row] for row in found.rows}) < FEWEST_SOURCES]
        if too_few:
            remarks.note(f"Sources are not resampled for {listed(too_few)}, as it takes scores for {FEWEST_SOURCES}.")
        return resample_sources(sources, joined.target, {name: fitted[name] for name in fitted if name not in too_few})
    if len(fitted) > 1:
        why = f"it takes {FEWEST_SOURCES} of them" if sources else "none are known. --source-column names their column"
        remarks.note(f"The metrics are not compared by resampling sources, as {why}.")
    return None
