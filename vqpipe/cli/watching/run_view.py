"""One run, as `vqpipe tail` shows it."""

from __future__ import annotations

import collections
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from rich.console import Group, RenderableType
from rich.text import Text

from ...files import to_json_line
from ...formatting import format_interval, format_number
from ...frames import Array
from ...pipeline.plan import leading_metric
from ...results.rows import Row
from ...results.series import extremes, worst_frames
from ...results.summary import Result
from ...scoring.stored import StoredRun
from ...sets.folder import SetFolder
from ..messages import printable, tell, tell_remarks
from ..tables import table
from .pace import Pace, headline

_BARS = "▁▂▃▄▅▆▇█"
_LATEST_ROWS = 8


class RunView:
    def __init__(self, log: Path) -> None:
        self._run, self._pace = StoredRun(log), Pace()
        self._latest: collections.deque[Row] = collections.deque(maxlen=_LATEST_ROWS)

    @property
    def has_ended(self) -> bool:
        return self._run.state not in ("waiting", "running")

    def new_lines(self) -> Iterator[str]:
        return map(to_json_line, self._run.read_on())

    def conclude(self) -> bool:
        record, state = self._run.record, self._run.state
        tell_remarks((), record.warnings)
        if state == "died":
            is_of_set = SetFolder(self._run.log.resolve().parent.parent).record_path.exists()
            advice = "Run the set again to carry on." if is_of_set else "Run it again with --resume."
            tell("error", f"The writer of {self._run.log} has died. {advice}")
        elif state == "stopped":
            tell("error", f"The run stopped part-way. {record.error}")
        return state in ("complete", "unknown")

    def screen(self, width: int, height: int) -> RenderableType:
        run = self._run
        self._latest.extend(run.read_on())
        status = run.sidecar.status if run.sidecar else None
        speed = self._pace.speed(run.rows_read, status.started, status.rows_at_start) if status else 0
        total = status.expected_rows if status else None
        parts: list[RenderableType] = [headline(str(run.log), run.state, run.rows_read, total, "frames", speed, width)]
        result = run.result()
        if not result:
            return Group(*parts)
        parts += ["", self._scores(result, width)]
        warnings = [] if self.has_ended else result.warnings[:2]  # `conclude` prints them all
        notices = [Text(f"warning: {printable(text)}", style="yellow") for text in warnings]
        worst = self._worst(result)
        room = height - len(result) - 7 - len(worst) - sum(len(notice) // width + 1 for notice in notices)
        parts += [*worst, *notices]
        if room > 0:
            parts += ["", self._rows(result, width, room)]
        return Group(*parts)

    def _scores(self, result: Result, width: int) -> RenderableType:
        headers = [
            "metric",
            "score" if result.complete else "so far",
            "95% interval",
            *(("left", "right") if width >= 110 else ()),
        ]
        rows = []
        for name, score in result.items():
            metric = result.metrics[name]
            cells = [name, format_number(score.score, metric), format_interval(score.ci95, metric)]
            cells += [format_number(score.left, metric), format_number(score.right, metric)]
            rows.append(cells[: len(headers)])
        room = width - sum(max(map(len, column)) + 2 for column in zip(headers, *rows, strict=True))
        for row, (name, metric) in zip(rows, result.metrics.items(), strict=True):
            line = sparkline(self._run.rows.column(name), max(room, 4), keep_lows=bool(metric.higher_is_better))
            row.append(line.ljust(room))
        drawn = Text(table([*headers, "per frame".ljust(room)], rows), no_wrap=True, overflow="crop")
        drawn.highlight_regex(f"[{_BARS}]+", "cyan")
        return drawn

    def _worst(self, result: Result) -> list[RenderableType]:
        metric = leading_metric(result.metrics.values())
        if metric is None:
            return []
        worst = ", ".join(f"{n} ({format_number(v, metric)})" for n, v in worst_frames(self._run.rows, metric, 3))
        return ["", Text(f"worst frames by {metric.name}: {worst}", no_wrap=True)]

    def _rows(self, result: Result, width: int, count: int) -> RenderableType:
        room, shown = width - 20, []
        for metric in result.metrics.values():
            room -= max(len(metric.name), 9) + 2
            if room >= 0:
                shown.append(metric)
        rows = [
            [row["frame"], f"{row['time']:.3f}", *(format_number(row.get(metric.name), metric) for metric in shown)]
            for row in list(self._latest)[-count:]
        ]
        return table(["frame", "time", *(metric.name for metric in shown)], rows, text_columns=0)


def sparkline(values: Array, width: int, keep_lows: bool) -> str:
    """The whole run in `width` cells. Each shows its worst frame, so that a single one is not lost."""
    values = values[~np.isnan(values)]
    if not values.size:
        return ""
    _, lows, highs = extremes(values, width)
    cells = lows if keep_lows else highs
    levels = (cells - cells.min()) / (np.ptp(cells) or 1) * (len(_BARS) - 1)
    return "".join(_BARS[round(level)] for level in levels)
