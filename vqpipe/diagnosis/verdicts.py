"""From the rows of a run, whole or partial, to the measures and faults of each scene."""

from __future__ import annotations

import math
from dataclasses import asdict
from typing import Any

import numpy as np

from ..errors import VqpipeError
from ..frames import Array
from ..results.scenes import Scene, scene_tables
from ..results.summary import Result
from ..results.table import RowTable
from ..stage import Metric
from .faults import FAULTS, findings
from .limits import Limits
from .shown import Shown, shown_view
from .time_shift import shift_at_cuts, time_shift

DIAGNOSIS_FORMAT = 1
#: The name of the stages whose columns are read here.
DIAGNOSIS_STAGES = "diagnosis"

#: One column of each of those stages.
_COLUMNS = (
    *("scene_cut", "stereo_scale", "stereo_gain", "stereo_blur_down", "stereo_near"),
    *("stereo_relief", "stereo_speed", "stereo_right_cut"),
)
#: With less relief than this, in % of the width, the eyes are one picture.
_FLAT = 0.2
#: With less than this, what one eye hides is too narrow to be told from noise.
_SHALLOW = 0.8
#: Evidence of the eyes' order, in standard deviations: enough by itself, and enough if the ground agrees.
_CERTAIN, _LIKELY = 2.6, 2.0
#: What it counts for that nearer things grow faster. That alone is not enough, as a view from a car has it otherwise.
_LOOMING = 2.4
#: Eyes that are out of step by this much motion, in % of the width, no longer show the scene's own parallax.
_DISTURBING = 0.1
_FROM_PARALLAX = ("vertical_offset", "rotation", "scale", "near", "far", "edge")


def has_diagnosis(rows: RowTable) -> bool:
    return all(name in rows.columns for name in _COLUMNS)


def is_stereo_measure(metric: Metric) -> bool:
    """Whether it is one of the per-frame values from which a field of a scene is pooled."""
    return metric.name in [f"stereo_{field}" for field in FAULTS.values()]


def verdicts(result: Result, limits: Limits, pixel_aspect: float | None = None) -> dict[str, Any]:
    """The diagnosis, as `vqpipe diagnose --json` prints it."""
    if not has_diagnosis(result.rows):
        raise VqpipeError(
            "This run did not measure the stereo. Diagnose the video itself, or score it with -m diagnosis."
        )
    if not result.inputs:
        raise VqpipeError(
            "The record beside this log is missing, so the size of its views is unknown. Diagnose the video again."
        )
    clip = result.inputs.get("ref") or result.inputs["dist"]
    shown = shown_view(clip, pixel_aspect)
    notes = [*result.record.notes, *shown.notes]
    if len(result.inputs) == 2:
        notes.append("This run had two sides. The diagnosis is that of its reference.")
    return {
        "format": DIAGNOSIS_FORMAT,
        "version": result.record.version,
        "complete": result.complete,
        "error": result.error,
        "frames": result.frames,
        "input": clip,
        "view_size": list(shown.size),
        "limits": asdict(limits),
        "notes": notes,
        "warnings": result.warnings,
        "scenes": _scenes(result.rows, limits, shown),
    }


def _scenes(rows: RowTable, limits: Limits, shown: Shown) -> list[dict[str, Any]]:
    left_cuts, right_cuts = rows.column("scene_cut"), rows.column("stereo_right_cut")
    scenes, near_before = [], math.nan
    for scene, own in scene_tables(rows):
        fields = _fields(scene, own, shown, time_shift(own, shift_at_cuts(scene, left_cuts, right_cuts)))
        near = own.column("stereo_near") if fields["near"] is not None else np.array([math.nan])
        fields["depth_jump"] = _rounded(near[0] - near_before) if scene.after_cut else None
        fields["faults"] = [finding.fault for finding in findings(fields, limits, shown.size)]
        scenes.append(fields)
        near_before = near[-1]
    return scenes


def _fields(scene: Scene, rows: RowTable, shown: Shown, shift: float | None) -> dict[str, Any]:
    def pooled(name: str, quantile: float = 0.5) -> float:
        values = _present(rows.column(f"stereo_{name}"))
        return float(np.quantile(values, quantile)) if values.size else math.nan

    variance = (pooled("blur_across") * shown.across**2 + pooled("blur_down") * shown.down**2) / 2
    measures = {
        "time_shift": math.nan if shift is None else shift,
        "vertical_offset": pooled("vertical_offset") * shown.down,
        "rotation": pooled("rotation") * shown.down / shown.across,
        "scale": pooled("scale"),
        "gain": pooled("gain"),
        "cast": pooled("cast"),
        "blur": math.copysign(abs(variance) ** 0.5, variance),
        # The budget is spent by the extreme moments of a scene, but one frame alone may be mismatched.
        "near": pooled("near", 0.25),
        "far": pooled("far", 0.75),
        "edge": pooled("edge", 0.25),
    }
    eyes = _eyes(rows)
    is_still = abs(shift or 0) * pooled("speed") < _DISTURBING
    if shift is not None and abs(shift) > 0.1 and not is_still:
        eyes, measures = "unknown", measures | dict.fromkeys(_FROM_PARALLAX, math.nan)
    times = rows.column("time")
    return {
        "first": scene.first,
        "last": scene.last,
        "first_time": float(times[0]),
        "last_time": float(times[-1]),
        "eyes": eyes,
        **{name: _rounded(value) for name, value in measures.items()},
    }


def _eyes(rows: RowTable) -> str:
    relief, occlusion, ground, looming = (
        _present(rows.column(f"stereo_{name}")) for name in ("relief", "occlusion", "ground", "looming")
    )
    if not relief.size:
        return "unknown"
    # Coding noise can only add relief, so the cleaner frames decide.
    if np.quantile(relief, 0.25) < _FLAT and np.median(relief) < 2 * _FLAT:
        return "identical"
    if np.median(relief) < _SHALLOW or (occlusion.min() < -_CERTAIN and occlusion.max() > _CERTAIN):
        return "unknown"
    # The frames of a scene share their errors, so more of them make the evidence steadier but no stronger.
    evidence = occlusion.mean() + (_LOOMING * looming.mean() if looming.size else 0)
    # Lower is nearer in most scenes, but not under a ceiling or upside down. So it never decides by itself.
    needed = _LIKELY if np.sign(evidence) * ground.mean() > 0.1 else _CERTAIN
    return "unknown" if abs(evidence) < needed else "correct" if evidence > 0 else "swapped"


def _present(values: Array) -> Array:
    present: Array = values[~np.isnan(values)]
    return present


def _rounded(value: float) -> float | None:
    return None if math.isnan(value) else round(float(value), 3) + 0.0
