"""What an earlier run left in a log, and the checks before this run carries on from it."""

from __future__ import annotations

import math
from pathlib import Path

from ..errors import VqpipeError, listed
from ..pipeline.jobs import FrameRange
from ..pipeline.plan import Plan
from ..results.log_reader import LogReader
from ..results.rows import Row
from ..results.sidecar import read_sidecar, sidecar_path
from ..results.summary import Record
from ..results.table import RowTable
from .identity import Comparison


class CannotResume(VqpipeError):
    """The log is of no use to this run. A set then scores the encode afresh."""


class ResumedLog:
    def __init__(self, log: Path, rows: RowTable, size: int, record: Record) -> None:
        self._log, self.rows, self.record = log, rows, record
        #: Where its last whole row ends.
        self.size = size
        self.last = rows.row(len(rows) - 1)

    @classmethod
    def read(cls, log: Path) -> ResumedLog | None:
        """None if it has no whole row."""
        reader, rows = LogReader(log), None
        try:
            for row in reader.new_rows():
                if rows is None:
                    rows = RowTable(reader.columns)
                rows.append(row)
            sidecar = read_sidecar(log)
        except VqpipeError as error:
            raise CannotResume(str(error)) from error
        if rows is None:
            return None
        if sidecar is None:
            raise _refusal(log, f"{sidecar_path(log).name}, which records its settings, is missing")
        return cls(log, rows, reader.size, sidecar.record)

    def check(self, comparison: Comparison, columns: list[str], frames: FrameRange) -> None:
        if comparison.differences:
            why = listed(comparison.differences, 4)
            if comparison.code_differs:
                why += f". It was begun by other code (vqpipe {self.record.version}), so a correction may be the cause"
            raise _refusal(self._log, why)
        if self.rows.columns != columns:
            raise _refusal(self._log, "its columns are not this run's")
        if (self.rows.column("frame") != frames.numbers(len(self.rows))).any():
            raise _refusal(self._log, "rows are missing from it")

    def samples(self) -> list[Row]:
        """Rows to score again when other code made them. The first has no frame before it, so it tells less."""
        positions = sorted({1, len(self.rows) // 2} & set(range(len(self.rows) - 1)))
        return [self.rows.row(position) for position in positions]

    def check_row(self, stored: Row, again: Row | None, plan: Plan, code_differs: bool) -> None:
        """Scoring a frame again also catches a changed pipe, array or plug-in."""
        if again is None:
            raise self.ends_too_soon(stored)
        rounding = {output.name: stage.rounding for stage in plan.stages for output in stage.gives()}
        for name, old in stored.items():
            new, slack = again[name], max(rounding.get(name, 0) if code_differs else 0, 1e-12)
            if new != old and (None in (old, new) or not math.isclose(old, new, rel_tol=1e-6, abs_tol=slack)):
                cause = "a correction changed its numbers, or " if code_differs else ""
                change = f"frame {again['frame']} had {name} {old}, and now {new}"
                raise _refusal(self._log, f"{cause}the inputs or a stage differ: {change}")

    def ends_too_soon(self, stored: Row) -> CannotResume:
        return _refusal(self._log, f"the inputs end before its frame {stored['frame']}")


def _refusal(log: Path, why: str) -> CannotResume:
    return CannotResume(f"Cannot resume {log}: {why}. Run it as before, or start again with --overwrite.")
