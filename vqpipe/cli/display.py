"""Results as people read them in a terminal."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING, Any

from ..formatting import format_number
from .messages import emit, printable
from .tables import line_width, table, wrapped

if TYPE_CHECKING:
    from ..results.summary import Result

_FEW_METRICS = 12


def show(*parts: str, stderr: bool = False) -> None:
    text = "".join(f"{printable(part)}\n" for part in parts)
    if stderr:
        sys.stderr.write(text)
    else:
        emit(text)


def show_result(result: Result, stderr: bool = False) -> None:
    """Its warnings are not repeated here, as they were told when they arose."""
    from ..results.summary import interval_notes, score_table

    scores = score_table(result)
    show(table(scores.header, scores.rows), scores.title, *map(wrapped, interval_notes(result)), stderr=stderr)
    if result.scenes:
        show("", *_scenes(result, result.scenes), stderr=stderr)


def _scenes(result: Result, scenes: list[dict[str, Any]]) -> list[str]:
    from ..pipeline.plan import leading_metric
    from ..results.scenes import worst_scene

    metrics = list(result.metrics.values())
    rows = [
        [number, f"{scene['first']}-{scene['last']}", *(format_number(scene[m.name], m) for m in metrics)]
        for number, scene in enumerate(scenes, 1)
    ]
    lines = [table(["scene", "frames", *(metric.name for metric in metrics)], rows, text_columns=0)]
    if (metric := leading_metric(metrics)) and len(scenes) > 1 and (worst := worst_scene(scenes, metric)):
        where = f"scene {scenes.index(worst) + 1}, frames {worst['first']} to {worst['last']}"
        lines.append(f"The worst by {metric.name} is {where}, at {format_number(worst[metric.name], metric)}.")
    return lines


def show_evaluation(evaluation: dict[str, Any], after_other_output: bool = False) -> None:
    from ..evaluation.layout import text_tables

    for number, each in enumerate(text_tables(evaluation, brief=line_width() < 120)):
        if number or after_other_output:
            show("")
        drawn = table(each.header, each.rows, each.text_columns)
        # A table with a column for each of many metrics would wrap into noise.
        if len(each.header) > len(each.rows) > _FEW_METRICS and max(map(len, drawn.splitlines())) > line_width():
            show(
                each.title, wrapped("This table is too wide for the terminal. Save it with -o, or judge fewer with -m.")
            )
        else:
            show(each.title, drawn, *map(wrapped, each.footnotes))
