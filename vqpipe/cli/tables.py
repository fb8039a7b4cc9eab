"""Tables for the terminal. Rich would draw them too, but importing it would slow every run."""

from __future__ import annotations

import shutil
import sys
import textwrap
from collections.abc import Iterable, Sequence

from ..tables.writing import aligned


def line_width() -> int:
    """Nothing is wrapped or left out off a terminal."""
    return shutil.get_terminal_size().columns if sys.stdout.isatty() else sys.maxsize


def wrapped(text: str) -> str:
    return textwrap.fill(text, line_width())


def table(headers: Sequence[str], rows: Iterable[Sequence[object]], text_columns: int = 1) -> str:
    """`aligned`, within the width of the terminal."""
    return aligned(headers, rows, text_columns, line_width())
