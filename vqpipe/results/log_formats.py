"""Which format a log has, and a row as a line of CSV and back."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from ..errors import VqpipeError
from .rows import COLUMN_TYPES, Row

SUFFIXES = (".jsonl", ".csv")

_CSV_WORDS = {"": None, "true": True, "false": False}


def check_suffix(path: Path) -> None:
    if path.suffix.lower() not in SUFFIXES:
        raise VqpipeError(f"The log {path} must end in .jsonl or .csv. For the summary as JSON, use -o.")


def is_csv(path: Path) -> bool:
    return path.suffix.lower() == ".csv"


def csv_header(columns: Sequence[str]) -> bytes:
    return ",".join(columns).encode() + b"\n"


def csv_line(row: Row) -> bytes:
    return ",".join("" if value is None else repr(value).lower() for value in row.values()).encode() + b"\n"


def parse_csv_line(line: bytes, columns: Sequence[str]) -> Row:
    cells = zip(columns, line.decode().strip().lower().split(","), strict=True)
    return {
        name: _CSV_WORDS[cell] if cell in _CSV_WORDS else COLUMN_TYPES.get(name, float)(cell) for name, cell in cells
    }
