"""The report of a set."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..diagnosis.verdicts import is_stereo_measure
from ..errors import VqpipeError, counted, listed
from ..formatting import format_interval, format_number
from ..results.rows import EYES
from ..results.series import worst_frames
from ..results.summary import Result, interval_notes
from ..sets.bd_rate import bd_rates, curves_by_metric
from ..sets.folder import Entry, SetRecord
from ..stage import Metric
from .charts import COLOURS, DASHES, MARKERS, Chart, Link, Mark, Panel, Points, axis_label, colour
from .differences_table import baselines, differences_sections
from .page import Cell, Choices, Grid, Page, Run, Section
from .run_page import ranking_metric
from .timelines import shared_timeline
from .worst_frames import gallery, worst_section

_STYLES = tuple(zip(DASHES, MARKERS, strict=True))
_MOST_WARNINGS = 12
#: With more sources than this, the SI/TI plane names them only under the pointer.
_MOST_LABELS = 30
#: With more metrics than this, their rate-quality charts lie behind tabs.
_MOST_SIDE_BY_SIDE = 4
#: So that the page stays small, a large set has fewer frames for each encode, and pictures of its worst encodes only.
_MOST_PICTURES = 24

#: For each of `Page.runs`, its worst frames with their values.
Worst = dict[int, list[tuple[int, float]]]


def set_page(
    name: str, record: SetRecord, results: Mapping[str, Result], choices: Choices, *, is_running: bool, pictures: bool
) -> Page:
    """`results` are those of the encodes that have rows, by name."""
    entries = record.entries
    sources = {entry.source for entry in entries}
    page = Page(name, f"{counted(len(entries), 'encode')} of {counted(len(sources), 'source')}")
    unfinished = [entry.name for entry in entries if entry.status != "complete"]
    if is_running:
        page.subtitle = f"Under way: {page.subtitle}, {len(entries) - len(unfinished)} complete"
    elif unfinished:
        page.warnings.append(f"Not complete, and so without scores: {listed(unfinished)}.")
    if lost := [entry.name for entry in entries if entry.status == "complete" and entry.name not in results]:
        page.warnings.append(f"The frames of {listed(lost)} are not shown, as their logs are missing or damaged.")
    page.warnings += record.warnings[:_MOST_WARNINGS]
    if len(record.warnings) > _MOST_WARNINGS:
        page.warnings.append(f"set.json has {len(record.warnings) - _MOST_WARNINGS} more warnings.")

    begun = [entry for entry in entries if entry.name in results]
    # A set that has only just begun may not have named its metrics yet.
    metrics = record.metrics or next((list(result.metrics.values()) for result in results.values()), [])
    leading = ranking_metric(metrics, choices.metric, name) if metrics else None
    metrics = sorted(metrics, key=lambda metric: metric != leading)
    count = min(choices.worst, max(_MOST_PICTURES // max(len(begun), 1), 1))
    worst: Worst = {}
    for number, entry in enumerate(begun):
        result = results[entry.name]
        if leading and leading.name in result and (found := worst_frames(result.rows, leading, count)):
            worst[number] = found
        page.runs.append(Run(entry.name, entry.source, result, worst[number][0][0] if number in worst else 0))

    links = {run.name: Link(number) for number, run in enumerate(page.runs)}
    page.sections.append(_encodes(entries, metrics, results, links, is_running))
    bases = baselines(entries, choices.against)
    if leading and not is_running:  # They would be worked out again for every new row.
        page.sections += differences_sections(entries, results, bases, metrics, links)
    page.sections += _timelines(page.runs, metrics, leading, worst, has_sources=len(sources) > 1)
    rated = sorted(curves_by_metric(record), key=lambda metric: metric != leading)
    if charts := [_rate_chart(metric, entries, links, is_tabbed=len(rated) > _MOST_SIDE_BY_SIDE) for metric in rated]:
        page.sections.append(Section("Rate and quality", charts=charts))
    try:
        page.sections += _bd_rates(bd_rates(record, choices.anchor))
    except VqpipeError:
        if not is_running:  # Until then, the anchor's encodes may be still to come.
            raise
    if leading and worst:
        page.sections.append(_worst_frames(page.runs, leading, worst, pictures))
    page.sections += _si_ti_plane(entries)
    return page


def _encodes(
    entries: list[Entry],
    metrics: list[Metric],
    results: Mapping[str, Result],
    links: Mapping[str, Link],
    is_running: bool,
) -> Section:
    def scores(entry: Entry, metric: Metric) -> Cell:
        if is_running and entry.status == "pending" and metric.name in results.get(entry.name, ()):
            score = results[entry.name][metric.name].score
            return Cell(format_number(score, metric), score, ["so far"])
        found, score = entry.scores.get(metric.name, {}), entry.score(metric.name)
        details = [format_interval(found["ci95"], metric)] if found.get("ci95") else []
        if found.get("left") is not None:
            details.append("  ".join(f"{eye[0].upper()} {format_number(found.get(eye), metric)}" for eye in EYES))
        return Cell(format_number(score, metric), score, details)

    def status(entry: Entry) -> list[str]:
        if entry.status == "pending" and is_running:
            return ["running" if entry.name in results else "waiting"]
        return [] if entry.status == "complete" else [entry.status]

    # A label gets a column only if it tells encodes apart and is not just their names.
    labels = [
        label
        for label in ("source", "series", "condition")
        if len({getattr(e, label) for e in entries}) > 1 and any(getattr(e, label) != e.name for e in entries)
    ]
    rows = []
    for entry in entries:
        frames = results[entry.name].frames if entry.name in results else entry.frames
        is_short = entry.status != "complete" and entry.expected_frames
        rows.append(
            [
                Cell(entry.name, details=status(entry), link=links.get(entry.name)),
                Cell(f"{entry.bitrate_kbps:,.1f}" if entry.bitrate_kbps else "-", entry.bitrate_kbps),
                *(scores(entry, metric) for metric in metrics),
                Cell(str(frames), frames, [f"of {entry.expected_frames}"] if is_short else []),
                *(Cell(getattr(entry, label) or "-") for label in labels),
            ]
        )
    header = ["name", "kbit/s", *map(axis_label, metrics), "frames", *labels]
    hint = (
        "Under a score are its 95% interval and each eye's score. Bit rates are of both eyes. "
        "Click a heading to sort, or a name for its worst frame."
    )
    footnotes = [hint]
    if short := [name for name, result in results.items() if result.complete and interval_notes(result)]:
        which = "These encodes are" if len(short) == len(rows) else f"Some encodes ({listed(short, 4)}) are"
        footnotes.append(f"{which} too short to trust the 95% intervals on this page: they may be too narrow.")
    return Section("Encodes", grid=Grid(header, rows, sortable=True), footnotes=footnotes)


def _timelines(
    runs: list[Run], metrics: list[Metric], leading: Metric | None, worst: Worst, has_sources: bool
) -> list[Section]:
    by_source: dict[str, dict[int, Run]] = {}
    for number, run in enumerate(runs):
        if run.result.frames > 1:
            by_source.setdefault(run.source, {})[number] = run
    charts = []
    for source, its_runs in by_source.items():
        for metric in metrics:
            scored = {n: run for n, run in its_runs.items() if metric.name in run.result}
            if scored and not is_stereo_measure(metric):
                ringed = worst if metric == leading else {}
                charts.append(shared_timeline(scored, metric, ringed, source if has_sources else None))
    return [Section("Frame by frame", charts=charts)] if charts else []


def _worst_frames(runs: list[Run], metric: Metric, worst: Worst, pictures: bool) -> Section:
    by_badness = sorted(worst, key=lambda number: worst[number][0][1], reverse=not metric.higher_is_better)
    pictured = by_badness[:_MOST_PICTURES] if pictures else []
    section = worst_section(
        metric, [gallery(runs[n].result, n, metric, frames, n in pictured, runs[n].name) for n, frames in worst.items()]
    )
    if pictures and len(worst) > _MOST_PICTURES:
        section.footnotes = [f"To keep this page small, only the {_MOST_PICTURES} worst encodes have pictures."]
    return section


def _rate_chart(metric: Metric, entries: list[Entry], links: Mapping[str, Link], is_tabbed: bool) -> Chart:
    """Colours tell sources apart, or series if there is one source. Lines and markers always tell series apart."""
    curves: dict[tuple[str, str], list[Entry]] = {}
    for entry in entries:
        if entry.bitrate_kbps and entry.score(metric.name) is not None:
            curves.setdefault((entry.source, entry.series or ""), []).append(entry)
    sources, series = (list(dict.fromkeys(key[part] for key in curves)) for part in (0, 1))
    marks: list[Mark] = []
    if len(sources) > 1:  # The key then needs entries that stand for no single curve.
        nowhere = np.empty(0)
        for number, name in enumerate(series if len(series) > 1 else ()):
            dash, marker = _STYLES[number % len(_STYLES)]
            marks.append(Points(x=nowhere, y=nowhere, dash=dash, marker=marker, label=name))
    for (source, name), curve in curves.items():
        curve.sort(key=lambda entry: entry.bitrate_kbps or 0)
        dash, marker = _STYLES[series.index(name) % len(_STYLES)]
        rates, scores = [e.bitrate_kbps for e in curve], [e.score(metric.name) for e in curve]
        marks.append(
            Points(
                x=np.array(rates),
                y=np.array(scores),
                dash=dash,
                marker=marker,
                colour=colour(sources.index(source) if len(sources) > 1 else series.index(name)),
                label=name if len(sources) == 1 else source if len(sources) <= len(COLOURS) else "",
                tips=[
                    [entry.name, f"{rate:,.1f} kbit/s", f"{metric.name}: {format_number(score, metric)}"]
                    for entry, rate, score in zip(curve, rates, scores, strict=True)
                ],
                links=[links.get(entry.name) for entry in curve],
            )
        )
    return Chart(
        name=f"rate_{metric.name}",
        caption=f"{metric.name} against bit rate.",
        size="half",
        x_label="bit rate (kbit/s)",
        x_axis="log",
        panels=[Panel(axis_label(metric), marks, 290)],
        tabs=[metric.name] if is_tabbed else [],
    )


def _bd_rates(rates: list[dict[str, Any]]) -> list[Section]:
    if not rates:
        return []
    rows: dict[tuple[str, str], list[Cell]] = {}
    for rate in rates:
        percent = rate["percent"]
        cell = Cell("-" if percent is None else f"{percent:+.2f}%", percent, [rate["remark"]])
        rows.setdefault((rate["series"], "(mean)" if rate["source"] is None else rate["source"]), []).append(cell)
    header = ["series", "source", *dict.fromkeys(rate["metric"] for rate in rates)]
    grid = Grid(header, [[*map(Cell, key), *cells] for key, cells in rows.items()], 2)
    meaning = "The extra bit rate that a series needs for the same score. Negative is a saving."
    return [Section(f"BD-rate against {rates[0]['against']}", [meaning], grid)]


def _si_ti_plane(entries: list[Entry]) -> list[Section]:
    places = {
        e.source: (si, ti) for e in entries if (si := e.score("si")) is not None and (ti := e.score("ti")) is not None
    }
    if not places:
        return []
    si_values, ti_values = np.transpose(list(places.values()))
    points = Points(
        x=si_values,
        y=ti_values,
        colour=colour(0),
        tips=[[source, f"SI {si:.1f}, TI {ti:.1f}"] for source, (si, ti) in places.items()],
        texts=list(places) if len(places) <= _MOST_LABELS else (),
    )
    chart = Chart(
        name="si_ti",
        caption="Spatial and temporal information of the sources (ITU-T P.910).",
        size="half",
        x_label="SI",
        panels=[Panel("TI", [points], 320)],
        starts_at_zero=True,
    )
    return [Section("Sources", charts=[chart])]
