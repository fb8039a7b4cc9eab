"""Charts as figures for papers. They are made without pyplot, so no window or global state is involved."""

from __future__ import annotations

import contextlib
import io
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from ..formatting import format_duration
from ..tables.text import one_line
from .charts import Band, Bars, Chart, Mark, Points, Rules, Trace

FIGURE_FORMATS = ("png", "svg", "pdf")

_WIDTHS = {"wide": 11.0, "half": 5.4, "third": 3.55}
_MARKERS = {"dot": "o", "square": "s", "triangle": "^", "diamond": "D", "ring": "o", "cross": "x", None: ""}
#: About two for each pixel of a printed trace. More rules than this would only make the chart grey.
_MOST_VALUES, _MOST_RULES = 2000, 80
_STYLE: Any = {
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e8ebef",
    "legend.frameon": False,
    "legend.fontsize": 8,
    "legend.columnspacing": 1,
    "legend.handletextpad": 0.3,
    "text.parse_math": False,  # a $ in a file name is not mathematics
    "svg.hashsalt": "vqpipe",
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
}


@contextlib.contextmanager
def house_style() -> Iterator[None]:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def figure_files(chart: Chart, formats: Sequence[str]) -> dict[str, bytes]:
    """The content of the chart's file in each format."""
    files = {}
    with house_style():
        figure = _figure(chart.thinned(_MOST_VALUES))
        for file_format in formats:
            undated: Any = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(file_format)
            figure.savefig(data := io.BytesIO(), format=file_format, dpi=300, metadata=undated)
            files[file_format] = data.getvalue()
    return files


def _figure(chart: Chart) -> Figure:
    heights = [panel.height / 100 for panel in chart.panels]
    figure = Figure((_WIDTHS[chart.size], sum(heights) + 0.1))
    stack = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    key: dict[str, Any] = {}
    for axes, panel in zip(stack, chart.panels, strict=True):
        axes.use_sticky_edges = False
        for mark in panel.marks:
            if (drawn := _draw(axes, mark)) and mark.label:
                key.setdefault(_short(mark.label), drawn)
        axes.set_ylabel(_short(panel.y_label, 40))
        if panel.y_names:
            axes.set_yticks(range(len(panel.y_names)), [*map(_short, panel.y_names)])
            axes.set_ylim(-0.5, len(panel.y_names) - 0.5)
    _set_x_axis(stack[-1], chart)
    if key:
        _add_key(figure, key)
    figure.align_ylabels()
    # A figure that kept its layout engine would be laid out and drawn once more for each format.
    ConstrainedLayoutEngine().execute(figure)
    return figure


def _add_key(figure: Figure, key: dict[str, Any]) -> None:
    """Above the panels, in as many columns as fit. The figure grows by its rows."""
    for columns in range(min(len(key), 8), 0, -1):
        legend = figure.legend(key.values(), key, loc="outside upper right", ncols=columns)
        box = legend.get_window_extent()
        if box.width < 0.97 * figure.bbox.width or columns == 1:
            break
        legend.remove()
    figure.set_figheight(figure.get_figheight() + box.height / figure.dpi)


def _draw(axes: Axes, mark: Mark) -> Any:
    """Returns what stands for the mark in the key."""
    colour = mark.colour
    match mark:
        case Trace():
            marker = "." if mark.x.size < 30 or not mark.is_joined else ""
            line = mark.dash if mark.is_joined else ""
            return axes.plot(mark.x, mark.y, color=colour, linewidth=1, linestyle=line, marker=marker, markersize=3)[0]
        case Points():
            for text, x, y in zip(mark.texts, mark.x, mark.y, strict=False):
                axes.annotate(_short(text), (x, y), xytext=(5, 4), textcoords="offset points")
            look: dict[str, Any] = {"marker": _MARKERS[mark.marker], "linestyle": mark.dash or "", "markersize": 4}
            if mark.marker == "ring":
                look |= {"fillstyle": "none", "markersize": 7}
            return axes.plot(mark.x, mark.y, color=colour, linewidth=1.2, **look)[0]
        case Bars(high=None):
            return axes.hlines(mark.low, mark.left, mark.right, color=colour, linewidth=1.5, zorder=3)
        case Bars(high=np.ndarray() as high):
            sizes = high - mark.low, mark.right - mark.left
            return axes.bar(mark.left, *sizes, mark.low, align="edge", color=(colour, 0.3), edgecolor=colour)
        case Rules() if 0 < mark.at.size <= _MOST_RULES:
            rule = axes.axvline if mark.axis == "x" else axes.axhline
            lines = [rule(at, color=colour, linewidth=0.8, linestyle=mark.dash) for at in mark.at]
            return lines[0]
        case Band():
            span = axes.axvspan if mark.axis == "x" else axes.axhspan
            return span(mark.low, mark.high, color=colour, alpha=mark.opacity, linewidth=0)
    return None


def _set_x_axis(axes: Axes, chart: Chart) -> None:
    axes.set_xlabel(_short(chart.x_label, 40))
    if chart.is_timeline:
        axes.margins(x=0.01)
    if chart.x_axis == "log":
        axes.set_xscale("log")
        low, high = axes.get_xlim()
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high > 8 * low else (1, 1.5, 2, 3, 4, 6, 8)))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda rate, _: f"{rate:,.10g}"))
        axes.xaxis.set_minor_formatter(NullFormatter())
    elif chart.x_axis == "time" and axes.get_xlim()[1] > 60:
        axes.xaxis.set_major_locator(MaxNLocator(steps=(1, 1.2, 3, 6, 10), integer=True))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda seconds, _: format_duration(max(seconds, 0))))
    elif chart.x_axis in ("frame", "reference"):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    elif chart.size == "third":
        axes.xaxis.set_major_locator(MaxNLocator(5))
    if chart.starts_at_zero:
        axes.set(xlim=(0, axes.get_xlim()[1] * 1.2), ylim=(0, axes.get_ylim()[1] * 1.1))


def _short(text: str, most: int = 28) -> str:
    """Names differ mostly at their ends."""
    text = one_line(text)
    return text if len(text) <= most else "…" + text[1 - most :]
