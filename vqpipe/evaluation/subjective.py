"""Viewers' scores: which column or votes they come from, their intervals, and DMOS."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.special import stdtrit

from ..errors import VqpipeError, counted, listed
from ..frames import Array
from ..names import label_key
from ..remarks import Remarks
from ..tables.table import Table
from . import columns
from .keys import identity_columns, keys_of, sources_and_conditions
from .matching import shown
from .options import RatingOptions
from .votes import NO_VOTE_MARKS, find_votes, high_mark, no_votes, screened

_TOP_OF_SCALE = 5


@dataclass
class Ratings:
    """`table` has a row per encode, and the arrays an item per row."""

    table: Table
    name: str
    values: Array
    #: Half-widths of their 95% intervals.
    margins: Array | None
    #: The columns that they were read from.
    columns: list[str] = field(default_factory=list)
    #: The rows of hidden references, which are not evaluated.
    references: set[int] = field(default_factory=set)
    #: For single votes: how many `votes` and `viewers` there were, and which viewers were `rejected`.
    votes: dict[str, Any] | None = None


def read_ratings(
    table: Table, key_columns: list[str], alone: bool, options: RatingOptions, remarks: Remarks
) -> Ratings:
    """With `alone`, the table holds the metrics' scores too."""
    target = _target_column(table, options, remarks)
    if votes := find_votes(table, key_columns, target is not None, alone, options, remarks):
        rejected = None
        if options.screen:
            votes, rejected = screened(votes, remarks)
        facts = {"votes": votes.value.size, "viewers": len(votes.viewers) or None, "rejected": rejected}
        mos, spread = votes.means(votes.value), _margin(votes.deviations(), votes.counts())
        ratings = Ratings(votes.table, "MOS", mos, spread, votes=facts)
    elif options.screen:
        raise VqpipeError(f"--screen needs single votes, and none are seen in {table.name}. Name them with --votes.")
    else:
        target = target or _only_scores(table, key_columns, alone, remarks)
        margins, margin_columns = _margins(table, target, options, remarks)
        values = _stated_scores(table, target, options, remarks)
        ratings = Ratings(table, table.titles[target], values, margins, [target, *margin_columns])
    if options.hidden_reference is not None:
        _subtract_references(ratings, key_columns, options.hidden_reference, remarks)
    return ratings


def _target_column(table: Table, options: RatingOptions, remarks: Remarks) -> str | None:
    if options.target:
        return table.require(options.target, "--target")
    # DMOS is made from the MOS if there is a hidden reference.
    if key := table.first_of(columns.TARGETS if options.hidden_reference is None else columns.TARGETS[1:]):
        return key
    alike = [key for key in table.titles if re.match(r"d?mos(?!t|qui|aic)(?!.*(ci|std|sd|var)(95)?$)", key)]
    return _guessed_target(table, alike[0], remarks) if len(alike) == 1 else None


def _guessed_target(table: Table, key: str, remarks: Remarks) -> str:
    remarks.note(f"The column '{table.titles[key]}' of {table.name} is taken as the viewers' score.")
    return key


def _only_scores(table: Table, key_columns: list[str], alone: bool, remarks: Remarks) -> str:
    """Where no column is called MOS: the only numbers of a bare list, or the only column called a score."""
    numeric = [key for key in table.titles if key not in (*key_columns, *table.index) and table.is_numeric(key)]
    if table.has_header and not (table.in_memory and len(numeric) == 1):
        numeric = [key for key in numeric if key in columns.VOTES]
    if len(numeric) == 1 and not alone:
        return _guessed_target(table, numeric[0], remarks)
    lack = "no MOS or DMOS column" if table.has_header else "no header row to say which column is the MOS"
    raise VqpipeError(
        f"{table.name} has {lack}. Give a table of viewers' scores, or name one of "
        f"{listed(table.titles.values(), 12)} with --target, or the columns of single votes with --votes."
    )


def _stated_scores(table: Table, target: str, options: RatingOptions, remarks: Remarks) -> Array:
    values = np.array(table.numbers(target))
    if options.no_vote is not None:
        values[no_votes(values, table, options.no_vote)] = np.nan
    elif mark := _likely_mark(values):
        remarks.warn(
            f"{table.titles[target]} is {mark:g} in {counted(int((values == mark).sum()), 'row')} of {table.name}, "
            f"unlike all its other scores. If that stands for no score, give --no-vote {mark:g}."
        )
    return values


