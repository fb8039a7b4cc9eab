"""A run of one encode: it refuses what cannot be scored, keeps the log, and always ends with a summary."""

from __future__ import annotations

import contextlib
import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ..errors import IncompleteError, VqpipeError
from ..files import check_writable, is_special
from ..frames import Frame
from ..media.footage import Footage
from ..media.readers.feed import SharedFeed
from ..media.readers.reader import EntryPoint
from ..media.sync.pairing import Pair
from ..pipeline.catalogue import Catalogue
from ..pipeline.jobs import FrameRange
from ..pipeline.options import files_of
from ..pipeline.plan import Plan
from ..remarks import Listener, Remarks
from ..results.log_writer import LogWriter
from ..results.piece_logs import remove_empty_folder, remove_pieces
from ..results.rows import Row, RowFormat
from ..results.saving import save_summary
from ..results.sidecar import Status, sidecar_path, write_sidecar
from ..results.summary import Result
from ..results.table import RowTable
from ..system import remove
from . import identity
from .request import Request
from .resuming import ResumedLog
from .single_frames import score_frame

INTERRUPTED = "The run was interrupted."
ABANDONED = "The run was stopped before its end."


class NoFrames(VqpipeError):
    """The inputs end before the first frame to score."""


@dataclass(frozen=True)
class Piece:
    """The frames from `first` and below `stop`, of a run that is split. The last piece has no `stop`."""

    first: int = 0
    stop: int | None = None
    entry_points: Mapping[str, EntryPoint] = field(default_factory=dict)


