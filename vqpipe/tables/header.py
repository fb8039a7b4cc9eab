"""Finding a grid's header: below a title, down its first column, or nowhere."""

from __future__ import annotations

import collections
import itertools
from collections.abc import Collection

from ..errors import VqpipeError
from .grid import NO_VALUE, Cell, Line, as_text, check_size, column_key, filled, is_number, plain

#: How far down a header is looked for, and the titles of a table on its side.
_DEPTH, _MOST_TITLES = 30, 1000


def best_match(rows: list[Line], expected: Collection[str]) -> int:
    """The most `expected` titles that any of the first rows holds."""
    return max((_matches(row, expected) for _, row in rows[:_DEPTH]), default=0)


def _matches(row: list[Cell], expected: Collection[str]) -> int:
    return len({key for value in row if isinstance(value, str) and (key := column_key(value)) in expected})


def find_header(lines: list[Line], expected: Collection[str]) -> tuple[int, bool]:
    """Where the table begins, and whether that row is a header.

    The header is the row that names the most expected columns, or else the first of full width that is all titles.
    """
    rows = [row for _, row in lines[:_DEPTH]]
    usual = collections.Counter(filled(row) for _, row in lines).most_common(1)[0][0]
    wide = [n for n, row in enumerate(rows) if _is_wide(row, usual, len(lines[-1][1]))] or [0]
    worded = [n for n in wide if n == wide[0] or not is_number(_values(rows[n])[0])]
    best = max(worded, key=lambda n: _matches(rows[n], expected))
    if _matches(rows[best], expected):
        return best, True
    for n in wide:
        # Further down, a row with a gap is more likely data that lacks its numbers.
        if _is_titles(rows[n]) and (n == wide[0] or filled(rows[n]) >= usual):
            return n, True
    # A header that is narrower than its rows is a fault to report, and must not be passed over as a title.
    if wide[0] and filled(above := rows[wide[0] - 1]) > 1 and _is_titles(above) and _matches(above, expected):
        return wide[0] - 1, True
    return wide[0], False


def _is_wide(row: list[Cell], usual: int, width: int) -> bool:
    has_blank_corner = row[0] == "" and len(row) == width and filled(row) == usual - 1 and row[-1] != ""
    return has_blank_corner or filled(row) >= min(usual, max(usual - 1, 2))


def _is_titles(row: list[Cell]) -> bool:
    """All words, or viewers numbered in order. Votes on a five-point scale cannot count to six."""
    counted = [as_text(value) for value in row[1:]]
    if len(counted) > 5 or (row[0] == "" and len(counted) > 1):
        for first in (0, 1):
            if counted == [str(first + n) for n in range(len(counted))]:
                return True
    return not any(is_number(value) or plain(value) in NO_VALUE for value in row if value != "")


def is_transposed(lines: list[Line], value_titles: Collection[str]) -> bool:
    """Whether one of `value_titles`, such as MOS, begins a row of numbers and tops no column."""
    if any(_matches(_values(row)[1:], value_titles) for _, row in lines[:_DEPTH]):
        return False
    titled = (row for row in (_values(row) for _, row in lines[:_MOST_TITLES]) if _matches(row[:1], value_titles))
    return any(2 * sum(map(is_number, row)) > max(len(row), 4) for row in titled)


def _values(row: list[Cell]) -> list[Cell]:
    return [value for value in row if value != ""]


def transposed(lines: list[Line], name: str, delimiter: str) -> list[Line]:
    """Columns as rows. Titles and remarks, which are the rows of few cells, are left out."""
    widest = max(filled(row) for _, row in lines)
    lines = [(line, row) for line, row in lines if 2 * filled(row) > widest or any(map(is_number, row[2:]))]
    width = len(lines[-1][1])
    if delimiter == " " and len(lines[0][1]) == width - 1 and not any(map(is_number, lines[0][1])):
        lines[0] = (lines[0][0], ["", *lines[0][1]])  # spaces cannot show an empty corner
    for line, row in lines if delimiter else ():
        if filled(row[len(lines[0][1]) :]) or (delimiter == " " and len(row) != width):
            raise VqpipeError(
                f"Line {line} of {name} has {len(row)} cells, unlike the others. Put quotes around values "
                f"that hold '{delimiter}', and write NaN for those that are missing."
            )
    rows = [row for _, row in lines]
    check_size(name, len(rows) * max(map(len, rows)))
    columns = enumerate(map(list, itertools.zip_longest(*rows, fillvalue="")), 1)
    return [(number, column) for number, column in columns if filled(column)]
