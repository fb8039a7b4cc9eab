"""Viewers' scores: which column, their intervals, DMOS, and the rows that they belong to."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

from ..errors import VqpipeError, counted, listed
from ..files import PathLike
from ..frames import Array
from ..names import label_key, source_and_condition
from ..remarks import Remarks
from ..tables.grids import records_grid
from ..tables.table import Table, column_key, read_table
from . import joining
from .joining import Key, shown

TARGET_COLUMNS = ("dmos", "mos", "mean_opinion_score", "subjective")
_CI_COLUMNS = ("ci", "ci95", "ci_95", "ci_95%", "95%_ci", "mos_ci", "confidence_interval")
_STD_COLUMNS = ("std", "sd", "stdev", "stddev", "std_dev", "mos_std", "standard_deviation")
_VIEWERS_COLUMNS = ("viewers", "observers", "subjects", "n")
_TOP_OF_SCALE = 5


@dataclass(frozen=True, kw_only=True)
class Ratings:
    """How to read a table of viewers' scores."""

    on: str | None = None
    target: str | None = None
    ci: str | None = None
    std: str | None = None
    hidden_reference: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None

    def read(self, source: PathLike | Any, remarks: Remarks, expected: tuple[str, ...] = ()) -> Table:
        """From a path, a DataFrame or a list of dicts."""
        named = [self.target or "", *(self.on or "").replace("=", ",").split(","), *expected]
        likely = [*filter(None, named), *TARGET_COLUMNS, *joining.NAME_COLUMNS, "src", "hrc", "source", "condition"]
        if isinstance(source, str | os.PathLike):
            return read_table(
                Path(source), likely, remarks, sheet=self.sheet, encoding=self.encoding, decimal=self.decimal
            )
        records = source.to_dict("records") if hasattr(source, "to_dict") else list(source)
        return Table("the table", records_grid(records), set(map(column_key, likely)), remarks, self.decimal)


@dataclass
class Joined:
    """The rows of a table of scores that have a viewers' score."""

    names: list[str]
    rows: list[int]
    their_rows: list[int]
    target_name: str
    target: Array
    #: Half-widths of the viewers' scores' 95% intervals.
    margins: Array | None
    #: Columns of the table of scores that are no metrics.
    used_columns: set[str]


def join(scores: Table, rated: Table, ratings: Ratings, remarks: Remarks) -> Joined:
    """`rated` may be `scores` itself."""
    if scores is rated:
        ours = theirs = joining.key_columns(scores, scores, ratings.on)[0] if ratings.on else []
        ours = theirs = ours or [key for key in [scores.first_of(joining.NAME_COLUMNS)] if key]
    else:
        ours, theirs = joining.key_columns(scores, rated, ratings.on)
    our_keys, their_keys = joining.keys_of(scores, ours), joining.keys_of(rated, theirs)
    target_key = _target_column(rated, ratings)
    target, target_name = np.array(rated.numbers(target_key)), rated.titles[target_key]
    margins, margin_columns = _margins(rated, ratings)
    references: set[int] = set()
    if ratings.hidden_reference is not None:
        target, references = _differential(rated, their_keys, target, ratings.hidden_reference, remarks)
        target_name = "DMOS"

    fold = joining.best_fold(our_keys, their_keys)
    cells = list(zip(*(scores.texts(key) for key in scores.titles if key not in ours), our_keys, strict=True))
    our_rows = joining.unique_rows(scores, our_keys, [row[:-1] for row in cells], remarks, fold)
    their_rows = our_rows if scores is rated else joining.unique_rows(rated, their_keys, list(target), remarks, fold)
    unrated = [our_keys[n] for key, n in our_rows.items() if key not in their_rows]
    unscored = [their_keys[n] for key, n in their_rows.items() if key not in our_rows and n not in references]
    for table, lonely, other in ((scores, unrated, rated), (rated, unscored, scores)):
        if lonely:
            names = listed(map(shown, lonely))
            remarks.warn(f"{table.name} has {counted(len(lonely), 'row')} with no partner in {other.name}: {names}.")
    pairs = [
        (n, their_rows[key]) for key, n in our_rows.items() if key in their_rows and their_rows[key] not in references
    ]
    if not pairs:
        raise VqpipeError(
            f"No row of {scores.name} (such as '{shown(our_keys[0])}') matches one of {rated.name} (such as "
            f"'{shown(their_keys[0])}'). Name the columns that join them with --on."
        )
    if empty := [shown(our_keys[n]) for n, m in pairs if not np.isfinite(target[m])]:
        remarks.warn(f"{target_name} is empty in {counted(len(empty), 'row')}, left out: {listed(empty)}.")
    rows = [n for n, m in pairs if np.isfinite(target[m])]
    partners = [m for _, m in pairs if np.isfinite(target[m])]
    if margins is not None and (vague := [shown(their_keys[m]) for m in partners if not margins[m] >= 0]):
        remarks.warn(
            f"There is no outlier ratio or RMSE*, as {counted(len(vague), 'row')} has no interval: {listed(vague)}."
        )
        margins = None
    return Joined(
        names=[shown(our_keys[n]) for n in rows],
        rows=rows,
        their_rows=partners,
        target_name=target_name,
        target=target[partners],
        margins=None if margins is None else margins[partners],
        used_columns={*ours, target_key, *margin_columns, *TARGET_COLUMNS},
    )


