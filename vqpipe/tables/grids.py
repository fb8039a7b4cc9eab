"""A file's cells as rows of text, before anything is known about a header."""

from __future__ import annotations

import collections
import csv
import io
import json
import re
import warnings
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import VqpipeError
from ..remarks import Remarks
from .text import decode_text, read_bytes

_DELIMITERS = "\t;|,"


class Grid(NamedTuple):
    #: Each row with its line number. A cell is text, or a float where the file itself says "number".
    rows: list[tuple[int, list[str | float]]]
    delimiter: str = ""
    sheet: str = ""


def read_grids(path: Path, remarks: Remarks, encoding: str | None) -> list[Grid]:
    """One grid, or one per sheet. The content tells the format, whatever the name says."""
    data = read_bytes(path)
    if data.startswith(b"PK\x03\x04"):
        return _sheets(data, path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise VqpipeError(f"{path} is in the old Excel format. Save it as .xlsx or CSV.")
    text = decode_text(data, path, remarks, encoding)
    if re.match(r"\s*(\{|\[\s*[\[{\]])", text) or path.suffix.lower() == ".json":
        return [_json_grid(text, path)]
    return [_delimited_grid(text, path)]


def cell(value: Any) -> str | float:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else str(value)


def _sheets(data: bytes, path: Path) -> list[Grid]:
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions that we do not read
            book = openpyxl.load_workbook(io.BytesIO(data), data_only=True)
    except Exception as error:  # openpyxl passes on whatever zipfile and the XML parser raise
        raise VqpipeError(f"{path} cannot be read as xlsx ({error}). Save it again as .xlsx or CSV.") from error
    return [
        Grid([(n, [cell(value) for value in row]) for n, row in enumerate(sheet.values, 1)], sheet=sheet.title)
        for sheet in book.worksheets
    ]


def _delimited_grid(text: str, path: Path) -> Grid:
    if stated := re.match(r'"?sep=(.)"?[^\n]*', text, re.IGNORECASE):
        text = text[stated.end() :]
    grids = []
    for delimiter in stated[1] if stated else _DELIMITERS:
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        try:
            grids.append(Grid([(reader.line_num, list(row)) for row in reader], delimiter))
        except csv.Error as error:
            raise VqpipeError(
                f"Line {reader.line_num} of {path} cannot be read ({error}). Check its quotes."
            ) from error
    return max(grids, key=_regularity)


def _regularity(grid: Grid) -> int:
    """How many rows agree on a width. The header counts too, which tells semicolons from decimal commas."""
    widths = collections.Counter(len(row) for _, row in grid.rows if len(row) > 1)
    return sum(widths.values()) + max(widths.values(), default=0)


def _json_grid(text: str, path: Path) -> Grid:
    try:
        document = json.loads(text)
    except ValueError as error:
        try:
            document = [json.loads(line) for line in text.split("\n") if line.strip()]
        except ValueError:
            raise VqpipeError(f"{path} is not valid JSON: {error}.") from error
    records = _records(document)
    if not records:
        raise VqpipeError(f"{path} holds no table. Give a list of objects, one per row.")
    return records_grid(records)


def records_grid(records: list[dict[Any, Any]]) -> Grid:
    columns = list(dict.fromkeys(key for record in records for key in record))
    rows: list[list[Any]] = [[str(key) for key in columns], *([r.get(key) for key in columns] for r in records)]
    return Grid([(n, [cell(value) for value in row]) for n, row in enumerate(rows)])


def _records(document: Any) -> list[dict[Any, Any]]:
    """From a list of rows, bare or wrapped in an object; an object of columns; or an object of named rows."""
    if isinstance(document, list):
        return document if all(isinstance(row, dict) for row in document) else []
    if not isinstance(document, dict) or not document:
        return []
    values = list(document.values())
    if len(lists := [value for value in values if isinstance(value, list) and _records(value)]) == 1:
        return lists[0]
    if all(isinstance(value, list) for value in values) and len(set(map(len, values))) == 1:
        return [dict(zip(document, row, strict=True)) for row in zip(*values, strict=True)]
    if not all(isinstance(value, dict) for value in values):
        return []
    if all(key.isdecimal() for key in values[0]):  # pandas' default: {column: {row number: value}}
        return [{column: cells.get(row) for column, cells in document.items()} for row in values[0]]
    return [{"name": name, **row} for name, row in document.items()]
