"""Single votes: finding them in a table, screening the viewers, and each encode's MOS with its interval."""

from __future__ import annotations

import fnmatch
import math
import re
from typing import NamedTuple

import numpy as np

from ..errors import VqpipeError, counted, listed
from ..frames import Array
from ..remarks import Remarks
from ..tables.grid import column_key
from ..tables.table import Table
from . import columns
from .keys import keys_of
from .matching import exact
from .options import RatingOptions

#: What studies write for no vote. They count as that only where no other vote is negative.
NO_VOTE_MARKS = (-1, -9, -99, -999, -9999)
_NUMBERED = re.compile(r"(\D*?)[_#.]*\d+")
_VIEWER_STEMS = {*columns.VIEWER_WORDS, "vote", "votes", "rating", "ratings", "sub", "subj", "obs", "s", "v", "u", "o"}
#: Words in the titles of columns that are worked out from the votes.
_SUMMARIES = {"mean", "average", "avg", "total", "sum", "median", "count", "std", "sd", "min", "max"}


class Votes(NamedTuple):
    """`encode`, `viewer` and `value` have an item per vote. The first two index `table` and `viewers`."""

    #: With a row per encode.
    table: Table
    #: Empty if the table does not say whose votes they are.
    viewers: list[str]
    encode: Array
    viewer: Array
    value: Array

    def only(self, kept: Array) -> Votes:
        return self._replace(encode=self.encode[kept], viewer=self.viewer[kept], value=self.value[kept])

    def counts(self) -> Array:
        return np.bincount(self.encode, minlength=len(self.table))

    def means(self, values: Array) -> Array:
        """Of each encode, with NaN for one that has no vote."""
        with np.errstate(invalid="ignore"):
            means: Array = np.bincount(self.encode, values, len(self.table)) / self.counts()
        return means

    def deviations(self) -> Array:
        """Each encode's sample standard deviation, which takes two votes."""
        counts, squares = self.counts(), self.means((self.value - self.means(self.value)[self.encode]) ** 2)
        return np.where(counts > 1, np.sqrt(squares * counts / np.maximum(counts - 1, 1)), np.nan)


def find_votes(
    table: Table, key_columns: list[str], has_target: bool, alone: bool, options: RatingOptions, remarks: Remarks
) -> Votes | None:
    """None if the table has one score per encode. With `alone`, it holds the metrics' scores too."""
    named = _named_columns(table, key_columns, options.votes) if options.votes else []
    votes = None
    if len(named) < 2:
        votes = _from_rows(table, key_columns, named, alone, options, remarks)
    if votes is None and (named or options.screen or not has_target):
        votes = _from_columns(table, named or _viewer_columns(table, key_columns, alone))
    if votes is None:
        return None
    absent = no_votes(votes.value, table, options.no_vote)
    whose = f" by {counted(len(votes.viewers), 'viewer')}" if votes.viewers else ""
    kept = votes.only(~absent & ~np.isnan(votes.value))
    if np.isinf(kept.value).any() or not kept.value.size:
        raise VqpipeError(f"{table.name} has {'an infinite vote' if kept.value.size else 'no votes'}. Check the file.")
    note = (
        f"{table.name} holds single votes. The MOS of {counted(len(kept.table), 'encode')} is the mean of "
        f"{counted(kept.value.size, 'vote')}{whose}, from {kept.value.min():g} to {kept.value.max():g}."
    )
    if absent.any():
        marks = listed(f"{mark:g}" for mark in np.unique(votes.value[absent]))
        note += f" {marks} is taken as no vote in {counted(int(absent.sum()), 'cell')}; --no-vote changes that."
    remarks.note(note)
    return _one_per_viewer(kept, remarks)


