"""Text tables: split by tabs, semicolons, bars, commas or spaces."""

from __future__ import annotations

import collections
import csv
import io
import itertools
import re
from collections.abc import Collection, Iterator
from pathlib import Path

from ..errors import VqpipeError
from .grid import Grid, Line, cell, check_size, filled, is_number
from .header import best_match

_DELIMITERS = "\t;|,"
#: Columns that are lined up by wider gaps can hold names with single spaces.
_SPACE, _WIDE_GAP = " ", "  "
_SAMPLE_LINES = 300


def delimited_grid(text: str, path: Path, expected: Collection[str]) -> Grid:
    if stated := re.match(r'"?sep=(.)"?[^\n]*', text, re.IGNORECASE):
        text, delimiter = text[stated.end() :], stated[1]
    else:
        delimiter = _delimiter(text, expected)
    # Counted first, so that a huge file is refused at once.
    if delimiter in (_SPACE, _WIDE_GAP):
        check_size(path, sum(len(line.split()) for line in io.StringIO(text)))
    else:
        check_size(path, text.count(delimiter) + text.count("\n"))
    rows: list[Line] = []
    try:
        rows.extend(_split(text, delimiter))
    except csv.Error as error:
        line = rows[-1][0] + 1 if rows else 1
        raise VqpipeError(f"Line {line} of {path} cannot be read ({error}). Check its quotes.") from error
    return Grid(rows, delimiter[0])


def _split(text: str, delimiter: str) -> Iterator[Line]:
    """The rows that hold anything."""
    lines: Iterator[str] = io.StringIO(text)
    if delimiter in (_SPACE, _WIDE_GAP):
        gap = re.compile(r"\s+" if delimiter == _SPACE else r"\s{2,}|\t")
        lines = (_spaced_line(line, gap) for line in lines)
        delimiter = "\t"
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    for texts in reader:
        if filled(row := [cell(text) for text in texts]):
            yield reader.line_num, row


def _spaced_line(line: str, gap: re.Pattern[str]) -> str:
    """With tabs for the gaps outside quotes. A comment's mark stays with its first word."""
    parts = re.split(r'("[^"]*")', re.sub(r"^#\s+", "#", line.strip()))
    return "".join(part if number % 2 else gap.sub("\t", part) for number, part in enumerate(parts))


def _delimiter(text: str, expected: Collection[str]) -> str:
    """The mark that splits the first lines most evenly. Names can hold spaces, so spaces need better evidence."""
    sample = "".join(itertools.islice(filter(str.strip, io.StringIO(text)), _SAMPLE_LINES))[: 1 << 20]
    samples = {}
    for delimiter in (*_DELIMITERS, _SPACE, _WIDE_GAP):
        try:
            samples[delimiter] = list(_split(sample, delimiter))
        except csv.Error:  # as when a wrong mark leaves a long line in one piece
            samples[delimiter] = []
    mark = max(_DELIMITERS, key=lambda delimiter: (_regularity(samples[delimiter]), _with_numbers(samples[delimiter])))
    spaces = max((_WIDE_GAP, _SPACE), key=lambda delimiter: _regularity(samples[delimiter]))
    return spaces if _spaces_fit_better(samples[spaces], samples[mark], spaces, expected) else mark


def _spaces_fit_better(by_spaces: list[Line], by_mark: list[Line], spaces: str, expected: Collection[str]) -> bool:
    if _regularity(by_spaces) > 2 * _regularity(by_mark):
        return True
    if _regularity(by_spaces) < _regularity(by_mark) or not by_spaces:
        return False
    last = by_spaces[-1][1]
    if any(str(value).endswith(tuple(_DELIMITERS)) for value in last):
        return False  # the spaces only follow the marks
    # A header is as wide as the data, which a title above the table seldom is.
    if titles := best_match([(line, row) for line, row in by_spaces if len(row) == len(last)], expected):
        return titles > best_match(by_mark, expected)
    gain = _with_numbers(by_spaces) - _with_numbers(by_mark)
    return not best_match(by_mark, expected) and (gain > 0 or (gain == 0 and spaces == _WIDE_GAP))


def _regularity(rows: list[Line]) -> int:
    """How many rows agree on a width. The header counts too, which tells semicolons from decimal commas."""
    widths = collections.Counter(len(row) for _, row in rows if len(row) > 1)
    return sum(widths.values()) + max(widths.values(), default=0)


def _with_numbers(rows: list[Line]) -> int:
    return sum(any(map(is_number, row)) for _, row in rows)
