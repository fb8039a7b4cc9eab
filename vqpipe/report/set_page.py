"""The report of a set."""

from __future__ import annotations

import itertools
from typing import Any

from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from ..errors import counted, listed
from ..formatting import format_interval, format_number
from ..sets.bd_rate import Curve, bd_rates, curves_by_metric
from ..sets.folder import Entry, SetFolder, SetRecord
from ..stage import Metric
from .drawing import COLOURS, Chart, axis_label
from .page import Cell, Grid, Page, Section

_STYLES = (("-", "o"), ("--", "s"), (":", "^"), ("-.", "D"))
_MOST_WARNINGS, _MOST_LABELS = 12, 30


def set_page(folder: SetFolder, anchor: str | None) -> Page:
    record = folder.read()
    entries = record.entries
    sources = {entry.source for entry in entries}
    page = Page(folder.path.resolve().name, f"{counted(len(entries), 'encode')} of {counted(len(sources), 'source')}")
    if unfinished := [entry.name for entry in entries if entry.status != "complete"]:
        page.warnings.append(f"Not complete, and so without scores: {listed(unfinished)}.")
    page.warnings += record.warnings[:_MOST_WARNINGS]
    if len(record.warnings) > _MOST_WARNINGS:
        page.warnings.append(f"set.json has {len(record.warnings) - _MOST_WARNINGS} more warnings.")
    curves = curves_by_metric(record)
    page.sections.append(_encodes(record))
    if curves:
        page.sections.append(Section("Rate and quality", charts=[_rate_chart(*item) for item in curves.items()]))
    page.sections += [*_bd_rates(bd_rates(record, anchor)), *_si_ti_plane(entries)]
    return page


def _encodes(record: SetRecord) -> Section:
    def scores(entry: Entry, metric: Metric) -> Cell:
        interval = entry.scores.get(metric.name, {}).get("ci95")
        score = entry.score(metric.name)
        return Cell(format_number(score, metric), score, format_interval(interval, metric) if interval else "")

    rows = [
        [
            Cell(entry.name, detail=entry.status * (entry.status != "complete")),
            Cell(f"{entry.bitrate_kbps:,.1f}" if entry.bitrate_kbps else "-", entry.bitrate_kbps),
            *(scores(entry, metric) for metric in record.metrics),
            Cell(str(entry.frames), entry.frames),
            *map(Cell, (entry.source, entry.condition)),
        ]
        for entry in record.entries
    ]
    header = ["name", "kbit/s", *map(axis_label, record.metrics), "frames", "source", "condition"]
    hint = (
        "Click a heading to sort; a wide table scrolls sideways. The small figures are 95% intervals. "
        "Bit rates are of both eyes together."
    )
    return Section("Encodes", grid=Grid(header, rows, sortable=True), footnotes=[hint])


def _rate_chart(metric: Metric, curves: dict[tuple[str, str], Curve]) -> Chart:
    chart = Chart(f"rate_{metric.name}", f"{metric.name} against bit rate.", "half", 3.4)
    axes = chart.figure.subplots()
    sources, series = (list(dict.fromkeys(key[part] for key in curves)) for part in (0, 1))
    colours = dict(zip(sources if len(sources) > 1 else series, itertools.cycle(COLOURS), strict=False))
    styles = dict(zip(series, itertools.cycle(_STYLES), strict=False))

    def look(source: str | None, name: str | None) -> dict[str, Any]:
        line, marker = styles[name] if name is not None else ("-", "")
        key = source if len(sources) > 1 else name
        colour = "black" if key is None else colours[key]
        return {"color": colour, "linestyle": line, "marker": marker, "markersize": 4, "linewidth": 1.2}

    for (source, name), curve in curves.items():
        axes.plot(*zip(*curve, strict=True), **look(source, name))
    keys = [(Line2D([], [], **look(None, name)), name) for name in series if len(series) > 1 or len(sources) == 1]
    keys += [(Line2D([], [], **look(source, None)), source) for source in sources if 1 < len(sources) <= len(COLOURS)]
    if keys:
        chart.figure.legend([line for line, _ in keys], [label[-24:] for _, label in keys], loc="outside right upper")
    axes.set(xscale="log", xlabel="bit rate (kbit/s)", ylabel=axis_label(metric))
    low, high = axes.get_xlim()
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high > 8 * low else (1, 1.5, 2, 3, 4, 6, 8)))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda rate, _: f"{rate:,.10g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    return chart


def _bd_rates(rates: list[dict[str, Any]]) -> list[Section]:
    if not rates:
        return []
    rows: dict[tuple[str, str], list[Cell]] = {}
    for rate in rates:
        percent = rate["percent"]
        cell = Cell("-" if percent is None else f"{percent:+.2f}%", percent, rate["remark"])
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
    chart = Chart("si_ti", "Spatial and temporal information of the sources (ITU-T P.910).", "half", 3.6)
    axes = chart.figure.subplots()
    xs, ys = zip(*places.values(), strict=True)
    axes.plot(xs, ys, "o", color=COLOURS[0])
    for source, place in places.items() if len(places) <= _MOST_LABELS else ():
        axes.annotate(source[-24:], place, xytext=(5, 4), textcoords="offset points")
    axes.set(xlabel="SI", ylabel="TI", xlim=(0, max(xs) * 1.25 + 1), ylim=(0, max(ys) * 1.15 + 1))
    return [Section("Sources", charts=[chart])]