def no_votes(values: Array, table: Table, no_vote: str | None) -> Array:
    """Which values stand for no vote."""
    if no_vote is not None:
        try:
            absent: Array = values == (math.nan if no_vote.casefold() == "none" else float(no_vote))
        except ValueError:
            raise VqpipeError(f"--no-vote takes a number or none, not '{no_vote}'.") from None
        return absent
    absent, top = np.isin(values, NO_VOTE_MARKS), np.nanmax(values, initial=0)
    if high_mark(values):
        raise VqpipeError(
            f"{table.name} has {top:g} among far lower votes. If it stands for no vote, give --no-vote {top:g}, "
            "and otherwise --no-vote none."
        )
    # On a comparison scale, such as -3 to 3 or -1 to 1, -1 is a vote like any other.
    if (values[~absent] < 0).any() or (top <= 1 and set(np.unique(values[~np.isnan(values)])) <= {-1, 0, 1}):
        absent &= values < -9
    return absent


def high_mark(values: Array) -> float | None:
    """99, 999 or 9999, if all other values are far lower. It may then stand for none."""
    top = float(np.nanmax(values, initial=0))
    return top if top in (99, 999, 9999) and not ((values > (top + 1) / 10) & (values < top)).any() else None


def _named_columns(table: Table, key_columns: list[str], text: str) -> list[str]:
    keys, found = list(table.titles), []
    for part in text.split(","):
        if table.first_of([part]) or not re.search(r"[*?:]", part):
            found.append(table.require(part, "--votes"))
        elif ":" in part:
            first, last = (keys.index(table.require(end, "--votes")) for end in part.split(":", 1))
            found += keys[first : last + 1]
        else:
            found += fnmatch.filter(_unexplained_numbers(table, key_columns), column_key(part))
    if not found:
        raise VqpipeError(f"--votes {text} fits no column of {table.name}: {listed(table.titles.values(), 12)}.")
    return list(dict.fromkeys(found))


def _unexplained_numbers(table: Table, key_columns: list[str]) -> list[str]:
    known = {*key_columns, *table.index, *columns.LABELS, *columns.TARGETS, *columns.INTERVALS}
    known |= {*columns.DEVIATIONS, *columns.VIEWER_COUNTS, *_SUMMARIES}
    return [key for key in table.titles if key not in known and table.is_numeric(key)]


def _viewer_columns(table: Table, key_columns: list[str], alone: bool) -> list[str]:
    """Those that are plainly one viewer's each. Where that is not plain, --votes must say."""
    keys = [key for key in _unexplained_numbers(table, key_columns) if _SUMMARIES.isdisjoint(key.split("_"))]
    stems = {key: m[1] if (m := _NUMBERED.fullmatch(key)) else None for key in keys}
    viewers = [key for key in keys if stems[key] in _VIEWER_STEMS or key.split("_")[0] in columns.VIEWER_WORDS]
    if len(viewers) > 1:
        return viewers
    if alone or not table.has_header or len(keys) < 3:
        return []
    # Five numbered columns could count the votes for each grade.
    if len(keys) > 5 and len(set(stems.values())) == 1 and None not in stems.values():
        return keys
    values = np.array([table.numbers(key) for key in keys])
    return keys if np.isin(values[~np.isnan(values)], (-1, 1, 2, 3, 4, 5)).all() else []


def _from_columns(table: Table, keys: list[str]) -> Votes | None:
    """A row per encode, and a column per viewer."""
    if not keys:
        return None
    values = np.array([table.numbers(key) for key in keys])
    viewer, encode = np.indices(values.shape).reshape(2, -1)
    chosen = set(keys)
    rest = table.part(range(len(table)), [key for key in table.titles if key not in chosen])
    return Votes(rest, [table.titles[key] for key in keys], encode, viewer, values.ravel())


