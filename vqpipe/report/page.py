"""The parts of a page."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ..diagnosis.limits import Limits
from ..formatting import format_duration
from ..frames import Array
from ..results.summary import Result
from ..sets.differences import ByReferenceFrame
from .charts import Chart, Link


@dataclass(frozen=True, kw_only=True)
class Choices:
    """What the user wants the page to show, as `write_report` describes it."""

    metric: str | None
    worst: int
    against: str | None
    anchor: str | None
    limits: Limits
    pixel_aspect: float | None
    evaluation: Mapping[str, Any] | None


class Cell(NamedTuple):
    text: str
    #: What the column sorts by; None for text.
    value: float | None = None
    #: Smaller print below, line by line.
    details: Sequence[str] = ()
    link: Link | None = None
    #: "good" or "bad" gives it a colour.
    tone: str = ""


class Grid(NamedTuple):
    header: list[str]
    rows: list[list[Cell]]
    #: How many of the first columns are text.
    text_columns: int = 1
    sortable: bool = False


class Strip(NamedTuple):
    """Captioned JPEG pictures, side by side."""

    title: str
    text: str
    #: The first and the last frame that it tells of, and the one that it shows.
    frames: tuple[int, int]
    link: Link
    pictures: list[tuple[str, bytes]]


class Crop(NamedTuple):
    """A part of one view, pixel for pixel."""

    size: tuple[int, int]
    #: Captioned PNG pictures: the reference and the encode, or the only side that there is.
    sides: list[tuple[str, bytes]]
    #: Captioned JPEG pictures of the whole view, which show where the part lies.
    surroundings: list[tuple[str, bytes]]


@dataclass
class Moment:
    """One of the worst frames."""

    link: Link
    title: str
    score: str
    crop: Crop | None = None


class Gallery(NamedTuple):
    """The worst frames of one of `Page.runs`."""

    run: int
    title: str
    moments: list[Moment]
    #: Why it has no pictures.
    remark: str = ""


@dataclass
class Section:
    title: str
    texts: list[str] = field(default_factory=list)
    grid: Grid | None = None
    charts: Sequence[Chart] = ()
    galleries: Sequence[Gallery] = ()
    strips: Sequence[Strip] = ()
    footnotes: Sequence[str] = ()
    quotation: str = ""


class Run(NamedTuple):
    """A run whose frames a page can lead to."""

    name: str
    #: Runs with the same source have the same reference.
    source: str
    result: Result
    #: Where to look first.
    first_look: int = 0

    @property
    def reference_frames(self) -> Array:
        """For each row, the number of its frame in the reference. Offsets and slips make that differ between runs."""
        return ByReferenceFrame(self.result.rows, self.result.inputs).column("frame")


@dataclass
class Page:
    title: str
    subtitle: str
    warnings: list[str] = field(default_factory=list)
    sections: list[Section] = field(default_factory=list)
    runs: list[Run] = field(default_factory=list)

    @property
    def charts(self) -> dict[str, Chart]:
        """By name. Where names clash, as those of two columns may, the later charts are given numbers."""
        charts: dict[str, Chart] = {}
        for number, chart in enumerate(chart for section in self.sections for chart in section.charts):
            while chart.name.casefold() in map(str.casefold, charts):
                chart.name += f"_{number}"
            charts[chart.name] = chart
        return charts


def format_time(seconds: float) -> str:
    """As a player shows it. `formatTime` in templates/elements.js writes the same."""
    if seconds < 60:
        return f"{seconds:.2f} s"
    whole, hundredths = divmod(round(seconds * 100), 100)
    return f"{format_duration(whole)}.{hundredths:02}"
