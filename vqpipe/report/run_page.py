"""The report of one run."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

import numpy as np

from ..diagnosis.limits import Limits
from ..diagnosis.verdicts import has_diagnosis, is_stereo_measure, verdicts
from ..errors import VqpipeError, counted, listed
from ..formatting import format_duration, format_interval, format_number
from ..frames import Frame
from ..names import canonical
from ..pipeline.plan import leading_metric
from ..results.scenes import worst_scene
from ..results.series import worst_frames
from ..results.summary import Result
from ..results.table import RowTable
from ..scoring.single_frames import recorded_frame
from ..scoring.stored import load_run
from ..stage import Metric
from .citation import citation, describe_side
from .diagnosis_page import diagnosis_page, diagnosis_sections
from .page import Cell, Grid, Page, Section, Strip
from .pictures import luma_error, side_by_side
from .timelines import timeline

_SIDES = {"ref": "Reference", "dist": "Encode"}


def run_page(log: Path, worst_by: str | None, worst_count: int, limits: Limits) -> Page:
    run = load_run(log)
    result = run.result()
    diagnosis = verdicts(result, limits) if has_diagnosis(run.rows) and result.scenes and result.inputs else None
    # A diagnosis shows its own measures, which have values on few frames.
    metrics = [m for m in result.metrics.values() if not (diagnosis and is_stereo_measure(m))]
    if diagnosis and not metrics:
        return diagnosis_page(result, diagnosis, pictures=worst_count > 0)
    shown = result.inputs.get("dist") or result.inputs.get("ref")
    title = " + ".join(Path(file["name"]).name for file in shown["files"]) if shown else log.name
    state = "complete" if result.complete else "incomplete"
    page = Page(title, f"{counted(result.frames, 'frame')}, {state}, from {log.name}")
    if not result.complete:
        page.warnings.append(f"These scores cover only part of the run. {result.error}")
    page.warnings += result.warnings
    page.sections.append(_scores(result, metrics))
    metric = result.metrics.get(canonical(worst_by)) if worst_by else leading_metric(result.metrics.values())
    if worst_by and (metric is None or metric.higher_is_better is None):
        raise VqpipeError(f"{log} has no metric '{worst_by}' that ranks frames. It has {listed(result)}.")
    scored = [m for m in metrics if result[m.name].score is not None]
    scored.sort(key=lambda other: other is not metric)
    charts = [timeline(m, result[m.name], run.rows, result.scenes or []) for m in scored if result.frames > 1]
    if charts:
        page.sections.append(Section("Frame by frame", charts=charts[:1]))
    if result.scenes and scored:
        page.sections.append(_scenes(result.scenes, scored, run.rows))
    if metric and worst_count > 0:
        page.sections.append(_worst(result, run.rows, metric, worst_count))
    if charts[1:]:
        page.sections.append(Section("The other metrics", charts=charts[1:]))
    if diagnosis:
        page.sections += diagnosis_sections(result, diagnosis, pictures=worst_count > 0)
    if result.inputs:
        rows = [[Cell(_SIDES[side]), Cell(describe_side(clip))] for side, clip in result.inputs.items()]
        page.sections.append(Section("How it was read", grid=Grid(["side", "input"], rows, 2), footnotes=result.notes))
        page.sections.append(Section("To cite these scores", quotation=citation(result.to_dict())))
    return page


def _scores(result: Result, metrics: list[Metric]) -> Section:
    views = ["left", "right"] if any(score.left is not None for score in result.values()) else []
    fields = [*views, "min", "p5", "median", "max"]
    rows = [
        [
            Cell(metric.name + (f" ({metric.unit})" if metric.unit else "")),
            Cell({True: "higher", False: "lower", None: "-"}[metric.higher_is_better]),
            Cell(format_number(score.score, metric)),
            Cell(format_interval(score.ci95, metric)),
            *(Cell(format_number(getattr(score, field), metric)) for field in fields),
        ]
        for metric, score in ((metric, result[metric.name]) for metric in metrics)
    ]
    header = ["metric", "better", "score", "95% interval", *(field.replace("p5", "5th percentile") for field in fields)]
    meaning = (
        "The interval says how far the score would move on other footage of the same kind. "
        "The last four columns describe single frames."
    )
    return Section("Scores", grid=Grid(header, rows, 2), footnotes=[meaning])


def _scenes(scenes: list[dict[str, Any]], metrics: list[Metric], rows: RowTable) -> Section:
    """The first of `metrics` is the one that ranks."""
    times = rows.column("time")[np.searchsorted(rows.column("frame"), [scene["first"] for scene in scenes])]
    worst = {metric.name: worst_scene(scenes, metric) if len(scenes) > 1 else None for metric in metrics}
    cells = [
        [
            Cell(f"{scene['first']} to {scene['last']}", scene["first"]),
            Cell(format_duration(time), time),
            *(
                Cell(format_number(scene[m.name], m), scene[m.name], "worst" if scene is worst[m.name] else "")
                for m in metrics
            ),
        ]
        for scene, time in zip(scenes, times.tolist(), strict=True)
    ]
    section = Section("Scene by scene", grid=Grid(["frames", "starts at", *worst], cells, sortable=True))
    leading = metrics[0]
    if scene := worst[leading.name]:
        section.texts = [
            f"The worst of {len(scenes)} scenes by {leading.name} is frames {scene['first']} to {scene['last']}, "
            f"with {format_number(scene[leading.name], leading)}."
        ]
    return section


def _worst(result: Result, rows: RowTable, metric: Metric, count: int) -> Section:
    section = Section(f"Worst frames by {metric.name}")
    times = dict(zip(rows.column("frame"), rows.column("time"), strict=True))
    titles = {
        index: f"Frame {index} at {times[index]:.2f} s: {metric.name} {format_number(value, metric)}"
        for index, value in worst_frames(rows, metric, count)
    }
    try:
        frames = [recorded_frame(result.inputs, result.settings, index) for index in titles]
    except VqpipeError as error:
        section.texts, section.footnotes = list(titles.values()), [f"There are no pictures. {error}"]
        return section
    ceiling = _error_ceiling(frames)
    section.strips = [
        Strip(title, side_by_side(frame, ceiling)) for title, frame in zip(titles.values(), frames, strict=True)
    ]
    return section


def _error_ceiling(frames: list[Frame]) -> int:
    """One scale for all frames, in code values, which a few wild pixels cannot stretch."""
    errors = [luma_error(f, h)[::2, ::2] for frame in frames for f, h in zip(frame.ref, frame.dist, strict=False)]
    return max([1, *(math.ceil(np.quantile(error, 0.995)) for error in errors)])
