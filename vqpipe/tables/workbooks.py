"""Excel workbooks, new and old: a grid per sheet."""

from __future__ import annotations

import contextlib
import io
import warnings
import zipfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from ..errors import VqpipeError
from .grid import Grid, Line, cell, check_size, filled
from .text import MOST_BYTES

_EXCEL_ROWS = 1 << 20


def xlsx_grids(data: bytes, path: Path) -> list[Grid]:
    import openpyxl

    try:
        _check_archive(data, path)
        # Read-only mode streams the cells that exist. The other makes one for every place up to the farthest.
        with (
            warnings.catch_warnings(action="ignore"),  # about styles and extensions that we do not read
            contextlib.closing(openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)) as book,
        ):
            for sheet in book.worksheets:
                sheet.reset_dimensions()
            return _grids(path, {sheet.title: sheet.values for sheet in book.worksheets})
    except VqpipeError:
        raise
    except Exception as error:  # openpyxl passes on whatever zipfile and the XML parser raise
        raise VqpipeError(f"{path} cannot be read as xlsx ({error}). Save it again as .xlsx or CSV.") from error


def _check_archive(data: bytes, path: Path) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        sizes = {member.filename: member.file_size for member in archive.infolist()}
    if "content.xml" in sizes:
        raise VqpipeError(f"{path} is an OpenDocument file. Save it as .xlsx or CSV.")
    if "[Content_Types].xml" not in sizes:
        raise VqpipeError(f"{path} is a ZIP archive, and no workbook. Unpack it, and give the table in it.")
    if sum(size for name, size in sizes.items() if not name.startswith("xl/media/")) > MOST_BYTES:
        raise VqpipeError(
            f"{path} unpacks to more than {MOST_BYTES >> 20} MB, which is the limit for a table. "
            "Save only the sheet that is needed, as CSV."
        )


def xls_grids(data: bytes, path: Path) -> list[Grid]:
    import xlrd

    def value(found: Any) -> Any:
        """Errors and truth values are stored as small numbers, which must not pass for scores."""
        if found.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[found.value]
        if found.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(found.value, book.datemode)
        return bool(found.value) if found.ctype == xlrd.XL_CELL_BOOLEAN else found.value

    try:
        book = xlrd.open_workbook(file_contents=data, ragged_rows=True, logfile=io.StringIO())
        return _grids(path, {s.name: ([*map(value, row)] for row in s.get_rows()) for s in book.sheets()})
    except VqpipeError:
        raise
    except Exception as error:  # xlrd trips over damage in many ways
        raise VqpipeError(
            f"{path} cannot be read as an old Excel workbook ({error}). It may be damaged, or have a password. "
            "Save it again as .xlsx or CSV."
        ) from error


def _grids(path: Path, sheets: dict[str, Iterable[Sequence[Any]]]) -> list[Grid]:
    grids, cells = [], 0
    for title, values in sheets.items():
        rows: list[Line] = []
        for line, row in enumerate(values, 1):
            if line > _EXCEL_ROWS:
                raise ValueError(f"it has more than {_EXCEL_ROWS:,} rows")
            if row and filled(kept := [cell(value) for value in _without_empty_end(row)]):
                rows.append((line, kept))
                check_size(path, cells := cells + len(kept))
        grids.append(Grid(rows, sheet=title))
    return grids


def _without_empty_end(row: Sequence[Any]) -> Sequence[Any]:
    """Formatting can stretch every row to 16,384 places, so this does not step through the empty ones."""
    remaining, end = len(row) - row.count(None), 0
    while remaining:
        remaining -= row[end] is not None
        end += 1
    return row[:end]
