"""Results as people read them in a terminal."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING, Any

from ..errors import counted
from ..formatting import format_number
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
    """Its warnings are not repeated here, as they were told when they arose."""
    from ..results.summary import interval_notes, score_table

    scores = score_table(result)
    show(table(scores.header, scores.rows), scores.title, *map(wrapped, interval_notes(result)), stderr=stderr)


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

    for number, each in enumerate(text_tables(evaluation, brief=line_width() < 120)):
        if number or after_other_output:
            show("")
        show(each.title, table(each.header, each.rows, each.text_columns), *map(wrapped, each.footnotes))
