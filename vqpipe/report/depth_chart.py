"""The depth budget over time, with its limits."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ..formatting import format_duration
from ..results.table import RowTable
from .drawing import COLOURS, Chart

_FINE, _FAULTY = COLOURS[0], COLOURS[1]
_DEPTH_FAULTS = {"too_near", "too_far"}
#: More single frames than this would only blur the scenes' bars.
_MOST_DOTS = 400


def depth_chart(diagnosis: Mapping[str, Any], rows: RowTable) -> Chart:
    caption = "Each bar spans a scene's depth, from its nearest things to its farthest."
    chart = Chart("depth", caption, "wide", 3.2)
    axes = chart.figure.subplots()
    frame_time = 1 / (diagnosis["input"]["fps"] or 25)
    scenes = [scene for scene in diagnosis["scenes"] if scene["near"] is not None]
    for is_faulty, colour, label in ((False, _FINE, "within the limits"), (True, _FAULTY, "beyond them")):
        chosen = [scene for scene in scenes if bool(_DEPTH_FAULTS & set(scene["faults"])) == is_faulty]
        if chosen:
            start, end, near, far = (
                np.array([s[key] for s in chosen]) for key in ("first_time", "last_time", "near", "far")
            )
            length = end + frame_time - start
            axes.bar(start, far - near, length, near, align="edge", color=(colour, 0.35), edgecolor=colour, label=label)
    times, near, far = (rows.column(name) for name in ("time", "stereo_near", "stereo_far"))
    lengths = [scene["last"] + 1 - scene["first"] for scene in diagnosis["scenes"]]
    dots = np.isfinite(near) & np.repeat([scene["near"] is not None for scene in diagnosis["scenes"]], lengths)
    if 0 < dots.sum() <= _MOST_DOTS:
        middles = np.tile(times[dots] + frame_time / 2, 2)
        axes.plot(middles, np.r_[near[dots], far[dots]], ".", color="#1c2430", markersize=3, label="measured frames")
    for fault, marker, key, label in (
        ("window", "x", "edge", "window violation"),
        ("depth_jump", "D", "near", "depth jump"),
    ):
        if marked := [scene for scene in scenes if fault in scene["faults"]]:
            at = [s["first_time"] if fault == "depth_jump" else (s["first_time"] + s["last_time"]) / 2 for s in marked]
            axes.plot(at, [s[key] for s in marked], marker, color="black", fillstyle="none", label=label)
    axes.axhline(0, color="black", linewidth=0.7, label="screen")
    limits = [limit for name in sorted(_DEPTH_FAULTS, reverse=True) if (limit := diagnosis["limits"][name]) is not None]
    for number, limit in enumerate(limits):
        label = "limits: " + " and ".join(f"{each:+g}%" for each in limits)
        axes.axhline(limit, color=_FAULTY, linewidth=1, linestyle="--", label=None if number else label)
    axes.use_sticky_edges = False
    axes.margins(y=0.08)
    axes.set_xlim(times[0], times[-1] + frame_time)
    axes.set_ylabel("parallax (% of width)\nin front < 0 < behind")
    if times[-1] - times[0] > 60:
        axes.xaxis.set_major_locator(MaxNLocator(steps=(1, 1.2, 3, 6, 10), integer=True))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda seconds, _: format_duration(seconds)))
    axes.set_xlabel("time" if times[-1] - times[0] > 60 else "time (s)")
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=7, borderpad=0)
    return chart
