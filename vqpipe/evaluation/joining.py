"""Gives each row of scores its viewers' score. A row that finds none is counted and named."""

from __future__ import annotations

import collections
from collections.abc import Callable, Hashable
from dataclasses import dataclass

import numpy as np

from ..errors import VqpipeError, counted, listed
from ..frames import Array
from ..names import label_key, source_and_condition
from ..remarks import Remarks
from ..tables.table import Table
from . import columns
from .keys import identity_columns, joining_columns, keys_of, own_columns, source_and_condition_columns
from .matching import Key, Matches, exact, match, shown, stem
from .options import RatingOptions
from .subjective import Ratings, read_ratings

_SPELL_ALIKE = "Give the names the same folders and endings in both tables."


@dataclass
class Joined:
    """The encodes that have both kinds of score. `rows` are in `scores`, and `their_rows` in the ratings' table."""

    scores: Table
    ratings: Ratings
    names: list[str]
    rows: list[int]
    their_rows: list[int]
    target: Array
    #: Half-widths of the viewers' scores' 95% intervals.
    margins: Array | None
    #: Columns of `scores` that are no metrics.
    used_columns: set[str]

    def labels(self, column: str, option: str) -> list[str]:
        """Each encode's text in a column of either table."""
        table, rows = self.scores, self.rows
        if not table.first_of([column]):
            table, rows = self.ratings.table, self.their_rows
        texts = table.texts(table.require(column, option))
        return [texts[row] for row in rows]

    def sources(self, column: str | None) -> list[str] | None:
        """Each encode's scene, if that is known for all."""
        if column:
            found = [self.labels(column, "--source-column")]
            if not all(found[0]):
                raise VqpipeError(f"The column '{column}' is empty for {self.names[found[0].index('')]}. Fill it in.")
        else:
            tables = (self.scores, self.ratings.table)
            keys = [key for key in (*columns.SOURCES, *columns.REFERENCES) if any(key in t.titles for t in tables)]
            found = [self.labels(key, "") for key in keys]
            found.append([(source_and_condition(name) or ("",))[0] for name in self.names])
        return next(([*map(label_key, labels)] for labels in found if all(labels)), None)


def join(scores: Table, rated: Table, options: RatingOptions, remarks: Remarks) -> Joined:
    """`rated` may be `scores` itself."""
    alone = scores is rated
    if alone:
        ours = theirs = own_columns(scores, options.on) or _columns_of_votes(scores)
    else:
        ours, theirs = joining_columns(scores, rated, options.on, remarks)
    ratings = read_ratings(rated, theirs, alone, options, remarks)
    rated = ratings.table
    if alone:
        scores = rated
        if not ratings.votes:
            ours = theirs = own_columns(scores, options.on)
    our_keys, their_keys = keys_of(scores, ours), keys_of(rated, theirs)
    others = [key for key in scores.titles if key not in (*ours, *scores.index)]
    our_rows = _unique_rows(scores, our_keys, lambda row: scores.row(row, others), remarks)
    if alone or not ours:
        pairs = {row: row for row in our_rows}
        our_keys = keys_of(scores, ours or identity_columns(scores))
    else:
        their_rows = _unique_rows(rated, their_keys, lambda row: repr(ratings.values[row]), remarks)
        sides = _Side(scores, our_keys, our_rows), _Side(rated, their_keys, their_rows)
        pairs = _pairs(*sides, ratings.references, options.folders, remarks)
    pairs = {row: partner for row, partner in pairs.items() if partner not in ratings.references}
    if empty := [shown(our_keys[row]) for row, partner in pairs.items() if not np.isfinite(ratings.values[partner])]:
        remarks.warn(f"{ratings.name} is empty in {counted(len(empty), 'row')}, left out: {listed(empty)}.")
    pairs = {row: partner for row, partner in pairs.items() if np.isfinite(ratings.values[partner])}
    if not pairs:
        raise VqpipeError(f"No encode of {scores.name} has a {ratings.name} in {rated.name}. Check --target.")
    partners, names = list(pairs.values()), [shown(our_keys[row]) for row in pairs]
    return Joined(
        scores=scores,
        ratings=ratings,
        names=names,
        rows=list(pairs),
        their_rows=partners,
        target=ratings.values[partners],
        margins=None if ratings.margins is None else _all_or_none(ratings.margins[partners], names, remarks),
        used_columns={*ours, *scores.index, *columns.TARGETS, *(ratings.columns if alone else _but_score(ratings))},
    )


def _but_score(ratings: Ratings) -> list[str]:
    """The viewers' columns may be repeated beside the metrics. But "score" can be the title of either."""
    return [key for key in ratings.columns if key not in columns.VOTES and not key.startswith("column_")]


