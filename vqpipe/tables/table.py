"""A table: its columns by tolerant names, as text or as numbers."""

from __future__ import annotations

import collections
import copy
import functools
import math
import re
from collections.abc import Collection, Iterable, Sequence
from typing import Self

from ..errors import VqpipeError, listed, suggestion
from ..remarks import Remarks
from .grid import NO_VALUE, NUMBER, Cell, Grid, Line, as_text, check_size, column_key, filled, is_number, plain
from .header import find_header

_SUMMARY_WORDS = {"total", "totals", "grand total", "sum", "mean", "average", "avg"}
_LIKE_A_NUMBER = re.compile(r"[+-]?[.,]?\d[\d.,e+%-]*")
#: 1,234 or 1.234: a decimal, or a thousand and more.
_MAYBE_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


class Table:
    """A column is known by its key, which is the `column_key` of its title. One with no title is column_N."""

    def __init__(
        self,
        name: str,
        grid: Grid,
        expected: Collection[str],
        remarks: Remarks,
        decimal: str | None = None,
        unit: str = "Line",
    ) -> None:
        """`unit` is what messages call a row: "Column", if the file holds the table on its side."""
        self.name, self.index, self._unit = name, [*map(column_key, grid.index_titles)], unit
        #: Whether it was given as a Python object, and not read from a file.
        self.in_memory = False
        self._delimiter, self._decimal = grid.delimiter, decimal
        top, self.has_header = (0, True) if grid.headed else find_header(grid.rows, expected)
        top_row = grid.rows[top][1] if self.has_header else []
        body = self._data(grid.rows[top + self.has_header :], top_row, remarks)
        if top_row and not (grid.headed or grid.delimiter):  # a sheet can have remarks beside the table
            body = [(line, row) for line, row in body if filled(row[: len(top_row)])]
        if not body:
            raise VqpipeError(f"{name} has a header but no rows.")
        header = self._fitted_header([" ".join(as_text(value).split()) for value in top_row], body)
        check_size(name, len(header) * len(body))
        #: Each row's line in the file.
        self.lines = [line for line, _ in body]
        self._columns: dict[str, list[list[Cell]]] = collections.defaultdict(list)
        #: Keys, in order, with the titles as written.
        self.titles: dict[str, str] = {}
        for position, title in enumerate(header):
            column = [row[position] if position < len(row) else "" for _, row in body]
            # Under a header, numbers with no title are an index or someone's workings.
            if column_key(title) or (filled(column) and not (self.has_header and _is_numeric(column))):
                title = title if column_key(title) else f"column_{position + 1}"
                self.titles.setdefault(column_key(title), title)
                self._columns[column_key(title)].append(column)

    def _data(self, rows: list[Line], header: list[Cell], remarks: Remarks) -> list[Line]:
        """Without remarks, repeats of the header, and totals."""
        kept = []
        for line, row in rows:
            first = next((value for value in row if value != ""), "")
            if row == header or (str(row[0]).startswith(("#", "---")) and self._is_prose(row, rows)):
                continue
            if line >= rows[-1][0] - 3 and str(first).rstrip(":").casefold() in _SUMMARY_WORDS:
                remarks.warn(f"{self._place(line)} ('{first}') is taken as a summary row, and left out.")
            else:
                kept.append((line, row))
        return kept

    def _is_prose(self, row: list[Cell], rows: list[Line]) -> bool:
        """Spaces split a remark into cells too, but not into as many as the data has, with numbers among them."""
        is_like_data = len(row) == len(rows[len(rows) // 2][1]) and any(map(is_number, row[1:]))
        return filled(row) == 1 or (self._delimiter == " " and not is_like_data)

    def _fitted_header(self, header: list[str], body: list[Line]) -> list[str]:
        """A title, or "", for each column. A line of text must fit it, or its cells may have slipped."""
        widths = collections.Counter(len(row) for _, row in body)
        if not self.has_header:
            header = [""] * (widths.most_common(1)[0][0] if self._delimiter else max(widths))
        elif self._delimiter in (" ", "\t") and set(widths) == {len(header) + 1} and _begins_with_labels(body):
            header = ["", *header]
        if not self._delimiter:
            return header
        for line, row in body:
            if filled(row[len(header) :]) or (self._delimiter == " " and 1 < len(row) < len(header)):
                fix = f"Put quotes around values that hold '{self._delimiter}'."
                if len(row) < len(header):
                    fix = "Spaces cannot show which is missing, so write NaN in its place."
                others = "the header" if self.has_header else "most lines"
                raise VqpipeError(f"{self._place(line)} has {len(row)} cells, and {others} {len(header)}. {fix}")
        return header

    def _place(self, line: int) -> str:
        return f"{self._unit} {line} of {self.name}"

    def __len__(self) -> int:
        return len(self.lines)

    def first_of(self, candidates: Iterable[str]) -> str | None:
        return next((key for key in map(column_key, candidates) if key in self.titles), None)

    def require(self, name: str, option: str) -> str:
        if (key := self.first_of([name])) is None:
            lack = "has no column" if self.has_header else "has no header row, and so no column"
            raise VqpipeError(
                f"{self.name} {lack} '{name}'.{suggestion(column_key(name), self.titles)} "
                f"{option} takes one of {listed(self.titles.values(), 12)}."
            )
        return key

    def part(self, rows: Sequence[int], keys: Iterable[str]) -> Self:
        """A table of only these rows and columns."""
        part = copy.copy(self)
        part.lines = [self.lines[row] for row in rows]
        part.titles = {key: self.titles[key] for key in keys}
        part._columns = {key: [[cells[row] for row in rows] for cells in self._columns[key]] for key in part.titles}
        return part

    def transposed(self, header: list[str], keys: Iterable[str], remarks: Remarks) -> Table:
        """The columns `keys` as rows, each beginning with its title."""
        chosen, rows = set(keys), [(0, list[Cell](header))]
        for number, (key, title) in enumerate(self.titles.items(), 1):
            if key in chosen:
                rows += [(number, [title, *cells]) for cells in self._columns[key]]
        return Table(self.name, Grid(rows, self._delimiter, headed=True), (), remarks, self._decimal, "Column")

    def _cells(self, key: str) -> list[Cell]:
        first, *others = self._columns[key]
        if any(column != first for column in others):
            raise VqpipeError(f"{self.name} has two different columns named '{self.titles[key]}'. Rename one.")
        return first

    def row(self, number: int, keys: Iterable[str]) -> tuple[str, ...]:
        return tuple(as_text(column[number]) for key in keys for column in self._columns[key])

    def texts(self, key: str) -> list[str]:
        return [as_text(value) for value in self._cells(key)]

    def is_numeric(self, key: str) -> bool:
        return _is_numeric(self._columns[key][0])

    def text_columns(self) -> list[str]:
        """Those that could name the rows."""
        columns = {key: found[0] for key, found in self._columns.items() if len(found) == 1}
        return [key for key, cells in columns.items() if not _is_numeric(cells) and _with_values(cells)]

    def numbers(self, key: str) -> list[float]:
        """NaN for an empty cell."""
        cells = [value if isinstance(value, float) else plain(value) for value in self._cells(key)]
        written = [(n, v) for n, v in zip(self.lines, cells, strict=True) if isinstance(v, str) and v not in NO_VALUE]
        for line, text in written:
            if not NUMBER.fullmatch(text):
                raise VqpipeError(
                    f"{self._place(line)} has '{text}' in the column '{self.titles[key]}', which is not a "
                    "plain number. Correct it or empty the cell."
                )
        grouping = self._grouping_mark(key, written)
        return [value if isinstance(value, float) else _number(value, grouping) for value in cells]

    def _grouping_mark(self, key: str, written: list[tuple[int, str]]) -> str | None:
        """The mark that separates thousands in this column, if any. Where that is not certain, the user must say."""
        for mark in ",.":
            marked = [(line, text) for line, text in written if mark in text]
            if not marked or mark == self._decimal:
                continue
            could_group = all(_MAYBE_GROUPED.fullmatch(text) for _, text in marked)
            if self._decimal and could_group:
                return mark
            if self._decimal or (could_group and self._decimal_mark_of_file != mark):
                line, text = marked[0]
                raise VqpipeError(
                    f"{self._place(line)} has '{text}' in the column '{self.titles[key]}', where '{mark}' "
                    "could mark decimals or thousands. Say which mark is the decimal one with --decimal."
                )
        return None

    @functools.cached_property
    def _decimal_mark_of_file(self) -> str:
        cells = (value for columns in self._columns.values() for value in columns[0] if isinstance(value, str))
        numbers = [text for text in map(plain, cells) if NUMBER.fullmatch(text)]
        certain = {mark for text in numbers if not _MAYBE_GROUPED.fullmatch(text) for mark in ",." if mark in text}
        if certain:
            return "".join(certain)
        return "," if self._delimiter == ";" and any("," in text for text in numbers) else "."


def _begins_with_labels(body: list[Line]) -> bool:
    """Whether each row begins with its number or name, above which R and pandas print no title.

    A trailing gap, or the second word of a name, would also make a row one cell longer than its header.
    """
    if len({row[0] for _, row in body}) < len(body) or any(row[-1] == "" for _, row in body):
        return False
    return all(is_number(row[0]) for _, row in body) or _is_numeric([row[1] for _, row in body])


def _with_values(cells: list[Cell]) -> list[Cell]:
    return [value for value in cells if isinstance(value, float) or plain(value) not in NO_VALUE]


def _is_numeric(cells: list[Cell]) -> bool:
    """Mostly: a stray word among numbers should be reported, not make the column text."""
    sample = _with_values(cells[:: len(cells) // 1000 + 1]) or _with_values(cells)
    return 2 * sum(isinstance(v, float) or bool(_LIKE_A_NUMBER.fullmatch(plain(v))) for v in sample) > len(sample)


def _number(text: str, grouping: str | None) -> float:
    if text in NO_VALUE:
        return math.nan
    return float((text.replace(grouping, "") if grouping else text).replace(",", "."))
