"""A chart as data. figures.py draws it for papers, and templates/charts.js draws it on the page."""

from __future__ import annotations

import base64
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from ..frames import Array
from ..results.series import thinned
from ..stage import Metric
from ..tables.text import one_line

#: Okabe and Ito's colours, which colour-blind readers can tell apart, and three more.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#882255", "#999933", "#332288", "#777777")
INK, GREY = "#1c2430", "#5b6675"

Dash: TypeAlias = Literal["solid", "dashed", "dotted", "dashdot"]
Marker: TypeAlias = Literal["dot", "square", "triangle", "diamond", "ring", "cross"]
#: What tells lines and points apart where colours do not.
DASHES: tuple[Dash, ...] = ("solid", "dashed", "dotted", "dashdot")
MARKERS: tuple[Marker, ...] = ("dot", "square", "triangle", "diamond")


def colour(number: int) -> str:
    return COLOURS[number % len(COLOURS)]


class Link(NamedTuple):
    """Where a click leads: to one of `Page.runs`, and to its worst frame unless another is named."""

    run: int
    frame: int | None = None


@dataclass(kw_only=True)
class Mark:
    #: For the key. Marks with the same label are listed once, and marks without one are not listed.
    label: str = ""
    colour: str = INK


@dataclass(kw_only=True)
class Trace(Mark):
    """A value for each frame of one of `Page.runs`."""

    x: Array
    y: Array
    run: int
    #: The frames' numbers in that run, where `x` is something else.
    frames: Array | None = None
    #: What the tip under the pointer calls it, if not by its label.
    name: str = ""
    dash: Dash = "solid"
    is_joined: bool = True

    def thinned(self, most: int) -> Trace:
        kept = thinned(self.y, most)
        return replace(self, x=self.x[kept], y=self.y[kept], frames=None if self.frames is None else self.frames[kept])


@dataclass(kw_only=True)
class Points(Mark):
    x: Array
    y: Array
    marker: Marker | None = "dot"
    #: Of the line that joins them, if one does.
    dash: Dash | None = None
    #: For each point, the lines of its tip.
    tips: Sequence[Sequence[str]] = ()
    links: Sequence[Link | None] = ()
    #: For each point, words to print beside it.
    texts: Sequence[str] = ()


@dataclass(kw_only=True)
class Bars(Mark):
    """Each reaches from `left` to `right`, and from `low` to `high`. Without `high` they are lines."""

    left: Array
    right: Array
    low: Array
    high: Array | None = None
    tips: Sequence[Sequence[str]] = ()
    links: Sequence[Link | None] = ()


@dataclass(kw_only=True)
class Rules(Mark):
    """Lines right across the chart, at these places on one axis."""

    axis: Literal["x", "y"]
    at: Array
    dash: Dash = "solid"


@dataclass(kw_only=True)
class Band(Mark):
    """A shade right across the chart, over this range of one axis."""

    axis: Literal["x", "y"]
    low: float
    high: float
    opacity: float = 0.07


@dataclass
class Panel:
    """Panels lie one above the other, and share their x axis."""

    y_label: str
    marks: list[Mark]
    #: In CSS pixels, of which a printed figure has a hundred to the inch.
    height: int
    #: Names for the values 0, 1, 2 ... of the y axis.
    y_names: Sequence[str] = ()


@dataclass(kw_only=True)
class Chart:
    #: That of its files.
    name: str
    caption: str
    size: Literal["wide", "half", "third"]
    x_label: str
    panels: list[Panel]
    #: The last three make it a timeline: a run's frames, the frames of a reference that runs share, or seconds.
    x_axis: Literal["linear", "log", "frame", "reference", "time"] = "linear"
    starts_at_zero: bool = False
    #: For its traces' tips: how many decimals, and the time of x = 0 with the seconds per frame, if they are steady.
    decimals: int = 4
    clock: tuple[float, float] | None = None
    #: In a section of many charts, what chooses this one: a word for each row of tabs.
    tabs: Sequence[str] = field(default_factory=tuple)

    def __post_init__(self) -> None:
        self.name = re.sub(r"[^\w-]+", "_", self.name)[:100]

    @property
    def is_timeline(self) -> bool:
        return self.x_axis in ("frame", "reference", "time")

    @property
    def traces(self) -> list[Trace]:
        return [mark for panel in self.panels for mark in panel.marks if isinstance(mark, Trace)]

    def thinned(self, most: int) -> Chart:
        """With no more than about `most` values in each trace."""
        panels = [
            replace(panel, marks=[mark.thinned(most) if isinstance(mark, Trace) else mark for mark in panel.marks])
            for panel in self.panels
        ]
        return replace(self, panels=panels)


def axis_label(metric: Metric) -> str:
    return f"{metric.name} ({metric.unit})" if metric.unit else metric.name


def as_json(value: Any) -> Any:
    """A chart, or any part of one, as the page reads it. All its text is made printable here."""
    if isinstance(value, Chart | Panel | Mark):
        return {"kind": type(value).__name__} | {name: as_json(item) for name, item in vars(value).items()}
    if isinstance(value, np.ndarray):
        is_counting = bool(np.all((value >= 0) & (value < 1 << 32) & (value == np.round(value))))
        kind = "u4" if is_counting else "f8"
        return {kind: base64.b64encode(value.astype(f"<{kind}").tobytes()).decode()}
    if isinstance(value, list | tuple):
        return [as_json(item) for item in value]
    return one_line(value) if isinstance(value, str) else value
