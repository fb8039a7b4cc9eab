"""Tables and progress bars, drawn with Rich. Users' text is never taken as markup."""

from __future__ import annotations

import contextlib
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

from ..errors import counted
from ..formatting import format_interval, format_number
from .messages import emit, printable

if TYPE_CHECKING:
    from ..results.summary import Result
    from ..sets.folder import SetRecord


def console(stderr: bool = False) -> Console:
    is_terminal = (sys.stderr if stderr else sys.stdout).isatty()
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False, width=None if is_terminal else 400)


def show(*renderables: RenderableType, stderr: bool = False) -> None:
    out = console(stderr)
    with out.capture() as captured:
        for renderable in renderables:
            out.print(renderable)
    text = "".join(line.rstrip() + "\n" for line in captured.get().splitlines())
    if stderr:
        sys.stderr.write(text)
    else:
        emit(text)


def table(headers: Sequence[str], rows: Iterable[Sequence[Any]], text_columns: int = 1) -> Table:
    """The first `text_columns` are set left, and the rest, numbers, right."""
    drawn = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for number, header in enumerate(headers):
        drawn.add_column(Text(printable(header)), justify="left" if number < text_columns else "right", overflow="fold")
    for row in rows:
        drawn.add_row(*(cell if isinstance(cell, Text) else Text(printable(cell)) for cell in row))
    return drawn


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
    room = console().width - max(len(entry.name) for entry in record.entries) - 30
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

    for number, each in enumerate(text_tables(evaluation, brief=console().width < 105)):
        gap = [""] * bool(number or after_other_output)
        show(*gap, Text(printable(each.title), "bold"), table(each.header, each.rows), *map(printable, each.footnotes))


@contextlib.contextmanager
def progress(noun: str, enabled: bool = True) -> Iterator[Callable[[int, int | None], None]]:
    """Yields `update(done, total)`. Nothing is drawn unless standard error is a terminal."""
    if not (enabled and sys.stderr.isatty()):
        yield lambda done, total: None
        return
    from rich.progress import BarColumn, Progress, TextColumn, TimeRemainingColumn

    columns = (BarColumn(bar_width=None), TextColumn("{task.description}"), TimeRemainingColumn(compact=True))
    with Progress(*columns, console=console(stderr=True), transient=True, redirect_stdout=False, expand=True) as bar:
        task = bar.add_task("starting (the first run compiles its kernels)", total=None)
        begun = False

        def update(done: int, total: int | None) -> None:
            nonlocal begun
            if not begun:  # what an earlier run did says nothing about our speed
                bar.reset(task, completed=done)
                begun = True
            speed = bar.tasks[0].speed
            text = f"{done}{f'/{total}' if total else ''} {noun}" + (f", {speed:.1f}/s" if speed else "")
            bar.update(task, completed=done, total=max(total, done) if total else None, description=text)

        yield update
