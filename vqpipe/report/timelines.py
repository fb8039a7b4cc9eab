"""A metric over the frames of a run."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ..frames import Array
from ..results.pooling import Score
from ..results.rows import EYES
from ..results.scenes import worst_scene
from ..results.series import extremes
from ..results.table import RowTable
from ..stage import Metric
from .drawing import COLOURS, Chart, axis_label

#: About one to a pixel. A longer run is drawn as the range of each stretch, so no single frame is lost.
_BINS = 500


def timeline(metric: Metric, score: Score, rows: RowTable, scenes: Sequence[dict[str, Any]]) -> Chart:
    frames, has_views = rows.column("frame"), score.left is not None
    caption = metric.description or metric.name
    if frames.size > 2 * _BINS:
        caption += f". Bands span the lowest and highest of every {frames.size // _BINS} or so frames"
    chart = Chart(f"timeline_{metric.name}", caption + ".", "wide", 2.9 if has_views else 2.1)
    if has_views:
        top, bottom = chart.figure.subplots(2, sharex=True, height_ratios=(2.4, 1))
        left, right = (rows.column(f"{metric.name}_{eye}") for eye in EYES)
        for values, eye, colour in zip((left, right), EYES, COLOURS, strict=False):
            _trace(top, frames, values, colour, eye)
        _trace(bottom, frames, left - right, "#5b6675", None)
        bottom.axhline(0, color="black", linewidth=0.6)
        bottom.set_ylabel("left - right")
    else:
        top = bottom = chart.figure.subplots()
        _trace(top, frames, rows.column(metric.name), COLOURS[0], "per frame")
    if len(scenes) > 1:
        _scene_scores(top, metric, scenes)
    top.axhline(score.score or 0, color="black", linewidth=0.8, linestyle="--", label="sequence score")
    if score.ci95:
        top.axhspan(*score.ci95, color="black", alpha=0.07, linewidth=0, label="its 95% interval")
    if score.worst_frame is not None:
        worst = score.min if metric.higher_is_better else score.max
        top.plot(
            score.worst_frame, worst, "o", color="black", fillstyle="none", label=f"worst: frame {score.worst_frame}"
        )
    top.set_ylabel(axis_label(metric))
    top.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=7, borderpad=0)
    bottom.set_xlabel("frame")
    bottom.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    bottom.margins(x=0.01)
    chart.figure.align_ylabels()
    return chart


def _scene_scores(axes: Axes, metric: Metric, scenes: Sequence[dict[str, Any]]) -> None:
    edges = np.array([scenes[0]["first"] - 1, *(scene["last"] for scene in scenes)]) + 0.5
    scores = np.array([scene[metric.name] for scene in scenes], float)
    axes.stairs(scores, edges, baseline=None, color=COLOURS[2], linewidth=1.4, zorder=3, label="scene score")
    if worst := worst_scene(scenes, metric):
        axes.axvspan(worst["first"] - 0.5, worst["last"] + 0.5, color=COLOURS[4], alpha=0.15, label="worst scene")


def _trace(axes: Axes, frames: Array, values: Array, colour: str, label: str | None) -> None:
    if frames.size <= 2 * _BINS:
        axes.plot(frames, values, color=colour, linewidth=1.1, marker="." if frames.size < 30 else "", label=label)
        return
    starts, lows, highs = extremes(values, _BINS)
    middles = (frames[starts] + frames[np.append(starts[1:], frames.size) - 1]) / 2
    axes.fill_between(middles, lows, highs, color=colour, alpha=0.55, linewidth=0.8, label=label)
