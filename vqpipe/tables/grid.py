"""A table's cells before anything is known about a header, and what a single cell means."""

from __future__ import annotations

import functools
import math
import numbers
import re
import unicodedata
from typing import Any, NamedTuple, TypeAlias

from ..errors import VqpipeError
from .text import printable
from .writing import FORMULA

#: Text, or a float where the file itself says "number". An empty cell is "".
Cell: TypeAlias = str | float
#: A row's cells, after its line number.
Line: TypeAlias = tuple[int, list[Cell]]

MOST_CELLS = 5_000_000
NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)(e[+-]?\d+)?|[+-]?inf(inity)?")
NO_VALUE = {"", "-", "--", "\u2013", "\u2014", "?", "."}
NO_VALUE |= {"na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "none", "nil"}

_INVISIBLE = re.compile("[\u200b\u200e\u200f\ufeff]")
#: What people type in a number without changing it: a mark between thousands, or a gap after the sign.
_NUMBER_FILLERS = re.compile(r"^'|(?<=\d)[\s'\u2019](?=\d{3}(?!\d))|(?<=^[+-])\s+|\s+(?=%$)")


class Grid(NamedTuple):
    rows: list[Line]
    #: What splits a text file's lines; " " stands for any run of spaces.
    delimiter: str = ""
    sheet: str = ""
    #: Whether the first row is known to be the header, and every other row to be data.
    headed: bool = False
    #: The titles of the columns that a pandas index has become.
    index_titles: tuple[str, ...] = ()


def check_size(name: object, cells: int) -> None:
    if cells > MOST_CELLS:
        raise VqpipeError(
            f"{name} has more than {MOST_CELLS:,} cells, which is the limit for a table. "
            "Save only the rows and columns that are needed."
        )


def cell(value: Any) -> Cell:
    if isinstance(value, str):
        text = tidy(value)
        return text[1:] if text.startswith("'") and FORMULA.match(text) else text
    if isinstance(value, float):
        return "" if math.isnan(value) else float(value)
    if isinstance(value, numbers.Integral) and abs(int(value)) > 2**53:
        return str(value)  # an identifier, which a float would round
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        return cell(float(value))
    if isinstance(value, bytes):
        return cell(value.decode(errors="replace"))
    return "" if value is None else cell(str(value))


def tidy(text: str) -> str:
    if not text.isascii():
        text = _INVISIBLE.sub("", unicodedata.normalize("NFC", text).replace("\xa0", " "))
    return text.strip()


@functools.lru_cache(maxsize=4096)
def column_key(name: str) -> str:
    """Letter case, and the choice of space, hyphen or underscore, do not matter. Nor does a comment's mark."""
    return printable(re.sub(r"[\s_-]+", "_", tidy(name).lstrip("# ").casefold()))


def as_text(value: Cell) -> str:
    return value if isinstance(value, str) else str(int(value)) if value.is_integer() else repr(value)


def plain(value: Cell) -> str:
    """A cell as a number would be written."""
    text = as_text(value).casefold()
    if text.isascii() and " " not in text and "'" not in text:
        return text
    return _NUMBER_FILLERS.sub("", text.replace("\u2212", "-"))


def is_number(value: Cell) -> bool:
    return isinstance(value, float) or bool(NUMBER.fullmatch(plain(value)))


def filled(row: list[Cell]) -> int:
    return len(row) - row.count("")
