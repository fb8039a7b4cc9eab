"""A run: checks everything, streams rows, keeps the log, and always ends with a summary."""

from __future__ import annotations

import contextlib
import math
import time
from collections.abc import Callable, Generator, Iterator
from dataclasses import replace
from pathlib import Path

from ..errors import IncompleteError, VqpipeError
from ..files import check_writable, is_special, save, to_json
from ..media.footage import Footage
from ..pipeline.engine import Selection, checked, score_frames
from ..pipeline.options import files_of
from ..pipeline.plan import Plan
from ..remarks import Remarks
from ..results.log_writer import LogWriter
from ..results.rows import Row, RowFormat
from ..results.sidecar import Status, sidecar_path, write_sidecar
from ..results.summary import Record, Result
from ..results.table import RowTable
from .request import Request
from .resuming import Earlier

INTERRUPTED = "The run was interrupted."
_ABANDONED = "The run was stopped before its end."


class Run(Iterator[Row]):
    """The constructor refuses what cannot be scored, and scores the first frame to be sure."""

    def __init__(
        self,
        request: Request,
        listener: Callable[[str, str], None] | None = None,
        check_metrics: Callable[[list[str]], None] | None = None,
    ) -> None:
        self._request, self._remarks = request, Remarks(listener)
        self._log: LogWriter | None = None
        self._result: Result | None = None
        self._resources = contextlib.ExitStack()
        catalogue = request.catalogue(self._remarks)
        plan = request.plan(catalogue, stereo=True)
        self._check_outputs(plan)
        try:
            earlier = self._open_log()
            self._footage = Footage(request, request.thread_count, self._remarks)
            self._resources.callback(self._footage.close)
            if self._footage.lead.view_count == 1:
                plan = request.plan(catalogue, stereo=False)
            if check_metrics:
                check_metrics([metric.name for metric in plan.metrics])
            self._begin(plan, earlier)
        except BaseException:
            self._resources.close()
            if self._log:
                self._log.close(tidy=True)
            raise

    def _check_outputs(self, plan: Plan) -> None:
        request = self._request
        taken = [*map(Path, request.paths), *(file for stage in plan.stages for file in files_of(stage))]
        outputs = [Path(path) for path in (request.log, request.output) if path is not None]
        for output in outputs:
            check_writable(output, taken)
        if request.log is not None and not is_special(outputs[0]):
            outputs.append(sidecar_path(outputs[0]))
            check_writable(outputs[-1], taken)
        if len({output.resolve() for output in outputs}) < len(outputs):
            raise VqpipeError(f"-o {request.output} would overwrite the log or its record. Choose another path.")

    def _open_log(self) -> Earlier | None:
        request = self._request
        if request.log is None:
            return None
        self._log = LogWriter(Path(request.log), may_exist=request.resume or request.overwrite)
        if self._log.is_file and self._log.is_empty:
            sidecar_path(self._log.path).unlink(missing_ok=True)
        earlier = Earlier(self._log.path) if request.resume and not self._log.is_empty else None
        return earlier if earlier and earlier.last else None

    def _begin(self, plan: Plan, earlier: Earlier | None) -> None:
        request, footage, remarks = self._request, self._footage, self._remarks
        held = request.pair == "time" and len(footage.clips) == 2
        row_format = RowFormat(plan.metrics, plan.columns, stereo=footage.lead.view_count == 2, held=held)
        settings = request.describe(plan)
        if earlier:
            earlier.check_settings(settings, row_format.columns)
        first = earlier.last["frame"] if earlier and earlier.last else 0
        moments = footage.moments(max(first - plan.before, 0), plan.chroma)
        inputs = footage.describe()
        if earlier:
            earlier.check_inputs(inputs)
        self._scoring: Generator[Row, None, None] = score_frames(
            checked(moments, plan, footage.lead.title, remarks),
            plan,
            Selection(first, request.frames or math.inf, request.every),
            lambda moment, _, outputs: row_format.row(moment.index, moment.time, moment.held, outputs),
            request.thread_count,
            footage.stop,
        )
        self._resources.callback(self._scoring.close)
        self._first_row = next(self._scoring, None)
        self._rows = earlier.rows if earlier and earlier.rows else RowTable(row_format.columns)
        if earlier:
            earlier.check_last_row(self._first_row)
            self._first_row = None
            for warning in earlier.record.warnings:
                remarks.warn(warning)
            for note in earlier.record.notes:
                remarks.note(note)
        elif self._first_row is None:
            raise VqpipeError(f"{footage.lead.name} has no frames to score. Check the input and the offsets.")
        self._record = Record(
            metrics=plan.metrics, inputs=inputs, settings=settings, notes=remarks.notes, warnings=remarks.warnings
        )
        length = footage.expected_length
        self.status = Status(
            running=True,
            expected_rows=-(-length // request.every) if length and length > 0 else None,
            started=time.time(),
            rows_at_start=len(self._rows),
        )
        if self._log:
            self._log.keep(earlier.size if earlier else 0)
        self._record_status(Result(self._record, RowTable(row_format.columns)))

    def __next__(self) -> Row:
        if self._result is not None:
            raise StopIteration
        try:
            row = self._first_row or next(self._scoring, None)
            self._first_row = None
            if row:
                self._keep(row)
                return row
        except VqpipeError as error:
            raise IncompleteError(str(error), self._finish(str(error))) from error
        except BaseException as error:
            self.close(INTERRUPTED if isinstance(error, KeyboardInterrupt) else f"The run failed: {error!r}.")
            raise
        self._finish(None)
        raise StopIteration

    def _keep(self, row: Row) -> None:
        rows_before, size_before = len(self._rows), self._log.size if self._log else 0
        try:
            if self._log:
                self._log.write(row)
            self._rows.append(row)
        finally:
            # After a full disk or an interrupt, the log still holds just the rows that the summary counts.
            if self._log and len(self._rows) == rows_before:
                with contextlib.suppress(OSError):
                    self._log.keep(size_before)
        if self._remarks_recorded != len(self._remarks.warnings) + len(self._remarks.notes):
            self._record_status(Result(self._record, RowTable(self._rows.columns)))

    def _record_status(self, result: Result) -> None:
        self._remarks_recorded = len(self._remarks.warnings) + len(self._remarks.notes)
        if self._log and self._log.is_file:
            write_sidecar(self._log.path, result, self._record, self.status)

    def _finish(self, error: str | None) -> Result:
        self._resources.close()
        if error not in (INTERRUPTED, _ABANDONED):
            self._footage.judge()
        self._record = replace(self._record, complete=error is None, error=error)
        self.status = replace(self.status, running=False)
        self._result = result = Result(self._record, self._rows)
        for warning in result.warnings[len(self._record.warnings) :]:
            if self._remarks.listener:
                self._remarks.listener("warning", warning)
        try:
            with contextlib.ExitStack() as each:  # one failing does not stop the others
                if self._log:
                    each.callback(self._log.close)
                each.callback(self._record_status, result)
                if self._request.output is not None:
                    save(self._request.output, to_json(result.to_dict()))
        except VqpipeError as failure:
            if error is None:
                raise IncompleteError(str(failure), result) from failure
            self._remarks.warn(str(failure))
        return result

    def result(self) -> Result:
        """The scores of the frames so far."""
        return Result(self._record, self._rows) if self._result is None else self._result

    def close(self, why: str = _ABANDONED) -> None:
        if self._result is None:
            self._finish(why)
