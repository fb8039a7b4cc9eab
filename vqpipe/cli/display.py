"""Results as people read them in a terminal."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING, Any

from ..errors import counted
from ..formatting import format_interval, format_number
from .messages import emit, printable
from .tables import line_width, table, wrapped

if TYPE_CHECKING:
    from ..results.summary import Result
    from ..sets.folder import SetRecord


def show(*parts: str, stderr: bool = False) -> None:
    text = "".join(f"{printable(part)}\n" for part in parts)
    if stderr:
        sys.stderr.write(text)
    else:
        emit(text)


def show_result(result: Result, stderr: bool = False) -> None:
    has_views = any(score.left is not None for score in result.values())
    rows = []
    for name, score in result.items():
        metric = result.metrics[name]
        views = [format_number(value, metric) for value in (score.left, score.right)]
        worst = format_number(score.min if metric.higher_is_better else score.max, metric)
        rows.append(
            [
                name,
                format_number(score.score, metric),
                format_interval(score.ci95, metric),
                *(views if has_views else []),
                "-" if score.worst_frame is None else f"{worst} @{score.worst_frame}",
            ]
        )
    headers = ["metric", "score", "95% interval", *["left", "right"] * has_views, "worst @frame"]
    footer = counted(result.frames, "frame")
    if lead := next(iter(result.inputs.values()), None):
        footer += ", {}x{} ".format(*lead["view_size"]) + ("per view" if lead["views"] == 2 else "2D")
    show(table(headers, rows), footer + ("" if result.complete else ", INCOMPLETE"), stderr=stderr)


def show_set(record: SetRecord) -> None:
    """As many metrics as fit the terminal. scores.csv has them all."""
    room = line_width() - max(len(entry.name) for entry in record.entries) - 30
    metrics = [metric for metric in record.metrics if (room := room - max(len(metric.name), 8) - 2) >= 0]
    rows = [
        [
            *(entry.name, entry.status, entry.frames, f"{entry.bitrate_kbps:.1f}" if entry.bitrate_kbps else "-"),
            *(format_number(entry.score(metric.name), metric) for metric in metrics),
        ]
        for entry in record.entries
    ]
    show(table(["encode", "status", "frames", "kbit/s", *(metric.name for metric in metrics)], rows, text_columns=2))
    if hidden := len(record.metrics) - len(metrics):
        show(f"scores.csv has {counted(hidden, 'more metric')}.")


def show_evaluation(evaluation: dict[str, Any], after_other_output: bool = False) -> None:
    from ..evaluation.layout import text_tables

    for number, each in enumerate(text_tables(evaluation, brief=line_width() < 105)):
        gap = [""] * bool(number or after_other_output)
        show(*gap, each.title, table(each.header, each.rows), *map(wrapped, each.footnotes))
