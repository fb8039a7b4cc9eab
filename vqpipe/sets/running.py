"""`run_set`: scores every encode of a set, and keeps its folder up to date."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import IncompleteError, VqpipeError
from ..files import PathLike
from ..media.options import check_count
from ..remarks import Remarks
from ..scoring.request import Request
from ..stage import Metric
from ..system import available_cores
from . import workers as places
from .checking import inspect_encode
from .folder import Entry, SetFolder, SetRecord
from .job import Job, Outcome, finished_summary
from .planning import SetPlan, load_config, plan_set, refusal
from .ratings import evaluate_set

if TYPE_CHECKING:
    import pandas as pd

_WRITE_SECONDS = 1.0


@dataclass(frozen=True, kw_only=True)
class SetResult:
    #: Whether every encode was scored to its end.
    complete: bool
    #: The rows of scores.csv.
    rows: list[dict[str, Any]]
    #: What `evaluate` gives, if the set has viewers' scores.
    evaluation: dict[str, Any] | None
    notes: list[str]
    warnings: list[str]

    def to_dataframe(self) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame(self.rows)


def run_set(
    config: PathLike | Mapping[str, Any],
    out: PathLike,
    *,
    workers: int | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    keep_going: bool = False,
) -> SetResult:
    """Scores the set that a TOML file, or a dict with the same keys, describes, into the folder `out`.

    An encode that fails does not raise: its row has the status and the error.
    """
    remarks = Remarks()
    plan = plan_set(*load_config(config, remarks), remarks)
    return SetRun(plan, Path(out), remarks).run(
        workers=workers, threads=threads, scheduler=scheduler, keep_going=keep_going
    )


class SetRun:
    def __init__(self, plan: SetPlan, out: Path, remarks: Remarks) -> None:
        self._plan, self._folder, self._remarks = plan, SetFolder(out), remarks
        self._entries = {
            e.name: Entry(
                e.name, e.source, e.condition, e.series, SetFolder.log_name(e.name), bitrate_kbps=e.bitrate_kbps
            )
            for e in plan.encodes
        }
        self._metrics: dict[str, Metric] = {}
        subjective = plan.subjective.model_dump() if plan.subjective else None
        self.record = SetRecord(list(self._entries.values()), [], subjective, running=True, started=time.time())

    def run(
        self,
        *,
        workers: int | None,
        threads: int | None,
        scheduler: str | None,
        keep_going: bool,
        on_progress: Callable[[int, int], None] = lambda done, total: None,
    ) -> SetResult:
        check_count("workers", workers, 1)
        check_count("threads", threads, 1)
        if self._plan.gaps and not keep_going:
            raise refusal(self._plan.gaps, "Nothing was scored. --keep-going scores the rest.")
        for gap in self._plan.gaps:
            self._remarks.warn(gap)
        with contextlib.ExitStack() as resources:
            client = resources.enter_context(places.connect(scheduler)) if scheduler else None
            with self._folder.claimed():
                requests = self._outstanding()
                workers = max(min(workers or available_cores(), len(requests)), 1)
                threads = threads or (1 if client else max(available_cores() // workers, 1))
                lock = self._folder.lock_path.absolute()
                jobs = {name: Job(replace(request, threads=threads), lock) for name, request in requests.items()}
                if client:
                    if not client.nthreads():
                        self._remarks.note(f"{scheduler} has no workers yet. Start some with `dask worker`.")
                    outcomes = places.on_cluster(jobs, client)
                else:
                    outcomes = places.in_local_processes(jobs, workers) if workers > 1 else places.in_this_process(jobs)
                resources.callback(outcomes.close)  # after the folder is let go, which tells the jobs to stop
                evaluation = self._collect(outcomes, on_progress)
        complete = not self._plan.gaps and all(entry.status == "complete" for entry in self.record.entries)
        rows, said = self.record.table_rows(), self._remarks
        return SetResult(complete=complete, rows=rows, evaluation=evaluation, notes=said.notes, warnings=said.warnings)

    def _outstanding(self) -> dict[str, Request]:
        """Takes over finished encodes, fails those that cannot be opened, and returns the rest."""
        catalogue = self._plan.encodes[0].request.catalogue(self._remarks)
        requests = {}
        for encode in self._plan.encodes:
            request = replace(encode.request, log=(self._folder.path / self._entries[encode.name].log).absolute())
            try:
                record = inspect_encode(request, catalogue)
                self._metrics |= {metric.name: metric for metric in record.metrics}
                if summary := finished_summary(request, record, catalogue):
                    self._enter(encode.name, Outcome(summary))
                else:
                    requests[encode.name] = request
            except VqpipeError as error:
                self._enter(encode.name, Outcome(None, str(error)))
        if skipped := sum(entry.status == "complete" for entry in self.record.entries):
            self._remarks.note(
                f"{skipped} of {len(self._entries)} encodes are finished and unchanged, and are skipped."
            )
        self.record.done_at_start, self.record.started = len(self._entries) - len(requests), time.time()
        return requests

    def _collect(self, outcomes: places.Outcomes, on_progress: Callable[[int, int], None]) -> dict[str, Any] | None:
        for stale in self._folder.path.glob("evaluation.*"):
            if stale.suffix in (".json", ".csv", ".md", ".tex") and self._folder.record_path.exists():
                stale.unlink()
        self._write()
        done, written = self.record.done_at_start, time.monotonic()
        on_progress(done, len(self._entries))
        try:
            for name, outcome in outcomes:
                self._enter(name, outcome)
                on_progress(done := done + 1, len(self._entries))
                if time.monotonic() - written > _WRITE_SECONDS:
                    self._write()
                    written = time.monotonic()
        finally:
            self.record.running = False
            self._write()
        if not (self._plan.subjective and self._metrics and any(entry.scores for entry in self.record.entries)):
            return None
        judged = [m.name for m in self._metrics.values() if m.higher_is_better is not None] or list(self._metrics)
        try:
            return evaluate_set(self._folder, self._plan.subjective, judged)
        except VqpipeError as error:
            raise IncompleteError(f"The set is scored, but cannot be evaluated. {error}") from error

    def _write(self) -> None:
        self.record.metrics, self.record.warnings = list(self._metrics.values()), self._remarks.warnings
        self._folder.write(self.record)

    def _enter(self, name: str, outcome: Outcome) -> None:
        entry, summary = self._entries[name], outcome.summary
        entry.error = outcome.error
        entry.status = "failed" if summary is None else "complete" if summary["complete"] else "incomplete"
        if summary:
            entry.frames, entry.warnings = summary["frames"], summary["warnings"]
            entry.series = entry.series or summary["inputs"]["dist"]["files"][0]["codec"]
            entry.bitrate_kbps = entry.bitrate_kbps or summary["bitrate_kbps"]
            self._metrics |= {metric: Metric(metric, **fields) for metric, fields in summary["metrics"].items()}
        if summary and summary["complete"]:
            kept = ("score", "ci95", "ci95_trusted", "left", "right")
            entry.scores = {metric: {key: found[key] for key in kept} for metric, found in summary["scores"].items()}
        for text in filter(None, [entry.error, *entry.warnings]):
            # A warning that holds for every encode is given once.
            if text == entry.error or not any(earlier.endswith(text) for earlier in self._remarks.warnings):
                self._remarks.warn(f"{name}: {text}")
