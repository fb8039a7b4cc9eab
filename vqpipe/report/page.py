"""The parts of a page, and their rendering. All text is escaped by the template."""

from __future__ import annotations

import base64
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import jinja2

from ..version import __version__
from .drawing import Chart


class Cell(NamedTuple):
    text: str
    #: What the column sorts by; None for text.
    value: float | None = None
    #: Smaller print below.
    detail: str = ""


class Grid(NamedTuple):
    header: list[str]
    rows: list[list[Cell]]
    #: How many of the first columns are text.
    text_columns: int = 1
    sortable: bool = False


class Strip(NamedTuple):
    """Captioned JPEG pictures, side by side."""

    title: str
    pictures: list[tuple[str, bytes]]


@dataclass
class Section:
    title: str
    texts: Sequence[str] = ()
    grid: Grid | None = None
    charts: Sequence[Chart] = ()
    strips: Sequence[Strip] = ()
    footnotes: Sequence[str] = ()
    quotation: str = ""


@dataclass
class Page:
    title: str
    subtitle: str
    warnings: list[str] = field(default_factory=list)
    sections: list[Section] = field(default_factory=list)

    @property
    def charts(self) -> list[Chart]:
        return [chart for section in self.sections for chart in section.charts]


def render(page: Page) -> str:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__), autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    templates.filters["base64"] = lambda data: base64.b64encode(data).decode()
    return templates.get_template("page.html").render(page=page, version=__version__)
