"""A table with a header: its columns by tolerant names, as text or as numbers."""

from __future__ import annotations

import collections
import math
import re
import unicodedata
from collections.abc import Collection, Iterable
from pathlib import Path

from ..errors import VqpipeError, listed, suggestion
from ..remarks import Remarks
from .grids import Grid, read_grids
from .writing import FORMULA

_HEADER_DEPTH = 30
_NO_VALUE = {"", "-", "--", "\u2013", "\u2014", "?", ".", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "nil"}
_SUMMARY_WORDS = {"total", "totals", "grand total", "sum", "mean", "average", "avg"}
_NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)(e[+-]?\d+)?|[+-]?inf(inity)?")
#: 1,234 or 1.234: a decimal, or a thousand and more.
_MAYBE_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


def column_key(name: str) -> str:
    """Letter case, and the choice of space, hyphen or underscore, do not matter."""
    return re.sub(r"[\s_-]+", "_", tidy(name).casefold())


def tidy(text: str) -> str:
    text = unicodedata.normalize("NFC", text).replace("\xa0", " ")
    return re.sub("[\u200b\u200e\u200f\ufeff]", "", text).strip()


class Table:
    def __init__(self, name: str, grid: Grid, expected: Collection[str], remarks: Remarks, decimal: str | None) -> None:
        self.name = f"{name} (sheet {grid.sheet})" if grid.sheet else name
        self._delimiter, self._decimal = grid.delimiter, decimal
        rows = [(line, [_text_tidied(value) for value in row]) for line, row in grid.rows]
        rows = [(line, row) for line, row in rows if _filled(row)]
        top = _header_position([row for _, row in rows], expected)
        if top is None:
            raise VqpipeError(f"{self.name} has no header row above its data. Add one that names the columns.")
        header = [_as_text(value).lstrip("# ") for value in rows[top][1]]
        self._positions: dict[str, list[int]] = collections.defaultdict(list)
        for position, title in enumerate(header):
            if title:
                self._positions[column_key(title)].append(position)
        #: Keys, in order, with the titles as written.
        self.titles = {key: header[positions[0]] for key, positions in self._positions.items()}
        self.lines: list[int] = []
        self._rows: list[list[str | float]] = []
        for line, row in rows[top + 1 :]:
            first = next(value for value in row if value != "")
            is_remark = _filled(row) == 1 and str(row[0]).startswith(("#", "---"))
            if is_remark or row == rows[top][1]:
                continue
            if str(first).rstrip(":").casefold() in _SUMMARY_WORDS and line >= rows[-1][0] - 3:
                remarks.warn(f"Line {line} of {self.name} ('{first}') is taken as a summary row, and left out.")
            elif _filled(row[len(header) :]):
                raise VqpipeError(
                    f"Line {line} of {self.name} has {len(row)} cells, and the header {len(header)}. "
                    f"Put quotes around values that hold '{grid.delimiter}'."
                )
            else:
                self.lines.append(line)
                self._rows.append(row + [""] * (len(header) - len(row)))
        if not self._rows:
            raise VqpipeError(f"{self.name} has a header but no rows.")

    def __len__(self) -> int:
        return len(self._rows)

    def first_of(self, candidates: Iterable[str]) -> str | None:
        return next((key for key in map(column_key, candidates) if key in self.titles), None)

    def require(self, name: str, option: str) -> str:
        if (key := self.first_of([name])) is None:
            raise VqpipeError(
                f"{self.name} has no column '{name}'.{suggestion(column_key(name), self.titles)} "
                f"{option} takes one of {listed(self.titles.values(), 12)}."
            )
        return key

    def _cells(self, key: str) -> list[str | float]:
        columns = [[row[position] for row in self._rows] for position in self._positions[key]]
        if any(column != columns[0] for column in columns):
            raise VqpipeError(f"{self.name} has two different columns named '{self.titles[key]}'. Rename one.")
        return columns[0]

    def texts(self, key: str) -> list[str]:
        return [_as_text(value) for value in self._cells(key)]

    def is_numeric(self, key: str) -> bool:
        """Mostly: a stray word among numbers should be reported, not make the column text."""
        cells = [value for value in self._cells(key) if _plain(value) not in _NO_VALUE]
        return 2 * sum(bool(re.match(r"[+-]?[.,]?\d[\d.,e+%-]*$", _plain(value))) for value in cells) > len(cells)

    def numbers(self, key: str) -> list[float]:
        """NaN for an empty cell."""
        cells = self._cells(key)
        written = [(line, _plain(v)) for line, v in zip(self.lines, cells, strict=True) if isinstance(v, str)]
        written = [(line, text) for line, text in written if text not in _NO_VALUE]
        for line, text in written:
            if not _NUMBER.fullmatch(text):
                raise VqpipeError(
                    f"Line {line} of {self.name} has '{text}' in the column '{self.titles[key]}', which is not a "
                    "plain number. Correct it or empty the cell."
                )
        grouping = self._grouping_mark(key, written)
        return [value if isinstance(value, float) else _number(_plain(value), grouping) for value in cells]

    def _grouping_mark(self, key: str, written: list[tuple[int, str]]) -> str | None:
        """The mark that separates thousands in this column, if any. Where that is not certain, the user must say."""
        for mark in ",.":
            marked = [(line, text) for line, text in written if mark in text]
            if not marked or mark == self._decimal:
                continue
            could_group = all(_MAYBE_GROUPED.fullmatch(text) for _, text in marked)
            if self._decimal and could_group:
                return mark
            if self._decimal or (could_group and self._decimal_mark_of_file() != mark):
                line, text = marked[0]
                raise VqpipeError(
                    f"Line {line} of {self.name} has '{text}' in the column '{self.titles[key]}', where '{mark}' "
                    "could mark decimals or thousands. Say which mark is the decimal one with --decimal."
                )
        return None

    def _decimal_mark_of_file(self) -> str:
        texts = [_plain(value) for row in self._rows for value in row if isinstance(value, str)]
        numbers = [text for text in texts if _NUMBER.fullmatch(text)]
        certain = {mark for text in numbers if not _MAYBE_GROUPED.fullmatch(text) for mark in ",." if mark in text}
        if certain:
            return "".join(certain)
        return "," if self._delimiter == ";" and any("," in text for text in numbers) else "."


