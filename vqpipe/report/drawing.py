"""The look of all figures. They are made without pyplot, so no window or global state is involved."""

from __future__ import annotations

import contextlib
import io
import re
import warnings
from collections.abc import Iterator
from typing import Any, Literal

import matplotlib
from matplotlib.figure import Figure

from ..stage import Metric

#: Okabe and Ito's colours, which colour-blind readers can tell apart, and three more.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#882255", "#999933", "#777777")
FIGURE_FORMATS = ("png", "svg", "pdf")

_WIDTHS = {"wide": 11.0, "half": 5.4, "third": 3.55}
_STYLE: Any = {
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e8ebef",
    "legend.frameon": False,
    "text.parse_math": False,  # a $ in a file name is not mathematics
    "svg.hashsalt": "vqpipe",
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
}


@contextlib.contextmanager
def house_style() -> Iterator[None]:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


class Chart:
    """Make and save it under `house_style`."""

    def __init__(self, name: str, caption: str, size: Literal["wide", "half", "third"], height: float) -> None:
        self.name, self.caption, self.size = re.sub(r"[^\w-]+", "_", name), caption, size
        self.figure = Figure((_WIDTHS[size], height), layout="constrained")

    def as_bytes(self, file_format: str) -> bytes:
        undated: Any = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(file_format)
        data = io.BytesIO()
        self.figure.savefig(data, format=file_format, dpi=300, metadata=undated)
        self.figure.set_layout_engine("none")  # laid out once, for all formats
        return data.getvalue()


def axis_label(metric: Metric) -> str:
    return f"{metric.name} ({metric.unit})" if metric.unit else metric.name
