"""Tables as plain text. Rich would draw them too, but importing it would slow every run."""

from __future__ import annotations

import itertools
import shutil
import sys
import textwrap
from collections.abc import Iterable, Sequence

from .messages import printable

_GAP = "  "
_NARROWEST_WRAP = 20


def line_width() -> int:
    """Nothing is wrapped or left out off a terminal."""
    return shutil.get_terminal_size().columns if sys.stdout.isatty() else sys.maxsize


def wrapped(text: str) -> str:
    return textwrap.fill(text, line_width())


def table(headers: Sequence[str], rows: Iterable[Sequence[object]], text_columns: int = 1) -> str:
    """The first `text_columns` are set left, and the rest right. If all are text, the last one wraps."""
    cells = [[printable(cell).split("\n") for cell in row] for row in (headers, *rows)]
    widths = [max(len(line) for cell in column for line in cell) for column in zip(*cells, strict=True)]
    if text_columns == len(headers):
        room = line_width() - sum(widths[:-1]) - len(_GAP) * (len(widths) - 1)
        widths[-1] = min(widths[-1], max(room, _NARROWEST_WRAP))
        for row in cells:
            row[-1] = [part for line in row[-1] for part in textwrap.wrap(line, widths[-1])]
    lines = [
        _GAP.join(
            text.ljust(width) if number < text_columns else text.rjust(width)
            for number, (text, width) in enumerate(zip(line, widths, strict=True))
        ).rstrip()
        for row in cells
        for line in itertools.zip_longest(*row, fillvalue="")
    ]
    lines.insert(1, "-" * (sum(widths) + len(_GAP) * (len(widths) - 1)))
    return "\n".join(lines)
