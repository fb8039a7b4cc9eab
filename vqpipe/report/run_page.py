"""The report of one run."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from ..diagnosis.verdicts import has_diagnosis, is_stereo_measure, verdicts
from ..errors import VqpipeError, counted, listed
from ..formatting import format_interval, format_number
from ..names import canonical
from ..pipeline.plan import leading_metric
from ..results.scenes import worst_scene
from ..results.series import worst_frames
from ..results.summary import Result, interval_notes
from ..results.table import RowTable
from ..stage import Metric
from .charts import Link, axis_label
from .citation import citation, describe_side
from .diagnosis_page import diagnosis_page, diagnosis_sections
from .page import Cell, Choices, Grid, Page, Run, Section, format_time
from .timelines import run_timeline
from .worst_frames import gallery, worst_section

_SIDES = {"ref": "Reference", "dist": "Encode"}


def run_page(result: Result, log_name: str | None, choices: Choices, pictures: bool) -> Page:
    pictures = pictures and choices.worst > 0
    is_diagnosed = has_diagnosis(result.rows) and result.scenes and result.inputs
    diagnosis = verdicts(result, choices.limits, choices.pixel_aspect) if is_diagnosed else None
    # A diagnosis shows its own measures, which have values on few frames.
    metrics = [m for m in result.metrics.values() if not (diagnosis and is_stereo_measure(m))]
    if diagnosis and not metrics:
        return diagnosis_page(result, diagnosis, pictures)
    shown = result.inputs.get("dist") or result.inputs.get("ref")
    title = (
        " + ".join(dict.fromkeys(Path(file["name"]).name for file in shown["files"])) if shown else log_name or "A run"
    )
    subtitle = f"{counted(result.frames, 'frame')}, {'complete' if result.complete else 'incomplete'}"
    page = Page(title, f"{subtitle}, from {log_name}" if log_name else subtitle)
    if not result.complete:
        verb = "cover" if result.inputs else "may cover"  # Without the run's record, nobody knows.
        page.warnings.append(f"These scores {verb} only part of the run. {result.error}")
    page.warnings += result.warnings
    page.sections.append(_scores(result, metrics))

    leading = ranking_metric(metrics, choices.metric, log_name or "This run")
    scored = sorted((m for m in metrics if result[m.name].score is not None), key=lambda m: m != leading)
    worst = {m: worst_frames(result.rows, m, choices.worst) for m in scored if m.higher_is_better is not None}
    ranked = worst.get(leading, []) if leading else []
    page.runs = [Run(title, "", result, ranked[0][0] if ranked else 0)] if result.frames else []
    if scored and result.frames > 1:
        charts = [run_timeline(result, metric, worst.get(metric, [])) for metric in scored]
        page.sections.append(Section("Frame by frame", charts=charts))
    if leading and ranked:
        page.sections.append(worst_section(leading, [gallery(result, 0, leading, ranked, pictures)]))
    if result.scenes and scored:
        page.sections.append(_scenes(result.scenes, scored, result.rows))
    if diagnosis:
        page.sections += diagnosis_sections(result, diagnosis, pictures)
    if result.inputs:
        rows = [[Cell(_SIDES[side]), Cell(describe_side(clip))] for side, clip in result.inputs.items()]
        page.sections.append(
            Section("How it was read", grid=Grid(["side", "input"], rows, 2), footnotes=result.record.notes)
        )
        page.sections.append(Section("To cite these scores", quotation=citation(result.to_dict())))
    return page


def ranking_metric(metrics: Iterable[Metric], asked: str | None, owner: str) -> Metric | None:
    """The one that chooses the worst frames. `owner` names the run or the set, for the message."""
    ranking = {metric.name: metric for metric in metrics if metric.higher_is_better is not None}
    if not asked:
        return leading_metric(ranking.values())
    if canonical(asked) not in ranking:
        raise VqpipeError(f"{owner} has no metric '{asked}' that ranks frames. It has {listed(ranking) or 'none'}.")
    return ranking[canonical(asked)]


def _scores(result: Result, metrics: list[Metric]) -> Section:
    views = ["left", "right"] if any(score.left is not None for score in result.values()) else []
    fields = [*views, "min", "p5", "median", "max"]
    rows = [
        [
            Cell(axis_label(metric)),
            Cell(format_number(score.score, metric)),
            Cell(format_interval(score.ci95, metric)),
            *(Cell(format_number(getattr(score, field), metric)) for field in fields),
            Cell({True: "higher", False: "lower", None: "-"}[metric.higher_is_better]),
        ]
        for metric, score in ((metric, result[metric.name]) for metric in metrics)
    ]
    header = ["metric", "score", "95% interval", *(field.replace("p5", "5th percentile") for field in fields), "better"]
    meaning = (
        "The interval says how far the score would move on other footage of the same kind. "
        "The columns from min to max describe single frames."
    )
    return Section("Scores", grid=Grid(header, rows), footnotes=[meaning, *interval_notes(result)])


def _scenes(scenes: list[dict[str, Any]], metrics: list[Metric], rows: RowTable) -> Section:
    """The first of `metrics` is the one that ranks."""
    times = rows.column("time")[np.searchsorted(rows.column("frame"), [scene["first"] for scene in scenes])]
    worst = {metric.name: worst_scene(scenes, metric) if len(scenes) > 1 else None for metric in metrics}
    cells = [
        [
            Cell(f"{scene['first']} to {scene['last']}", scene["first"], link=Link(0, scene["first"])),
            Cell(format_time(time), time),
            *(
                Cell(format_number(scene[m.name], m), scene[m.name], ["worst"] if scene is worst[m.name] else [])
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
