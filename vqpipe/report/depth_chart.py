"""The depth budget over time, with its limits."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..diagnosis.wording import scene_title
from ..frames import Array
from ..results.table import RowTable
from .charts import COLOURS, GREY, Bars, Chart, Link, Mark, Marker, Panel, Points, Rules, Trace

_FINE, _FAULTY = COLOURS[0], COLOURS[1]
_DEPTH_FAULTS = ("too_near", "too_far")
#: More single frames than this would only blur the scenes' bars.
_MOST_DOTS = 400


def depth_chart(diagnosis: Mapping[str, Any], rows: RowTable) -> Chart:
    scenes = [scene for scene in diagnosis["scenes"] if scene["near"] is not None]
    faulty = [scene for scene in scenes if set(_DEPTH_FAULTS) & set(scene["faults"])]
    fine = [scene for scene in scenes if not set(_DEPTH_FAULTS) & set(scene["faults"])]
    frame_time = 1 / (diagnosis["input"]["fps"] or 25)
    marks: list[Mark] = [
        Bars(
            left=_values(chosen, "first_time"),
            right=_values(chosen, "last_time") + frame_time,
            low=_values(chosen, "near"),
            high=_values(chosen, "far"),
            colour=colour,
            label=label,
            tips=[_tip(scene, diagnosis) for scene in chosen],
            links=[Link(0, (scene["first"] + scene["last"]) // 2) for scene in chosen],
        )
        for chosen, colour, label in ((fine, _FINE, "within the limits"), (faulty, _FAULTY, "beyond the limits"))
        if chosen
    ]
    marks += _measured_frames(diagnosis, rows, frame_time)
    marks += _fault_marks(diagnosis, scenes)
    marks.append(Rules(axis="y", at=np.zeros(1), label="screen"))
    if limits := [limit for name in _DEPTH_FAULTS if (limit := diagnosis["limits"][name]) is not None]:
        label = "limits: " + " and ".join(f"{limit:+g}%" for limit in limits)
        marks.append(Rules(axis="y", at=np.array(limits), colour=_FAULTY, dash="dashed", label=label))
    return Chart(
        name="depth",
        caption="Each bar spans a scene's depth, from nearest to farthest. Below 0 is in front of the screen.",
        size="wide",
        x_label="time" if diagnosis["scenes"][-1]["last_time"] > 60 else "time (s)",
        x_axis="time",
        panels=[Panel("parallax (% of width)", marks, 280)],
        decimals=2,
    )


def _measured_frames(diagnosis: Mapping[str, Any], rows: RowTable, frame_time: float) -> list[Mark]:
    scenes = diagnosis["scenes"]
    in_measured_scene = np.repeat([s["near"] is not None for s in scenes], [s["last"] + 1 - s["first"] for s in scenes])
    shown = np.isfinite(rows.column("stereo_near")) & in_measured_scene
    if not 0 < shown.sum() <= _MOST_DOTS:
        return []
    return [
        Trace(
            x=rows.column("time")[shown] + frame_time / 2,
            y=rows.column(f"stereo_{name}")[shown],
            frames=rows.column("frame")[shown],
            run=0,
            name=name,
            label="measured frames",
            colour=GREY,
            is_joined=False,
        )
        for name in ("near", "far")
    ]


def _fault_marks(diagnosis: Mapping[str, Any], scenes: Sequence[Mapping[str, Any]]) -> list[Mark]:
    kinds: list[tuple[str, Marker, str, str]] = [
        ("window", "cross", "edge", "window violation"),
        ("depth_jump", "diamond", "near", "depth jump"),
    ]
    marks: list[Mark] = []
    for fault, marker, key, label in kinds:
        if marked := [scene for scene in scenes if fault in scene["faults"]]:
            share = 0 if fault == "depth_jump" else 0.5
            marks.append(
                Points(
                    x=(1 - share) * _values(marked, "first_time") + share * _values(marked, "last_time"),
                    y=_values(marked, key),
                    marker=marker,
                    label=label,
                    tips=[_tip(scene, diagnosis) for scene in marked],
                    links=[Link(0, int((1 - share) * s["first"] + share * s["last"])) for s in marked],
                )
            )
    return marks


def _values(scenes: Sequence[Mapping[str, Any]], key: str) -> Array:
    return np.array([scene[key] for scene in scenes], float)


def _tip(scene: Mapping[str, Any], diagnosis: Mapping[str, Any]) -> list[str]:
    depth = f"near {scene['near']:+.1f}%, far {scene['far']:+.1f}%"
    return [scene_title(scene, diagnosis), depth, ", ".join(scene["faults"]) or "no fault"]