def _target_column(rated: Table, ratings: Ratings) -> str:
    if ratings.target:
        return rated.require(ratings.target, "--target")
    if key := rated.first_of(TARGET_COLUMNS[ratings.hidden_reference is not None :]):
        return key
    alike = [key for key in rated.titles if key.startswith(("mos", "dmos")) and key not in _CI_COLUMNS + _STD_COLUMNS]
    if len(alike) == 1:
        return alike[0]
    raise VqpipeError(
        f"{rated.name} has no MOS or DMOS column. Give a table of viewers' scores, or name one of "
        f"{listed(rated.titles.values(), 12)} with --target."
    )


def _margins(rated: Table, ratings: Ratings) -> tuple[Array | None, list[str]]:
    ci = rated.require(ratings.ci, "--ci") if ratings.ci else None if ratings.std else rated.first_of(_CI_COLUMNS)
    std = rated.require(ratings.std, "--std") if ratings.std else rated.first_of(_STD_COLUMNS)
    viewers = rated.first_of(_VIEWERS_COLUMNS)
    columns = [key for key in (ci, std, viewers) if key]
    if ci:
        return np.array(rated.numbers(ci)), columns
    if std and viewers:
        count = np.array(rated.numbers(viewers))
        return stats.t.ppf(0.975, count - 1) * np.array(rated.numbers(std)) / np.sqrt(count), columns
    return (2 * np.array(rated.numbers(std)) if std else None), columns


def sources_and_conditions(table: Table, keys: list[Key]) -> list[Key | None]:
    """From columns, else from names such as src02_hrc01."""
    if columns := joining.source_and_condition_columns(table):
        return [*joining.keys_of(table, columns)]
    return [source_and_condition(" ".join(key)) for key in keys]


def has_condition(table: Table, condition: str) -> bool:
    labels = sources_and_conditions(table, joining.keys_of(table, joining.identity_columns(table)))
    return any(label and label_key(label[1]) == label_key(condition) for label in labels)


def _differential(
    rated: Table, keys: list[Key], mos: Array, condition: str, remarks: Remarks
) -> tuple[Array, set[int]]:
    """DMOS by ITU-T P.910, and the rows of the references themselves."""
    labels = [tuple(map(label_key, label or ("", ""))) for label in sources_and_conditions(rated, keys)]
    rows = {n for n, label in enumerate(labels) if label[1] == label_key(condition)}
    if not rows:
        raise VqpipeError(
            f"No row of {rated.name} has the condition '{condition}'. --hidden-reference needs columns named source "
            "and condition (or SRC and HRC), or names such as src01_hrc00."
        )
    if np.nanmax(mos, initial=0) > _TOP_OF_SCALE:
        remarks.warn(f"DMOS adds {_TOP_OF_SCALE}, as for a five-point scale, but {rated.name} has higher scores.")
    of_source: dict[str, float] = {}
    for n in sorted(rows):
        if of_source.setdefault(labels[n][0], mos[n]) != mos[n] and np.isfinite(mos[n]):
            raise VqpipeError(f"{rated.name} rates the reference {shown(keys[n])} twice, differently. Keep one row.")
    if lacking := [shown(keys[n]) for n, label in enumerate(labels) if label[0] not in of_source]:
        remarks.warn(f"{counted(len(lacking), 'row')} of {rated.name} has no hidden reference: {listed(lacking)}.")
    return mos - np.array([of_source.get(label[0], np.nan) for label in labels]) + _TOP_OF_SCALE, rows