def read_table(
    path: Path,
    expected: Collection[str],
    remarks: Remarks,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Table:
    """`expected` are likely column names. They tell the header from a title, and choose among sheets."""
    if decimal not in (None, ".", ","):
        raise VqpipeError(f"--decimal takes . or , and not '{decimal}'.")
    expected = set(map(column_key, expected))
    grids = read_grids(path, remarks, encoding)
    if sheet and grids[0].sheet:
        names = [grid.sheet for grid in grids]
        grids = [grid for grid in grids if column_key(grid.sheet) == column_key(sheet)]
        if not grids:
            raise VqpipeError(f"{path} has no sheet '{sheet}'. --sheet takes one of {listed(names)}.")
    grids = [grid for grid in grids if any(_filled(row) for _, row in grid.rows)]
    if not grids:
        raise VqpipeError(f"{path} is empty. Check the path.")
    best = max(grids, key=lambda grid: max(_matches(row, expected) for _, row in grid.rows[:_HEADER_DEPTH]))
    if len(grids) > 1:
        remarks.note(f"{path} has several sheets, and '{best.sheet}' is used. --sheet chooses another.")
    return Table(str(path), best, expected, remarks, decimal)


def _header_position(rows: list[list[str | float]], expected: Collection[str]) -> int | None:
    """The row that names the most expected columns; else the first that is as wide as the data and not numbers."""
    if not rows:
        return None
    usual = collections.Counter(map(_filled, rows)).most_common(1)[0][0]
    wide = [n for n, row in enumerate(rows[:_HEADER_DEPTH]) if _filled(row) >= min(usual, max(usual - 1, 2))]
    best = max(wide, key=lambda n: _matches(rows[n], expected), default=None)
    if best is not None and _matches(rows[best], expected):
        return best
    return next((n for n in wide if not any(_NUMBER.fullmatch(_plain(value)) for value in rows[n])), None)


def _matches(row: list[str | float], expected: Collection[str]) -> int:
    return len({column_key(str(value).lstrip("# ")) for value in row} & set(expected))


def _filled(row: list[str | float]) -> int:
    return sum(value != "" for value in row)


def _text_tidied(value: str | float) -> str | float:
    if isinstance(value, float):
        return "" if math.isnan(value) else value
    text = tidy(value)
    return text[1:] if text.startswith("'") and FORMULA.match(text) else text


def _as_text(value: str | float) -> str:
    return value if isinstance(value, str) else str(int(value)) if value.is_integer() else repr(value)


def _number(text: str, grouping: str | None) -> float:
    if text in _NO_VALUE:
        return math.nan
    return float((text.replace(grouping, "") if grouping else text).replace(",", "."))


def _plain(value: str | float) -> str:
    """A cell as a number would be written."""
    return re.sub(r"[\s']", "", _as_text(value).casefold().replace("\u2212", "-"))
