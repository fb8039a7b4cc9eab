"""Scores every encode of a set, and keeps its folder up to date."""

from __future__ import annotations

import contextlib
import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from ..errors import IncompleteError, VqpipeError, counted, listed
from ..media.options import check_count
from ..remarks import Remarks
from ..results.log_reader import RowCounter
from ..results.sidecar import sidecar_path
from ..scoring.pieces import SHORTEST_PIECE
from ..scoring.request import MOST_DEFAULT_THREADS, default_threads
from ..scoring.run import INTERRUPTED
from ..scoring.units import Outcome
from ..scoring.workers import LocalProcesses, Workers, connect_cluster
from ..stage import Metric
from ..system import available_cores, remove
from .bd_rate import bd_rates
from .checking import inspect_all
from .encodes import SetPlan, refusal
from .folder import Entry, SetFolder, SetRecord
from .ladders import Ladder, LadderScoring, Pending, by_reference, length_of
from .summaries import compare_with_stored, finished_summary, load_summary, summary_path

if TYPE_CHECKING:
    import pandas as pd

#: Counts of frames are written this often. An encode that ends is written at once, unless writing is slow.
_WRITE_SECONDS = 1.0
_STORED_FIELDS = ("score", "ci95", "ci95_trusted", "left", "right")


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
    #: For each series but the anchor, each source and each metric.
    bd_rates: list[dict[str, Any]] = field(default_factory=list)

    def to_dataframe(self) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame(self.rows)


class Resources(NamedTuple):
    """Where a set is scored. None leaves the default."""

    workers: int | None = None
    threads: int | None = None
    scheduler: str | None = None
    segment_frames: int | None = None


