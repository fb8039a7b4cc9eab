"""A set, as `vqpipe tail` shows it."""

from __future__ import annotations

import collections
import contextlib
from collections.abc import Iterator
from pathlib import Path

from rich.console import Group, RenderableType

from ...errors import VqpipeError, counted
from ...files import to_json_line
from ...formatting import format_number
from ...results.log_reader import RowCounter
from ...scoring.stored import StoredRun
from ...sets.folder import Entry, SetFolder, SetRecord
from ...system import is_locked
from ..messages import tell
from ..tables import table
from .pace import Pace, headline


class SetView:
    def __init__(self, path: Path) -> None:
        self._folder, self._pace = SetFolder(path), Pace()
        self._record: SetRecord | None = None
        self._state = "waiting"
        self._printed: set[str] = set()
        self._live: dict[str, StoredRun] = {}

    @property
    def has_ended(self) -> bool:
        return self._state not in ("waiting", "running")

    def _refresh(self) -> list[Entry]:
        was_running = self._folder.is_running()
        if not self._folder.record_path.exists():
            return []
        self._record = record = self._folder.read()
        if was_running or self._folder.is_running():
            self._state = "running"
        elif record.running:
            self._state = "died"
        else:
            self._state = "complete" if all(entry.status == "complete" for entry in record.entries) else "stopped"
        if self._state == "died":  # it had no time to say how far it got
            for entry in record.entries:
                if entry.status == "pending" and (logged := RowCounter(self._folder.path / entry.log).count()):
                    entry.status, entry.frames, entry.error = "incomplete", logged, "The run died without finishing."
        return record.entries

    def new_lines(self) -> Iterator[str]:
        """Each encode's row of the table, once it has ended."""
        for entry in self._refresh():
            if entry.status != "pending" and entry.name not in self._printed:
                self._printed.add(entry.name)
                yield to_json_line(entry.table_row())

    def conclude(self) -> bool:
        if self._state == "died":
            tell("error", f"The writer of {self._folder.path} has died. Run the set again to carry on.")
        elif self._record and self._state == "stopped":
            unfinished = [entry for entry in self._record.entries if entry.status != "complete"]
            advice = "scores.csv says why, and running the set again carries on."
            tell("error", f"{counted(len(unfinished), 'encode')} did not complete. {advice}")
        return self._state == "complete"

    def screen(self, width: int, height: int) -> RenderableType:
        entries, record = self._refresh(), self._record
        ended = [entry for entry in entries if entry.status != "pending"]
        if record is None:
            return headline(str(self._folder.path), self._state, 0, None, "frames", 0, width)
        done = record.frames_done
        speed = self._pace.speed(done, record.started, record.frames_at_start)
        top = headline(str(self._folder.path), self._state, done, record.frames_expected, "frames", speed, width)
        name_width = min(max(len(entry.name) for entry in entries), width // 3)
        metrics = record.metrics[: max((width - name_width - 26) // 12, 1)]
        running = self._running([entry for entry in entries if entry.status == "pending"])
        rows = []
        for name, run in running.items():
            result, total = run.result(), run.sidecar.status.expected_rows if run.sidecar else None
            scores = [format_number(result[m.name].score, m) if m.name in result else "-" for m in metrics]
            rows.append([name[-name_width:], "running", f"{run.rows_read}/{total or '?'}", *scores])
        latest_first = ended[::-1]
        for entry in sorted(latest_first, key=lambda entry: entry.status == "complete"):
            scores = [format_number(entry.score(metric.name), metric) for metric in metrics]
            rows.append([entry.name[-name_width:], entry.status, str(entry.frames), *scores])
        counts = collections.Counter("running" if entry.name in running else entry.status for entry in entries)
        states = ", ".join(f"{count} {status}" for status, count in sorted(counts.items()))
        tally = f"{counted(len(entries), 'encode')}: {states}"
        if hidden := len(record.metrics) - len(metrics):
            tally += f"; scores.csv has {counted(hidden, 'more metric')}"
        headers = ["encode", "status", "frames", *(metric.name for metric in metrics)]
        return Group(top, tally, "", table(headers, rows[: max(height - 5, 1)], text_columns=2))

    def _running(self, pending: list[Entry]) -> dict[str, StoredRun]:
        logs = {entry.name: self._folder.path / entry.log for entry in pending}
        self._live = {name: self._live.get(name) or StoredRun(log) for name, log in logs.items() if is_locked(log)}
        for run in self._live.values():
            with contextlib.suppress(VqpipeError):  # a refused encode's log is gone again
                run.catch_up()
        return self._live
