"""A metric over the frames of a run, or of several encodes of one reference."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..formatting import format_number
from ..frames import Array
from ..results.rows import EYES
from ..results.scenes import worst_scene
from ..results.summary import Result
from ..stage import Metric
from .charts import (
    COLOURS,
    DASHES,
    GREY,
    INK,
    Band,
    Bars,
    Chart,
    Link,
    Mark,
    Panel,
    Points,
    Rules,
    Trace,
    axis_label,
    colour,
)
from .page import Run

_CUT_COLOUR = "#a5aeba"


def run_timeline(result: Result, metric: Metric, worst: Sequence[tuple[int, float]]) -> Chart:
    """Each eye's values and the gap between them. `worst` are the frames to ring, with their values."""
    rows, score, scenes = result.rows, result[metric.name], result.scenes or []
    frames = rows.column("frame")
    marks: list[Mark] = []
    panels = [Panel(axis_label(metric), marks, 230)]
    if score.left is None:
        marks.append(Trace(x=frames, y=rows.column(metric.name), run=0, label="per frame", colour=colour(0)))
    else:
        left, right = (rows.column(f"{metric.name}_{eye}") for eye in EYES)
        for number, values in enumerate((left, right)):
            marks.append(Trace(x=frames, y=values, run=0, label=EYES[number], colour=colour(number)))
        gap = Trace(x=frames, y=left - right, run=0, name="left - right", colour=GREY)
        panels = [Panel(axis_label(metric), marks, 180), Panel(gap.name, [Rules(axis="y", at=np.zeros(1)), gap], 110)]
    marks.append(Rules(axis="y", at=np.array([score.score]), dash="dashed", label="score"))
    if score.ci95:
        marks.append(Band(axis="y", low=score.ci95[0], high=score.ci95[1], colour=GREY, label="95% interval"))
    if len(scenes) > 1:
        marks += _scene_marks(metric, scenes)
    if worst:
        marks.append(_rings(metric, [(Link(0, frame), frame, value, "") for frame, value in worst]))
    return Chart(
        name=f"timeline_{metric.name}",
        caption=f"{metric.description or metric.name}.",
        size="wide",
        x_label="frame",
        x_axis="frame",
        panels=panels,
        decimals=_decimals(score.score, metric),
        clock=_clock(frames, rows.column("time")),
        tabs=[metric.name],
    )


def shared_timeline(
    runs: Mapping[int, Run], metric: Metric, worst: Mapping[int, Sequence[tuple[int, float]]], source: str | None
) -> Chart:
    """Encodes of one reference, by their places in `Page.runs`. `source` names it, where a set has several."""
    marks: list[Mark] = []
    rings = []
    for order, (number, run) in enumerate(runs.items()):
        frames, places = run.result.rows.column("frame"), run.reference_frames
        marks.append(
            Trace(
                x=places,
                y=run.result.rows.column(metric.name),
                run=number,
                frames=None if np.array_equal(frames, places) else frames,
                label=run.name,
                colour=colour(order),
                dash=DASHES[order // len(COLOURS) % len(DASHES)],
            )
        )
        rings += [
            (Link(number, frame), places[np.searchsorted(frames, frame)], value, run.name)
            for frame, value in worst.get(number, ())
        ]
    longest = max(runs.values(), key=lambda run: run.result.frames)
    places, rows = longest.reference_frames, longest.result.rows
    if starts := [scene["first"] for scene in (longest.result.scenes or [])[1:]]:
        marks.append(_cuts(places[np.searchsorted(rows.column("frame"), starts)]))
    if rings:
        marks.append(_rings(metric, rings))
    return Chart(
        name=f"timeline_{metric.name}" if source is None else f"timeline_{metric.name}_{source}",
        caption=f"{metric.description or metric.name}.",
        size="wide",
        x_label="frame of the reference",
        x_axis="reference",
        panels=[Panel(axis_label(metric), marks, 240)],
        decimals=_decimals(longest.result[metric.name].score, metric),
        clock=_clock(places, rows.column("time")),
        tabs=[metric.name] if source is None else [source, metric.name],
    )


def _scene_marks(metric: Metric, scenes: Sequence[dict[str, Any]]) -> list[Mark]:
    firsts, lasts, scores = (np.array([s[key] for s in scenes], float) for key in ("first", "last", metric.name))
    marks: list[Mark] = [
        _cuts(firsts[1:]),
        Bars(left=firsts - 0.5, right=lasts + 0.5, low=scores, colour=COLOURS[2], label="scene score"),
    ]
    if worst := worst_scene(scenes, metric):
        low, high = worst["first"] - 0.5, worst["last"] + 0.5
        marks.append(Band(axis="x", low=low, high=high, colour=COLOURS[4], opacity=0.14, label="worst scene"))
    return marks


def _cuts(first_frames: Array) -> Rules:
    return Rules(axis="x", at=first_frames - 0.5, colour=_CUT_COLOUR, label="cut")


def _rings(metric: Metric, frames: Sequence[tuple[Link, float, float, str]]) -> Points:
    """Each frame comes with its place on both axes, and the name of its encode if there are several."""
    return Points(
        x=np.array([x for _, x, _, _ in frames]),
        y=np.array([y for _, _, y, _ in frames]),
        marker="ring",
        colour=INK,
        label="worst frames",
        tips=[
            [f"Frame {link.frame}, one of the worst", f"{name or metric.name}: {format_number(y, metric)}"]
            for link, _, y, name in frames
        ],
        links=[link for link, *_ in frames],
    )


def _decimals(score: float | None, metric: Metric) -> int:
    return len(format_number(score or 0, metric).partition(".")[2])


def _clock(frames: Array, times: Array) -> tuple[float, float] | None:
    """None where the frames do not come at a steady rate."""
    if frames[-1] <= frames[0]:
        return None
    period = (times[-1] - times[0]) / (frames[-1] - frames[0])
    start = times[0] - period * frames[0]
    return (float(start), float(period)) if np.abs(start + period * frames - times).max() < 0.002 else None