def _likely_mark(values: Array) -> float | None:
    """A number that may stand for no score. A DMOS can be a little below zero, so -1 counts only on a scale from 1."""
    for mark in NO_VOTE_MARKS:
        others = values[values != mark]
        if others.size < values.size and not (others < (1 if mark == -1 else mark / 10)).any():
            return mark
    return high_mark(values)


def _spread_columns(table: Table, target: str, remarks: Remarks) -> tuple[str | None, str | None]:
    """Those of the target's interval and of its standard deviation, going by their titles."""
    own = table.first_of([f"{target}_ci", f"{target}_ci95"]), table.first_of([f"{target}_std", f"{target}_sd"])
    rivals = [key for key in columns.TARGETS if key != target and key in table.titles]
    if rivals and any(own):
        return own
    ci, std = (
        table.first_of(title for title in titles if title.partition("_")[0] not in rivals)
        for titles in (columns.INTERVALS, columns.DEVIATIONS)
    )
    if rivals and (key := ci or std):
        remarks.note(
            f"The column '{table.titles[key]}' of {table.name} is taken to belong to {table.titles[target]}, and not "
            f"to {table.titles[rivals[0]]}. --ci or --std names another."
        )
    return own[0] or ci, own[1] or std


def _margins(table: Table, target: str, options: RatingOptions, remarks: Remarks) -> tuple[Array | None, list[str]]:
    is_named = options.ci or options.std
    ci, std = (None, None) if is_named else _spread_columns(table, target, remarks)
    ci = table.require(options.ci, "--ci") if options.ci else ci
    std = table.require(options.std, "--std") if options.std else std
    viewers = table.first_of(columns.VIEWER_COUNTS)
    spreads = {*columns.INTERVALS, *columns.DEVIATIONS, *(f"{target}_{end}" for end in ("ci", "ci95", "std", "sd"))}
    used = [key for key in table.titles if key in (ci, std, viewers) or key in spreads]
    if ci:
        return np.array(table.numbers(ci)), used
    if std and viewers:
        return _margin(np.array(table.numbers(std)), np.array(table.numbers(viewers))), used
    return (2 * np.array(table.numbers(std)) if std else None), used


def _margin(deviation: Array, count: Array) -> Array:
    """Student's, which is NaN for fewer than two votes."""
    count = np.where(count > 1, count, np.nan)
    margin: Array = stdtrit(count - 1, 0.975) * deviation / np.sqrt(count)
    return margin


def has_condition(table: Table, condition: str) -> bool:
    labels = sources_and_conditions(table, keys_of(table, identity_columns(table)))
    return any(label and label_key(label[1]) == label_key(condition) for label in labels)


def _subtract_references(ratings: Ratings, key_columns: list[str], condition: str, remarks: Remarks) -> None:
    """Turns MOS into DMOS, by ITU-T P.910."""
    table, mos = ratings.table, ratings.values
    keys = keys_of(table, key_columns or identity_columns(table))
    labels = [tuple(map(label_key, label or ("", ""))) for label in sources_and_conditions(table, keys)]
    rows = {n for n, label in enumerate(labels) if label[1] == label_key(condition)}
    if not rows:
        raise VqpipeError(
            f"No row of {table.name} has the condition '{condition}'. --hidden-reference needs columns named source "
            "and condition (or SRC and HRC), or names such as src01_hrc00."
        )
    if np.nanmax(mos, initial=0) > _TOP_OF_SCALE:
        remarks.warn(f"DMOS adds {_TOP_OF_SCALE}, as for a five-point scale, but {table.name} has higher scores.")
    of_source: dict[str, float] = {}
    for n in sorted(rows):
        if of_source.setdefault(labels[n][0], mos[n]) != mos[n] and np.isfinite(mos[n]):
            raise VqpipeError(f"{table.name} rates the reference {shown(keys[n])} twice, differently. Keep one row.")
    if lacking := [shown(keys[n]) for n, label in enumerate(labels) if label[0] not in of_source]:
        remarks.warn(f"{counted(len(lacking), 'row')} of {table.name} has no hidden reference: {listed(lacking)}.")
    ratings.values = mos - np.array([of_source.get(label[0], np.nan) for label in labels]) + _TOP_OF_SCALE
    ratings.name, ratings.references = "DMOS", rows