class SetRun:
    def __init__(self, plan: SetPlan, out: Path, remarks: Remarks) -> None:
        self._plan, self.folder, self._remarks = plan, SetFolder(out), remarks
        self._entries = {
            e.name: Entry(
                e.name, e.source, e.condition, e.series, SetFolder.log_name(e.name), bitrate_kbps=e.bitrate_kbps
            )
            for e in plan.encodes
        }
        self._metrics: dict[str, Metric] = {}
        self._counters: dict[str, RowCounter] = {}
        self._unchanged = 0
        self._began = 0
        subjective = plan.subjective.model_dump() if plan.subjective else None
        self.record = SetRecord(list(self._entries.values()), [], subjective, running=True, started=time.time())

    def run(
        self,
        resources: Resources,
        *,
        keep_going: bool = False,
        anchor: str | None = None,
        refuse_if_all_fail: bool = False,
        on_progress: Callable[[int, int | None], None] = lambda done, total: None,
    ) -> SetResult:
        """`on_progress` is told how many frames are scored, and how many are expected."""
        for name in ("workers", "threads", "segment_frames"):
            check_count(name, getattr(resources, name), 1)
        if self._plan.gaps and not keep_going:
            raise refusal(self._plan.gaps, "Nothing was scored. --keep-going scores the rest.")
        for gap in self._plan.gaps:
            self._remarks.warn(gap)
        with contextlib.ExitStack() as held:
            cluster = connect_cluster(resources.scheduler, self._remarks) if resources.scheduler else None
            if cluster is not None:
                held.callback(cluster.close)
            held.enter_context(self.folder.claimed())
            self._began = self.folder.lock_path.stat().st_mtime_ns  # by the clock that stamps the logs
            self._warn_of_rows_left_out()
            ladders = by_reference(self._outstanding(refuse_if_all_fail))
            workers, threads = (cluster, resources.threads or 1) if cluster else _local_workers(ladders, resources)
            scoring = LadderScoring(
                workers, threads, resources.segment_frames, self.folder.lock_path.absolute(), self._remarks
            )
            try:
                with contextlib.closing(scoring), contextlib.nullcontext() if cluster else workers:
                    self._collect(scoring, ladders, on_progress)
            finally:
                self._end()
            evaluation = self._evaluate()
        said = self._remarks
        try:
            rates = bd_rates(self.record, anchor)
        except VqpipeError as error:  # the scores stand without them
            said.warn(str(error))
            rates = []
        return SetResult(
            complete=not self._plan.gaps and all(entry.status == "complete" for entry in self.record.entries),
            rows=self.record.table_rows(),
            evaluation=evaluation,
            bd_rates=rates,
            notes=said.notes,
            warnings=said.warnings,
        )

    def log_of(self, name: str) -> Path:
        return (self.folder.path / self._entries[name].log).absolute()

    def _warn_of_rows_left_out(self) -> None:
        with contextlib.suppress(VqpipeError):
            earlier = [entry.name for entry in self.folder.read().entries if entry.frames]
            if left_out := [name for name in earlier if name not in self._entries]:
                self._remarks.warn(
                    f"This run leaves out {counted(len(left_out), 'encode')} that {self.folder.scores_path} held: "
                    f"{listed(left_out)}. Their logs stay, so a run that includes them again need not score them."
                )

    def _outstanding(self, refuse_if_all_fail: bool) -> dict[str, Pending]:
        """Takes over finished encodes, fails those that cannot be opened, and returns the rest."""
        catalogue = self._plan.encodes[0].request.catalogue(self._remarks)
        pending, refused = {}, {}
        requests = {e.name: replace(e.request, log=self.log_of(e.name)) for e in self._plan.encodes}
        inspections = list(inspect_all(requests.values(), catalogue))
        for (name, request), found in zip(requests.items(), inspections, strict=True):
            entry, log = self._entries[name], self.log_of(name)
            if isinstance(found, VqpipeError):
                refused[name] = str(found)
                continue
            self._metrics |= {metric.name: metric for metric in found.record.metrics}
            stored = compare_with_stored(log, request, found.record, catalogue)
            if stored and stored.identical and (summary := finished_summary(log)):
                self._enter(entry, summary)
                self._unchanged += 1
                continue
            remove(summary_path(log))
            entry.expected_frames = math.ceil(found.frames / request.every) or None
            if stored and not stored.differences:
                self._counters[entry.name] = RowCounter(log)
                entry.frames = self._counters[entry.name].count()
            pending[entry.name] = Pending(request, found)
        if refuse_if_all_fail and len(refused) == len(self._entries):
            raise refusal(list(refused.values()))
        for name, why in refused.items():
            self._enter(self._entries[name], None, why)
        self.record.done_at_start, self.record.started = len(self._entries) - len(pending), time.time()
        self.record.frames_at_start = self.record.frames_done
        return pending

    def _collect(
        self, scoring: LadderScoring, ladders: list[Ladder], on_progress: Callable[[int, int | None], None]
    ) -> None:
        for stale in self.folder.path.glob("evaluation.*"):
            if stale.suffix in (".json", ".csv", ".md", ".tex") and self.folder.record_path.exists():
                remove(stale)
        next_write = earliest_write = 0.0
        for has_ended in self._changes(scoring, ladders):
            next_write = earliest_write if has_ended else next_write
            if (now := time.monotonic()) >= next_write:
                self._write()
                # A table of thousands of rows must not be written all the time.
                earliest_write = now + 10 * (time.monotonic() - now)
                next_write = max(now + _WRITE_SECONDS, earliest_write)
            on_progress(self.record.frames_done, self.record.frames_expected)

    def _changes(self, scoring: LadderScoring, ladders: list[Ladder]) -> Iterator[bool]:
        """Brings the entries up to date, again and again, and says each time whether an encode has ended."""
        yield True
        with contextlib.closing(scoring.outcomes(ladders)) as outcomes:
            for outcome in outcomes:
                if outcome:
                    self._enter_outcome(outcome)
                # A worker reports when its whole ladder has ended, but each summary is there at once.
                ended = [name for name in scoring.under_way if self._look_at(self._entries[name])]
                yield bool(outcome or ended)

    def _look_at(self, entry: Entry) -> bool:
        """Returns whether it has just ended."""
        if entry.status != "pending":
            return False
        entry.frames = self._logged(entry)
        if summary := load_summary(self.log_of(entry.name)):
            self._enter(entry, summary)
        return summary is not None

    def _logged(self, entry: Entry) -> int:
        log = self.log_of(entry.name)
        if entry.name not in self._counters and _has_begun_since(log, self._began):
            self._counters[entry.name] = RowCounter(log)
        return self._counters[entry.name].count() if entry.name in self._counters else 0

    def _enter_outcome(self, outcome: Outcome) -> None:
        entry = self._entries[outcome.name]
        summary = None if outcome.new_rows is None else load_summary(self.log_of(outcome.name))
        self._enter(entry, summary, outcome.error)
        if outcome.new_rows == 0 and entry.status == "complete":
            self._unchanged += 1

    def _enter(self, entry: Entry, summary: dict[str, Any] | None, error: str | None = None) -> None:
        entry.status = "failed" if summary is None else "complete" if summary["complete"] else "incomplete"
        entry.error = summary["error"] if summary else error
        entry.frames = summary["frames"] if summary else self._logged(entry)
        if summary:
            entry.warnings = summary["warnings"]
            entry.series = entry.series or summary["inputs"]["dist"]["files"][0]["codec"]
            entry.bitrate_kbps = entry.bitrate_kbps or summary["bitrate_kbps"]
            self._metrics |= {metric: Metric(metric, **fields) for metric, fields in summary["metrics"].items()}
        if summary and summary["complete"]:
            entry.scores = {
                name: {key: found[key] for key in _STORED_FIELDS} for name, found in summary["scores"].items()
            }
        for text in filter(None, [None if entry.error == INTERRUPTED else entry.error, *entry.warnings]):
            # A warning that holds for every encode is given once.
            if text == entry.error or not any(earlier.endswith(text) for earlier in self._remarks.warnings):
                self._remarks.warn(f"{entry.name}: {text}")

    def _end(self) -> None:
        """The workers have stopped, so the logs now tell how far each encode got."""
        for entry in self.record.entries:
            self._look_at(entry)
            if entry.status == "pending" and entry.frames:
                entry.status, entry.error = "incomplete", INTERRUPTED
        if self._unchanged:
            self._remarks.note(
                f"{self._unchanged} of {len(self._entries)} encodes are finished and unchanged, and are skipped."
            )
        entries = self.record.entries
        if doubtful := [e.name for e in entries if any(s["ci95_trusted"] is False for s in e.scores.values())]:
            self._remarks.note(
                f"Too short to trust all their 95% intervals, which may be too narrow: {listed(doubtful)}."
            )
        self.record.running = False
        self._write()

    def _write(self) -> None:
        self.record.metrics, self.record.warnings = list(self._metrics.values()), self._remarks.warnings
        self.folder.write(self.record)

    def _evaluate(self) -> dict[str, Any] | None:
        if not (self._plan.subjective and self._metrics and any(entry.scores for entry in self.record.entries)):
            return None
        from .ratings import evaluate_set

        judged = [m.name for m in self._metrics.values() if m.higher_is_better is not None] or list(self._metrics)
        try:
            return evaluate_set(self.folder, self._plan.subjective, judged)
        except VqpipeError as error:
            raise IncompleteError(f"The set is scored, but cannot be evaluated. {error}") from error


def _has_begun_since(log: Path, moment_ns: int) -> bool:
    """Until then, what is in the log is another run's."""
    try:
        return sidecar_path(log).stat().st_mtime_ns >= moment_ns
    except OSError:
        return False


def _local_workers(ladders: list[Ladder], resources: Resources) -> tuple[Workers, int]:
    """With the threads of each. By default there is a process for each reference, as far as the cores go.

    One process keeps only so many threads busy, so a long film on a large machine gets more.
    """
    cores, encodes = available_cores(), sum(map(len, ladders))
    can_split = any(length_of(ladder) > (resources.segment_frames or 2 * SHORTEST_PIECE) for ladder in ladders)
    count = resources.workers or max(min(len(ladders), cores), math.ceil(cores / MOST_DEFAULT_THREADS))
    count = max(count if can_split else min(count, encodes), 1)
    threads = resources.threads or default_threads(count)
    # Several encodes are never scored here unless that is asked for, so that one that crashes ends no other.
    is_apart = count > 1 or (encodes > 1 and resources.workers is None)
    return LocalProcesses(count) if is_apart else Workers(), threads