class Run:
    """`flow` gives it rows: `begin` with the first, `keep` with each, and then `end`."""

    def __init__(
        self,
        request: Request,
        listener: Listener | None = None,
        *,
        reference: Sequence[SharedFeed] = (),
        piece: Piece | None = None,
        catalogue: Catalogue | None = None,
    ) -> None:
        self.request, self.remarks = request, Remarks(listener)
        self.has_begun = self.has_ended = False
        #: What ended it early. Before it has begun, that is a refusal, and nothing was written.
        self.failure: Exception | None = None
        self._piece = piece or Piece()
        self._catalogue = catalogue or request.catalogue(self.remarks)
        self._log: LogWriter | None = None
        self._resumed: ResumedLog | None = None
        self._result: Result | None = None
        self._code_differs = False
        self.plan = request.plan(self._catalogue, stereo=True)
        _check_outputs(request, self.plan)
        with contextlib.ExitStack() as on_refusal:
            if request.log is not None:
                self._log = LogWriter(Path(request.log), may_exist=request.resume or request.overwrite)
                on_refusal.callback(self._log.close, tidy=True)
                if request.resume and not self._log.is_empty:
                    self._resumed = ResumedLog.read(self._log.path)
                elif self._log.is_file and self._log.is_empty:
                    remove(sidecar_path(self._log.path))
            self.footage = Footage(
                request, request.thread_count, self.remarks, reference=reference, entry_points=self._piece.entry_points
            )
            on_refusal.callback(self.footage.close)
            self._prepare()
            on_refusal.pop_all()

    def _prepare(self) -> None:
        request, footage, piece = self.request, self.footage, self._piece
        stereo = footage.lead.view_count == 2
        if not stereo:
            self.plan = request.plan(self._catalogue, stereo=False)
        footage.synchronise(self.plan.chroma)
        self._format = RowFormat(self.plan.metrics, self.plan.columns, stereo=stereo, pairing=footage.pairing.columns)
        self._record = request.record(self.plan, footage, self.remarks)
        self.rows = RowTable(self._format.columns)
        #: The frames that are still to be scored. On resuming, the first of them is the last that was logged.
        self.frames = FrameRange(piece.first, min(request.frames or math.inf, piece.stop or math.inf), request.every)
        if self._resumed:
            self._take_over(self._resumed)
        length = footage.expected_length
        self.status = Status(
            running=True,
            expected_rows=-(-length // request.every) if length and length > 0 else None,
            started=time.time(),
            rows_at_start=len(self.rows),
        )

    def _take_over(self, resumed: ResumedLog) -> None:
        defaults = self.request.default_stage_options(self._catalogue, stereo=self.footage.lead.view_count == 2)
        comparison = identity.compare(resumed.record, self._record, defaults)
        resumed.check(comparison, self._format.columns, self.frames)
        self._code_differs = comparison.code_differs
        if self._code_differs and all(clip.repeatable for clip in self.footage.clips.values()):
            for stored in resumed.samples():
                again = score_frame(self.request, self.plan, stored["frame"], Remarks(), self.row)
                resumed.check_row(stored, again, self.plan, code_differs=True)
        self.remarks.extend(resumed.record.notes, resumed.record.warnings, resumed.record.topics)
        self.rows, self.frames = resumed.rows, self.frames._replace(first=resumed.last["frame"])

    @property
    def log_file(self) -> Path | None:
        """None too for a pipe or a device."""
        return self._log.path if self._log and self._log.is_file else None

    def row(self, pair: Pair, _: Frame, outputs: Mapping[str, Any]) -> Row:
        return self._format.row(pair.index, pair.time, pair.columns, outputs)

    def begin(self, first: Row) -> None:
        """Only now is an existing log touched, so a refused run leaves it as it was."""
        if self._resumed:
            self._resumed.check_row(self._resumed.last, first, self.plan, self._code_differs)
        if self._log:
            self._log.keep(self._resumed.size if self._resumed else 0)
        if self.log_file and self.request.overwrite:
            remove_pieces(self.log_file)
        self._write_sidecar()
        self.has_begun = True

    def keep(self, row: Row) -> bool:
        """False for the row that a resumed run scored again as a check."""
        if self._resumed and row["frame"] <= self._resumed.last["frame"]:
            return False
        rows_before, size_before = len(self.rows), self._log.size if self._log else 0
        try:
            if self._log:
                self._log.write(row)
            self.rows.append(row)
        finally:
            # After a full disk or an interrupt, the log still holds just the rows that the summary counts.
            if self._log and len(self.rows) == rows_before:
                with contextlib.suppress(OSError):
                    self._log.keep(size_before)
        if self._remarks_written != len(self.remarks.warnings) + len(self.remarks.notes):
            self._write_sidecar()
        return True

    def _write_sidecar(self, result: Result | None = None) -> None:
        self._remarks_written = len(self.remarks.warnings) + len(self.remarks.notes)
        if self.log_file:
            if result is None:
                result = Result(self._record, RowTable(self.rows.columns))
            write_sidecar(self.log_file, result, self._record, self.status)

    def end(self, error: Exception | None) -> None:
        """The inputs have ended, or `error` has ended the run."""
        self.footage.close()
        if not self.has_begun:
            self.failure = error or self._lack_of_frames()
            self.stop()
        elif error is None or isinstance(error, VqpipeError):
            if self._piece.stop is None or error or self.rows.row(len(self.rows) - 1)["frame"] < self._last_wanted():
                self.footage.conclude()
            self._finish(str(error) if error else None)
            if error:
                self.failure = IncompleteError(str(error), self._result)
                self.failure.__cause__ = error
        else:
            self.failure = error
            self.stop(f"The run failed: {error!r}.")

    def _last_wanted(self) -> float:
        return (self.frames.stop - 1) // self.frames.every * self.frames.every

    def _lack_of_frames(self) -> VqpipeError:
        if self._resumed:
            return self._resumed.ends_too_soon(self._resumed.last)
        return NoFrames(f"{self.footage.lead.name} has no frames to score. Check the input and the offsets.")

    def stop(self, why: str = ABANDONED) -> None:
        """Ends it before its inputs do, unless it has ended."""
        if self.has_ended:
            return
        self.footage.close()
        if self.has_begun:
            self._finish(why)
        else:
            self.has_ended = True
            if self._log:
                self._log.close(tidy=True)

    def _finish(self, error: str | None) -> None:
        self.has_ended = True
        self._record = replace(self._record, complete=error is None, error=error)
        self.status = replace(self.status, running=False)
        self._result = result = Result(self._record, self.rows)
        if self.log_file and result.complete:
            remove_pieces(self.log_file)
        elif self.log_file:
            remove_empty_folder(self.log_file)
        for warning in result.warnings[len(self._record.warnings) :]:
            self._tell("warning", warning)
        try:
            with contextlib.ExitStack() as each:  # one failing does not stop the others
                if self._log:
                    each.callback(self._log.close)
                each.callback(self._write_sidecar, result)
                if self.request.output is not None:
                    for note in save_summary(self.request.output, result):
                        self._tell("note", note)
        except VqpipeError as failure:
            if error is None:
                self.failure = IncompleteError(str(failure), result)
            else:
                self.remarks.warn(str(failure))

    def _tell(self, kind: str, text: str) -> None:
        """For remarks that are no part of the run's record."""
        if self.remarks.listener:
            self.remarks.listener(kind, text)

    def result(self) -> Result:
        """The scores of the frames so far."""
        return Result(self._record, self.rows) if self._result is None else self._result


def _check_outputs(request: Request, plan: Plan) -> None:
    taken = [*map(Path, request.paths), *(file for stage in plan.stages for file in files_of(stage))]
    outputs = [Path(path) for path in (request.log, request.output) if path is not None]
    for output in outputs:
        check_writable(output, taken)
    if request.log is not None and not is_special(outputs[0]):
        outputs.append(sidecar_path(outputs[0]))
        check_writable(outputs[-1], taken)
    if len({output.resolve() for output in outputs}) < len(outputs):
        raise VqpipeError(f"-o {request.output} would overwrite the log or its record. Choose another path.")