def _columns_of_votes(table: Table) -> list[str]:
    """In a table with a row per vote and no column of names, those that tell the encodes apart."""
    if not table.first_of(columns.VIEWERS):
        return []
    return source_and_condition_columns(table) or [k for k in table.text_columns() if k not in columns.VIEWERS][:1]


def _all_or_none(margins: Array, names: list[str], remarks: Remarks) -> Array | None:
    vague = [name for name, margin in zip(names, margins, strict=True) if not 0 <= margin < np.inf]
    if vague:
        rows = counted(len(vague), "row")
        remarks.warn(f"There is no outlier ratio or RMSE*, for lack of an interval in {rows}: {listed(vague)}.")
    return None if vague else margins


def _unique_rows(table: Table, keys: list[Key], content: Callable[[int], Hashable], remarks: Remarks) -> list[int]:
    """A repeated row counts once. Rows that share a key but not their `content` are left out."""
    rows: dict[Key | int, list[int]] = collections.defaultdict(list)
    for number, key in enumerate(keys):
        rows[exact(key) if any(key) else number].append(number)
    repeated = [numbers for numbers in rows.values() if len(numbers) > 1]
    clashing = {numbers[0] for numbers in repeated if len(set(map(content, numbers))) > 1}
    for chosen, fate in (
        ({numbers[0] for numbers in repeated} - clashing, "each counts once"),
        (clashing, "they disagree, and are left out"),
    ):
        if names := sorted(shown(keys[number]) for number in chosen):
            remarks.warn(f"{table.name} has duplicates of {counted(len(names), 'row')} ({listed(names)}); {fate}.")
    if len(clashing) == len(rows):
        raise VqpipeError(
            f"Every name in {table.name}, such as '{shown(keys[0])}', is in several rows that disagree. Name all the "
            "columns that tell encodes apart with --on, or the column of single votes with --votes."
        )
    return [numbers[0] for numbers in rows.values() if numbers[0] not in clashing]


@dataclass
class _Side:
    table: Table
    keys: list[Key]
    #: Those that are no duplicates.
    rows: list[int]

    def named(self) -> list[int]:
        return [row for row in self.rows if any(self.keys[row])]

    def name(self, row: int) -> str:
        return shown(self.keys[row])


def _pairs(ours: _Side, theirs: _Side, references: set[int], folders: int | None, remarks: Remarks) -> dict[int, int]:
    """Their row by ours."""
    our_rows, their_rows = ours.named(), theirs.named()
    found = match([ours.keys[row] for row in our_rows], [theirs.keys[row] for row in their_rows], folders)
    found = Matches(
        {our_rows[a]: their_rows[b] for a, b in found.pairs.items()},
        [our_rows[a] for a in found.loose],
        [our_rows[a] for a in found.ambiguous],
    )
    if not found.pairs:
        raise _no_match(ours, theirs, found)
    if found.loose:
        row = found.loose[0]
        remarks.note(
            f"{len(found.loose)} of {counted(len(found.pairs), 'name')} are matched loosely, such as "
            f"'{ours.name(row)}' with '{theirs.name(found.pairs[row])}'."
        )
    if found.ambiguous:
        remarks.warn(
            f"{counted(len(found.ambiguous), 'row')} of {ours.table.name} cannot be told apart in {theirs.table.name}, "
            f"and are left out: {listed(map(ours.name, found.ambiguous))}. {_SPELL_ALIKE}"
        )
    for side, settled, other in (
        (ours, {*found.pairs, *found.ambiguous}, theirs),
        (theirs, {*found.pairs.values(), *references}, ours),
    ):
        if lonely := [side.name(row) for row in side.rows if row not in settled]:
            rows = counted(len(lonely), "row")
            remarks.warn(f"{side.table.name} has {rows} with no partner in {other.table.name}: {listed(lonely)}.")
    return found.pairs


def _no_match(ours: _Side, theirs: _Side, found: Matches) -> VqpipeError:
    by_stem = {stem(theirs.keys[row]): row for row in reversed(theirs.named())}
    alike = [
        (row, by_stem[name]) for row in found.ambiguous or ours.named() if (name := stem(ours.keys[row])) in by_stem
    ]
    a, b = alike[0] if alike else (ours.rows[0], theirs.rows[0])
    if found.ambiguous:
        fix = f"Several rows fit equally well. {_SPELL_ALIKE}"
    elif alike:
        fix = "Their folders conflict. If they are the same files, --folders 0 ignores folders, and 1 all but the last."
    else:
        fix = "Name the columns that join them with --on."
    return VqpipeError(
        f"No row of {ours.table.name} (such as '{ours.name(a)}') matches one of {theirs.table.name} "
        f"(such as '{theirs.name(b)}'). {fix}"
    )
