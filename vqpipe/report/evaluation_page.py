"""The part of a report that compares metrics with viewers' scores."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from ..evaluation.layout import text_tables
from ..tables.text import one_line
from ..tables.writing import TextTable
from .drawing import COLOURS, Chart
from .page import Cell, Grid, Section


def evaluation_sections(evaluation: dict[str, Any]) -> list[Section]:
    overall, *others = map(_section, text_tables(evaluation))
    fitted = {name: found for name, found in evaluation["metrics"].items() if found["status"] == "ok"}
    if not fitted:
        return [overall, *others]
    overall.charts = [_intervals(fitted)]
    scatters = Section(
        f"{one_line(evaluation['target'])} against each metric", charts=[_scatter(evaluation, name) for name in fitted]
    )
    return [overall, scatters, *others]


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
    chart = Chart("plcc", "PLCC after the mapping, with its 95% interval.", "half", 0.9 + 0.26 * len(fitted))
    axes = chart.figure.subplots()
    plcc = np.array([found["plcc"] for found in fitted.values()])
    ends = np.array([found["plcc_ci95"] for found in fitted.values()]).T
    axes.errorbar(plcc, range(plcc.size), xerr=np.abs(ends - plcc), fmt="o", color=COLOURS[0], capsize=3, markersize=4)
    axes.set_yticks(range(plcc.size), [one_line(name)[-30:] for name in fitted])
    axes.set(xlabel="PLCC", ylim=(plcc.size - 0.5, -0.5))
    return chart


def _scatter(evaluation: dict[str, Any], name: str) -> Chart:
    points, found = evaluation["points"], evaluation["metrics"][name]
    chart = Chart(f"scatter_{one_line(name)}", f"PLCC {found['plcc']:.3f}, N = {found['n']}", "third", 2.9)
    axes = chart.figure.subplots()
    scores = np.array(points["scores"][name], float)
    axes.plot(scores, points["target"], "o", color=COLOURS[0], alpha=0.55, markersize=4, markeredgewidth=0)
    axes.plot(*np.transpose(points["curves"][name]), color=COLOURS[1])
    axes.xaxis.set_major_locator(MaxNLocator(5))
    axes.set(xlabel=one_line(name), ylabel=one_line(evaluation["target"]))
    return chart
