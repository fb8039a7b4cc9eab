"""`read_table`: from a file of any kind to a `Table`."""

from __future__ import annotations

import re
from collections.abc import Collection
from pathlib import Path

from ..errors import VqpipeError, listed
from ..remarks import Remarks
from .delimited import delimited_grid
from .grid import Grid, column_key, filled
from .header import best_match, is_transposed, transposed
from .objects import json_grid
from .table import Table
from .text import decode_text, read_bytes
from .workbooks import xls_grids, xlsx_grids

#: Files that are taken for tables, by how they begin.
_UNREAD = {
    rb"%PDF": "a PDF",
    rb"\x1f\x8b": "compressed with gzip",
    rb"\x89HDF": "an HDF5 file",
    rb"\x93NUMPY": "a NumPy file",
    rb"PAR1\x15": "a Parquet file",
    rb"(?i)(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html|table)": "HTML or XML",
    rb"version https://git-lfs": "a Git LFS pointer, and not the file that it stands for",
}


def read_table(
    path: Path,
    expected: Collection[str],
    remarks: Remarks,
    *,
    value_titles: Collection[str] = (),
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Table:
    """`expected` are likely column names. They tell the header from a title, and choose among sheets.

    `value_titles` are those among them that head numbers. They show whether the table lies on its side.
    """
    expected, value_titles = set(map(column_key, expected)), set(map(column_key, value_titles))
    grids = _grids(path, expected, remarks, encoding)
    if sheet and grids and grids[0].sheet:
        names = [grid.sheet for grid in grids]
        grids = [grid for grid in grids if column_key(grid.sheet) == column_key(sheet)]
        if not grids:
            raise VqpipeError(f"{path} has no sheet '{sheet}'. --sheet takes one of {listed(names)}.")
    grids = [found for found in map(without_empty_rows, grids) if found.rows]
    if not grids:
        raise VqpipeError(f"{path} is empty. Check the path.")
    grid = max(grids, key=lambda grid: best_match(grid.rows, expected))
    if len(grids) > 1:
        remarks.note(f"{path} has several sheets, and '{grid.sheet}' is used. --sheet chooses another.")
    name = f"{path} (sheet {grid.sheet})" if grid.sheet else str(path)
    return upright_table(name, grid, expected, value_titles, remarks, decimal)


def without_empty_rows(grid: Grid) -> Grid:
    """Under a known header, an empty row is data: it keeps the others in their places."""
    return grid if grid.headed else grid._replace(rows=[(line, row) for line, row in grid.rows if filled(row)])


def upright_table(
    name: str,
    grid: Grid,
    expected: Collection[str],
    value_titles: Collection[str],
    remarks: Remarks,
    decimal: str | None,
) -> Table:
    if not is_transposed(grid.rows, value_titles):
        return Table(name, grid, expected, remarks, decimal, "Row" if grid.headed else "Line")
    remarks.note(f"{name} has its titles down the first column, and is read transposed.")
    grid = Grid(transposed(grid.rows, name, grid.delimiter), grid.delimiter)
    return Table(name, grid, expected, remarks, decimal, "Column")


def _grids(path: Path, expected: Collection[str], remarks: Remarks, encoding: str | None) -> list[Grid]:
    """One grid, or one per sheet. The content tells the format, whatever the name says."""
    data = read_bytes(path)
    if data.startswith(b"PK\x03\x04"):
        return xlsx_grids(data, path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        return xls_grids(data, path)
    if re.match(rb"MATLAB \d\.\d MAT-file", data) or (path.suffix.lower() == ".mat" and b"\0" in data[:4]):
        from .matlab import matlab_grids

        return matlab_grids(data, path)
    for start, kind in _UNREAD.items():
        if re.match(start, data):
            raise VqpipeError(f"{path} is {kind}. Give the table as CSV, text, JSON, xlsx, xls or MATLAB.")
    text = decode_text(data, path, remarks, encoding)
    if re.match(r"\s*(\{|\[\s*[\[{\]])", text) or path.suffix.lower() == ".json":
        return [json_grid(text, path)]
    return [delimited_grid(text, path, expected)]
