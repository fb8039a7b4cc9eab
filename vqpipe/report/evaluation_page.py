"""The part of a report that compares metrics with viewers' scores."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..evaluation.layout import text_tables
from ..tables.text import one_line
from ..tables.writing import TextTable
from .charts import COLOURS, INK, MARKERS, Bars, Chart, Link, Mark, Panel, Points, colour
from .page import Cell, Grid, Section

#: Colours and markers tell this many groups apart. More than that are all drawn alike.
_MOST_GROUPS = len(MARKERS) * len(COLOURS)


def evaluation_sections(evaluation: Mapping[str, Any], runs: Mapping[str, int]) -> list[Section]:
    """`runs` are the places in `Page.runs` of the encodes that the page also shows, by name."""
    overall, *others = map(_section, text_tables(dict(evaluation)))
    fitted = {name: found for name, found in evaluation["metrics"].items() if found["status"] == "ok"}
    if not fitted:
        return [overall, *others]
    overall.charts = [_intervals(fitted)]
    charts = [_scatter(evaluation, name, runs) for name in fitted]
    return [overall, Section(f"{one_line(evaluation['target'])} against each metric", charts=charts), *others]


def _section(table: TextTable) -> Section:
    rows = [
        [Cell(one_line(text), _number_in(text) if n >= table.text_columns else None) for n, text in enumerate(row)]
        for row in table.rows
    ]
    grid = Grid([*map(one_line, table.header)], rows, table.text_columns, sortable="PLCC" in table.header)
    return Section(one_line(table.title), grid=grid, footnotes=[*map(one_line, table.footnotes)])


def _number_in(text: str) -> float | None:
    try:
        return float(text.partition(" ")[0].rstrip("*"))
    except ValueError:
        return None


def _intervals(fitted: dict[str, dict[str, Any]]) -> Chart:
    from_below = dict(sorted(fitted.items(), key=lambda item: item[1]["plcc"]))
    plcc = np.array([found["plcc"] for found in from_below.values()])
    low, high = np.array([found["plcc_ci95"] for found in from_below.values()], float).T
    places = np.arange(plcc.size)
    tips = [[name, f"PLCC {plcc[n]:.3f}, from {low[n]:.3f} to {high[n]:.3f}"] for n, name in enumerate(from_below)]
    marks = [
        Bars(left=low, right=high, low=places, colour=colour(0)),
        Points(x=plcc, y=places, colour=colour(0), tips=tips),
    ]
    return Chart(
        name="plcc",
        caption="PLCC after the mapping, with its 95% interval.",
        size="half",
        x_label="PLCC",
        panels=[Panel("", marks, 60 + 26 * plcc.size, y_names=list(from_below))],
    )


def _scatter(evaluation: Mapping[str, Any], name: str, runs: Mapping[str, int]) -> Chart:
    points, found, rated = evaluation["points"], evaluation["metrics"][name], evaluation["target"]
    scores, target, names = np.array(points["scores"][name], float), np.array(points["target"]), points["names"]
    sources = [f"source {source}" if source.isdigit() else source for source in points.get("sources") or ()]
    groups = points.get("groups") or sources or [""] * len(names)
    members: dict[str, list[int]] = {}
    is_coloured = 1 < len(set(groups)) <= _MOST_GROUPS
    for row, group in enumerate(groups):
        members.setdefault(group if is_coloured else "", []).append(row)
    marks: list[Mark] = [
        Points(
            x=scores[rows],
            y=target[rows],
            label=label,
            colour=colour(number),
            marker=MARKERS[number // len(COLOURS)],
            tips=[[names[n], groups[n], f"{name}: {scores[n]:.6g}", f"{rated}: {target[n]:.4g}"] for n in rows],
            links=[Link(runs[names[n]]) if names[n] in runs else None for n in rows],
        )
        for number, (label, rows) in enumerate(members.items())
    ]
    x, y = np.transpose(points["curves"][name])
    marks.append(Points(x=x, y=y, marker=None, dash="solid", colour=INK))
    return Chart(
        name=f"scatter_{one_line(name)}",
        caption=f"PLCC {found['plcc']:.3f}, N = {found['n']}",
        size="third",
        x_label=name,
        panels=[Panel(rated, marks, 270)],
    )
