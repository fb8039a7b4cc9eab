"""A run as its log and the file beside it hold it: finished, broken off or still going."""

from __future__ import annotations

import collections
import functools
import math
import numbers
import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Literal

from ..errors import VqpipeError
from ..files import PathLike
from ..pipeline.catalogue import Catalogue
from ..remarks import Remarks
from ..results.log_reader import LogReader
from ..results.rows import PAIRING_COLUMNS, Row
from ..results.sidecar import Sidecar, read_sidecar, sidecar_path
from ..results.summary import Record, Result
from ..results.table import RowTable
from ..stage import Column, Map, Metric
from ..system import is_locked

State = Literal["waiting", "running", "complete", "stopped", "died", "unknown"]

_VIEW_SUFFIXES = ("", "_left", "_right")


class StoredRun:
    """Only frames from `first` to `last` are kept."""

    def __init__(self, log: Path, first: int = 0, last: float = math.inf) -> None:
        self.log, self._first, self._last = log, first, last
        self.state: State = "waiting"
        self.sidecar: Sidecar | None = None
        self._start_again()

    def _start_again(self) -> None:
        self._reader = LogReader(self.log)
        self.rows = RowTable(["frame", "time"])
        self.rows_read = 0

    def catch_up(self) -> None:
        collections.deque(self.read_on(), maxlen=0)

    def read_on(self) -> Iterator[Row]:
        """The rows added since the last call. `state` is up to date once they are exhausted."""
        # Locked before or after reading counts as running, so an end meanwhile is not taken for death.
        locked = is_locked(self.log)
        before, self.sidecar = self.sidecar, read_sidecar(self.log)
        if before and self.sidecar and before.status.started != self.sidecar.status.started:
            self._start_again()  # another run has taken the log over
        for row in self._reader.new_rows():
            if not self.rows_read:
                self.rows = RowTable(self._reader.columns)
            self.rows_read += 1
            if self._first <= row["frame"] <= self._last:
                self.rows.append(row)
                yield row
        busy = locked or is_locked(self.log) or read_sidecar(self.log) != self.sidecar
        self.state = "running" if busy else self._final_state()

    def _final_state(self) -> State:
        if self.sidecar is None:
            return "unknown" if self.rows_read else "died" if self.state == "running" else "waiting"
        if self.sidecar.status.running:
            return "died"
        whole = self.sidecar.record.complete and self.sidecar.summary["frames"] == self.rows_read
        return "complete" if whole else "stopped"

    @property
    def record(self) -> Record:
        if self.sidecar is None:
            return _guessed_record(self.log, self.rows.columns)
        record = self.sidecar.record
        errors = {
            "running": "The run is still under way.",
            "died": "The run died without finishing.",
            "stopped": record.error or "The log lacks rows that the run wrote.",
        }
        return replace(record, metrics=self._metrics, complete=self.state == "complete", error=errors.get(self.state))

    @property
    def _metrics(self) -> list[Metric]:
        """Release 0.1.0 stored no limits, which intervals must keep within. The installed metrics know theirs."""
        assert self.sidecar is not None
        if all("limits" in described for described in self.sidecar.summary["metrics"].values()):
            return self.sidecar.record.metrics
        installed = _installed_outputs()
        return [
            replace(metric, limits=known.limits)
            if isinstance(known := installed.get(metric.name), Metric) and known.unit == metric.unit
            else metric
            for metric in self.sidecar.record.metrics
        ]

    def result(self) -> Result:
        record = self.record
        if not self.rows_read:
            record = replace(record, metrics=[])
        if missing := [metric.name for metric in record.metrics if metric.name not in self.rows.columns]:
            raise VqpipeError(f"{sidecar_path(self.log)} is not this log's: it names {missing[0]}. Delete it.")
        return Result(record, self.rows)


def load_run(log: PathLike, first: int | None = None, last: int | None = None) -> StoredRun:
    run = StoredRun(Path(log), first or 0, math.inf if last is None else last)
    run.catch_up()
    if not run.rows_read:
        raise VqpipeError(f"{log} holds no whole row yet.")
    if not len(run.rows):
        raise VqpipeError(f"{log} has no frames from {first or 0} to {last if last is not None else 'its end'}.")
    return run


def pool(log: PathLike, *, first: int | None = None, last: int | None = None) -> Result:
    """The sequence scores of a log, whole or partial, or of its frames from `first` to `last` inclusive."""
    if not isinstance(log, str | os.PathLike):
        raise VqpipeError(
            f"pool takes the path of a log, not this {type(log).__name__}. Give score a log= to keep one."
        )
    if not all(frame is None or isinstance(frame, numbers.Integral) for frame in (first, last)):
        raise VqpipeError(f"first and last take frame numbers, not {first!r} and {last!r}.")
    result = load_run(log, first, last).result()
    if first is not None or last is not None:
        result.settings = result.settings | {
            "pooled_frames": [None if frame is None else int(frame) for frame in (first, last)]
        }
    return result


@functools.cache
def _installed_outputs() -> dict[str, Metric | Column | Map]:
    return {output.name: output for stage in Catalogue((), Remarks()).stages() for output in stage.gives()}


def _guessed_record(log: Path, columns: list[str]) -> Record:
    """For a log that has lost the file beside it: the installed metrics, with their default options."""
    outputs = _installed_outputs()
    metrics: list[Metric] = []
    for name in columns[2:]:
        known = outputs.get(name)
        helpers = [
            f"{m.name}{part}{eye}" for m in metrics for part in ("", "_error", "_weight") for eye in _VIEW_SUFFIXES
        ]
        if isinstance(known, Metric):
            metrics.append(known)
        elif name not in (*PAIRING_COLUMNS, *helpers) and not isinstance(known, Column):
            metrics.append(_from_columns(name, columns))
    warning = (
        f"{sidecar_path(log).name} is missing, so it is not known whether the run finished, and metrics are "
        "pooled as their default options say (SI and TI by the maximum)."
    )
    return Record(metrics=metrics, warnings=[warning] if metrics else [], error="The run's record is missing.")


def _from_columns(name: str, columns: list[str]) -> Metric:
    def has(part: str) -> bool:
        return any(f"{name}{part}{eye}" in columns for eye in _VIEW_SUFFIXES)

    return Metric(name, higher_is_better=None, pooling="psnr" if has("_error") else "mean", weighted=has("_weight"))
