"""Tables as plain text, CSV, Markdown, LaTeX and HTML. In each, a user's text stays mere text."""

from __future__ import annotations

import csv
import io
import itertools
import re
import sys
import textwrap
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import listed
from .text import one_line, printable

#: The formats that `-o` can write, by the file's ending.
FORMATS = {".json": "json", ".csv": "csv", ".md": "markdown", ".tex": "latex"}
#: Text that a spreadsheet would run. It is written after an apostrophe, which reading a table takes off.
FORMULA = re.compile(r"'*[=+\-@\t\r]")

_GAP = "  "
_NARROWEST_WRAP = 20
_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"} | {c: "\\" + c for c in "&%$#_{}"}


class TextTable(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]
    footnotes: list[str]
    #: How many of the first columns are set left. The rest hold numbers.
    text_columns: int = 1


def format_by_ending(path: Path, endings: Collection[str] = tuple(FORMATS)) -> tuple[str, list[str]]:
    """The format to write. For an ending that is not among `endings` it is JSON, with a note to that effect."""
    ending = path.suffix.lower()
    if ending in endings:
        return FORMATS[ending], []
    if path.exists() and not path.is_file():  # a pipe or a device, whose name says nothing
        return "json", []
    return "json", [f"{path} is written as JSON, as its ending is none of {listed(endings)}."]


def to_csv(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """Numbers keep full precision, and None is an empty cell."""

    def safe(plain: str) -> str:
        return printable(f"'{plain}" if FORMULA.match(plain) else plain)

    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for row in (header, *rows):
        writer.writerow(safe(value) if isinstance(value, str) else value for value in row)
    return text.getvalue()


def with_interval_ends(record: Mapping[str, Any]) -> dict[str, Any]:
    """Each interval as two fields, such as ci95_low and ci95_high."""
    flat = {}
    for field, value in record.items():
        if field.endswith("ci95"):
            flat[f"{field}_low"], flat[f"{field}_high"] = value or (None, None)
        else:
            flat[field] = value
    return flat


def aligned(
    header: Sequence[str], rows: Iterable[Sequence[object]], text_columns: int, width: int = sys.maxsize
) -> str:
    """The first `text_columns` are set left, and the rest right. If all are text, the last one wraps."""
    cells = [[printable(cell).split("\n") for cell in row] for row in (header, *rows)]
    widths = [max(len(line) for cell in column for line in cell) for column in zip(*cells, strict=True)]
    if text_columns == len(header):
        room = width - sum(widths[:-1]) - len(_GAP) * (len(widths) - 1)
        widths[-1] = min(widths[-1], max(room, _NARROWEST_WRAP))
        for row in cells:
            row[-1] = [part for line in row[-1] for part in textwrap.wrap(line, widths[-1])]
    lines = [
        _GAP.join(
            text.ljust(size) if number < text_columns else text.rjust(size)
            for number, (text, size) in enumerate(zip(line, widths, strict=True))
        ).rstrip()
        for row in cells
        for line in itertools.zip_longest(*row, fillvalue="")
    ]
    lines.insert(1, "-" * (sum(widths) + len(_GAP) * (len(widths) - 1)))
    return "\n".join(lines)


def to_text(tables: Iterable[TextTable]) -> str:
    return "\n\n".join(
        "\n".join([one_line(t.title), aligned(t.header, t.rows, t.text_columns), *map(one_line, t.footnotes)])
        for t in tables
    )


def to_markdown(tables: Iterable[TextTable]) -> str:
    return "\n".join("".join(f"{line}\n" for line in _markdown(table)) for table in tables)


def to_latex(tables: Iterable[TextTable]) -> str:
    return "\n".join("".join(f"{line}\n" for line in _latex(table)) for table in tables)


def to_html(tables: Iterable[TextTable]) -> str:
    """A fragment for a notebook, which brings its own styles."""
    return "\n".join(line for table in tables for line in _html(table))


def _markdown(table: TextTable) -> Iterator[str]:
    def text(plain: str) -> str:
        return re.sub(r"[\\`*|<>\[\]&]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", one_line(plain))

    yield from (f"### {text(table.title)}", "")
    rule = ["---" if number < table.text_columns else "---:" for number in range(len(table.header))]
    for cells in (map(text, table.header), rule, *(map(text, row) for row in table.rows)):
        yield f"| {' | '.join(cells)} |"
    for footnote in table.footnotes:
        yield from ("", text(footnote))


def _latex(table: TextTable) -> Iterator[str]:
    def text(plain: str) -> str:
        # Braces stop two hyphens becoming a dash, and a bracket becoming an argument.
        return "".join(_LATEX.get(c, c) for c in one_line(plain)).replace("--", "-{}-").replace("[", "{[}")

    columns = ("l" * table.text_columns).ljust(len(table.header), "r")
    yield from (r"\begin{table}", r"\centering")
    yield rf"\caption{{{text(' '.join([table.title + '.', *table.footnotes]))}}}"
    yield from (rf"\begin{{tabular}}{{{columns}}}", r"\hline")
    yield " & ".join(map(text, table.header)) + r" \\ \hline"
    yield from (" & ".join(map(text, row)) + r" \\" for row in table.rows)
    yield from (r"\hline", r"\end{tabular}", r"\end{table}")


def _html(table: TextTable) -> Iterator[str]:
    import html

    def element(tag: str, plain: str, side: str = "left") -> str:
        return f'<{tag} style="text-align: {side}">{html.escape(one_line(plain))}</{tag}>'

    def row(tag: str, cells: list[str]) -> str:
        sides = ["left" if number < table.text_columns else "right" for number in range(len(cells))]
        return f"<tr>{''.join(element(tag, cell, side) for cell, side in zip(cells, sides, strict=True))}</tr>"

    yield from ("<table>", element("caption", table.title), f"<thead>{row('th', table.header)}</thead>", "<tbody>")
    yield from (row("td", cells) for cells in table.rows)
    yield from ("</tbody>", "</table>")
    yield from (element("p", footnote) for footnote in table.footnotes)