def _from_rows(
    table: Table, key_columns: list[str], named: list[str], alone: bool, options: RatingOptions, remarks: Remarks
) -> Votes | None:
    """A row per vote."""
    who = table.first_of(key for key in columns.VIEWERS if key not in key_columns)
    if named or options.target:
        vote: str | None = table.require(named[0] if named else str(options.target), "--target")
    else:
        others = [key for key in _unexplained_numbers(table, key_columns) if key != who] if who else []
        vote = table.first_of([*columns.VOTES, *columns.TARGETS, *(others if len(others) == 1 else ())])
    if not (vote and key_columns and (named or who or vote in columns.VOTES)):
        return None
    first_rows, encode = _numbered(keys_of(table, key_columns))
    if not named and (3 * len(first_rows) > 2 * len(table) or _is_steady(table, vote, first_rows, encode)):
        return None
    steady = [key for key in table.titles if key not in (who, vote) and _is_steady(table, key, first_rows, encode)]
    varying = [table.titles[key] for key in table.titles if key not in (who, vote, *steady, *table.index)]
    # With no viewers named, rows that differ in more than their score may be different encodes.
    if varying and not (named or who):
        return None
    # A metric has one score per encode. If none does, the rows are encodes, and "subject" is what they show.
    if alone and not named and not set(steady) & set(_unexplained_numbers(table, key_columns)):
        return None
    if alone and varying:
        remarks.note(f"These columns differ between the votes on an encode, and are not used: {listed(varying)}.")
    labels = table.texts(who) if who else [""] * len(table)
    first_votes, viewer = _numbered([(label,) for label in labels])
    viewers = [labels[row] for row in first_votes] if who else []
    return Votes(table.part(first_rows, steady), viewers, encode, viewer, np.array(table.numbers(vote)))


def _numbered(keys: list[tuple[str, ...]]) -> tuple[list[int], Array]:
    """The first row of each distinct key, and for each row the number of its key."""
    folded = {key: exact(key) for key in set(keys)}
    first: dict[tuple[str, ...], int] = {}
    rows = [first.setdefault(folded[key], row) for row, key in enumerate(keys)]
    return list(first.values()), np.searchsorted(list(first.values()), rows)


def _is_steady(table: Table, key: str, first_rows: list[int], encode: Array) -> bool:
    """Whether the column is the same in all votes on an encode."""
    _, labels = _numbered([(text,) for text in table.texts(key)])
    return bool((labels[first_rows][encode] == labels).all())


def _one_per_viewer(votes: Votes, remarks: Remarks) -> Votes:
    """A viewer's repeated votes are no further viewers, and must not narrow the interval."""
    if not votes.viewers:
        return votes
    pairs, pair, counts = np.unique(
        votes.encode * len(votes.viewers) + votes.viewer, return_inverse=True, return_counts=True
    )
    if counts.max() == 1:
        return votes
    remarks.warn(
        f"In {counted(int((counts > 1).sum()), 'case')}, {votes.table.name} has several votes by one viewer on one "
        "encode, and their mean counts as one. If they are on different encodes, name all the columns that tell "
        "those apart with --on."
    )
    encode, viewer = np.divmod(pairs, len(votes.viewers))
    return votes._replace(encode=encode, viewer=viewer, value=np.bincount(pair, votes.value) / counts)


def screened(votes: Votes, remarks: Remarks) -> tuple[Votes, list[str]]:
    """The votes that the screening of ITU-R BT.500 keeps, and the viewers whom it rejects."""
    if not votes.viewers:
        raise VqpipeError(f"--screen needs to know whose votes {votes.table.name} holds. Add a column named viewer.")
    error = votes.value - votes.means(votes.value)[votes.encode]
    deviation = votes.deviations()
    with np.errstate(invalid="ignore", divide="ignore"):
        kurtosis = votes.means(error**4) / votes.means(error**2) ** 2
    limit = (np.where((kurtosis >= 2) & (kurtosis <= 4), 2, math.sqrt(20)) * deviation)[votes.encode]
    # Where all viewers agree, the limit is zero or a rounding error, and nobody is an outlier.
    far = (np.abs(error) >= limit) & (limit > 1e-12 * np.abs(votes.value))
    given, p, q = (
        np.bincount(votes.viewer, w, len(votes.viewers)) for w in (None, far & (error > 0), far & (error < 0))
    )
    rejected = (p + q > 0.05 * given) & (np.abs(p - q) < 0.3 * (p + q))
    if rejected[given > 0].all():
        raise VqpipeError(f"The screening rejects every viewer of {votes.table.name}. Leave out --screen.")
    names = [votes.viewers[number] for number in np.flatnonzero(rejected)]
    outcome = f"rejects {len(names)} of {counted(len(votes.viewers), 'viewer')}"
    remarks.note(f"The screening of ITU-R BT.500 {outcome}{': ' if names else ''}{listed(names)}.")
    return votes.only(~rejected[votes.viewer]), names
