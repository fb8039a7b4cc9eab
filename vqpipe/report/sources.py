"""What a page is made from: a run, a set or an evaluation. The report reads it once, and the viewer follows it.

An evaluation's modules take a second to load SciPy's statistics, so they are imported only where a page has one.
"""

from __future__ import annotations

import contextlib
import os
from collections.abc import Hashable, Mapping
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import Any

from ..errors import VqpipeError, counted
from ..files import PathLike, is_special, load_document
from ..results.saving import render_summary
from ..results.summary import Result
from ..scoring.stored import StoredRun
from ..sets.folder import Entry, SetFolder, SetRecord
from ..tables.writing import to_csv
from .page import Choices, Page
from .run_page import run_page
from .set_page import set_page

_KINDS = "A page is made from a run's log or its Result, the folder of a set, or an evaluation."


class Source:
    is_running = False

    def __init__(self, choices: Choices) -> None:
        self._choices = choices

    def catch_up(self) -> Hashable:
        """Reads what has been added. What it returns changes whenever the page would."""
        return None

    def page(self, pictures: bool) -> Page:
        """Pictures take a seek in each video."""
        page = self._page(pictures)
        if evaluation := self._evaluation():
            from .evaluation_page import evaluation_sections

            page.warnings += [warning for warning in evaluation["warnings"] if warning not in page.warnings]
            runs = {run.name: number for number, run in enumerate(page.runs)}
            page.sections[1:1] = evaluation_sections(evaluation, runs)  # what a rated set is run for
        return page

    def to_csv(self) -> str:
        """The page's main table."""
        if not self._choices.evaluation:
            return self._scores_csv()
        from ..evaluation.layout import render

        return render(dict(self._choices.evaluation), "csv")

    def _page(self, pictures: bool) -> Page:
        raise NotImplementedError

    def _scores_csv(self) -> str:
        raise NotImplementedError

    def _evaluation(self) -> Mapping[str, Any] | None:
        return self._choices.evaluation


class _EvaluationSource(Source):
    def __init__(self, evaluation: Mapping[str, Any], choices: Choices) -> None:
        super().__init__(replace(choices, evaluation=evaluation))
        self._count = len(evaluation["points"]["names"])

    def _page(self, pictures: bool) -> Page:
        return Page("Metrics against viewers' scores", counted(self._count, "rated encode"))


class _ResultSource(Source):
    def __init__(self, result: Result, choices: Choices) -> None:
        super().__init__(choices)
        self._result = result

    def _page(self, pictures: bool) -> Page:
        return run_page(self._result, None, self._choices, pictures)

    def _scores_csv(self) -> str:
        return render_summary(self._result, "csv")


class _FollowedLog:
    """Pools its rows again only when there are new ones."""

    def __init__(self, log: Path) -> None:
        if is_special(log):
            raise VqpipeError(f"{log} is a pipe or a device. Give a file that --log wrote.")
        self.stored = StoredRun(log)
        self._pooled: tuple[Hashable, Result] | None = None

    def catch_up(self) -> Hashable:
        self.stored.catch_up()
        return self.progress

    @property
    def progress(self) -> Hashable:
        sidecar = self.stored.sidecar
        return self.stored.rows_read, self.stored.state, sidecar and sidecar.status

    @property
    def expected_rows(self) -> int | None:
        return self.stored.sidecar.status.expected_rows if self.stored.sidecar else None

    def result(self) -> Result:
        if self._pooled is None or self._pooled[0] != self.progress:
            self._pooled = self.progress, self.stored.result()
        return self._pooled[1]


class _LogSource(Source):
    def __init__(self, log: Path, choices: Choices) -> None:
        super().__init__(choices)
        self._log, self._followed = log, _FollowedLog(log)

    def catch_up(self) -> Hashable:
        progress = self._followed.catch_up()
        self.is_running = self._followed.stored.state in ("waiting", "running")
        return progress

    def _page(self, pictures: bool) -> Page:
        if not self._followed.stored.rows_read:
            return Page(self._log.name, "The log holds no whole row yet.")
        result = self._followed.result()
        page = run_page(result, self._log.name, self._choices, pictures)
        if self.is_running:
            expected = self._followed.expected_rows
            page.subtitle = f"Under way: {result.frames} of {expected or 'its'} frames so far, in {self._log.name}"
        return page

    def _scores_csv(self) -> str:
        return render_summary(self._followed.result(), "csv")


class _SetSource(Source):
    def __init__(self, folder: SetFolder, choices: Choices) -> None:
        super().__init__(choices)
        self._folder = folder
        self._record: SetRecord = folder.read()
        self._logs: dict[str, _FollowedLog] = {}

    def catch_up(self) -> Hashable:
        before = self.is_running, self._record
        self.is_running, self._record = self._folder.is_running(), self._folder.read()
        if self.is_running or not self._logs or before != (False, self._record):
            self._read_logs()
        progress = [log.progress for log in self._logs.values()]
        return self.is_running, repr(self._record), *progress, self._folder.evaluation_path.exists()

    def _read_logs(self) -> None:
        logs = {}
        for entry in self._record.entries:
            if entry.status == "failed":  # If it has a log, that is of an earlier run.
                continue
            # An encode that waits has no log yet.
            with contextlib.suppress(VqpipeError):
                followed = self._logs.get(entry.name) or _FollowedLog(self._log_path(entry))
                followed.catch_up()
                logs[entry.name] = followed
        self._logs = logs

    def _log_path(self, entry: Entry) -> Path:
        # Read as Windows would, a path is split at either kind of slash, and shows any root or drive.
        named = PureWindowsPath(entry.log)
        if named.anchor or ".." in named.parts:
            raise VqpipeError(f"The log of {entry.name} lies outside the folder of its set.")
        return self._folder.path / entry.log

    def _page(self, pictures: bool) -> Page:
        results = {name: log.result() for name, log in self._logs.items() if log.stored.rows_read}
        name = self._folder.path.resolve().name
        return set_page(name, self._record, results, self._choices, is_running=self.is_running, pictures=pictures)

    def _scores_csv(self) -> str:
        rows = self._record.table_rows()
        return to_csv(list(rows[0]), (list(row.values()) for row in rows))

    def _evaluation(self) -> Mapping[str, Any] | None:
        stored = self._folder.evaluation_path
        return self._choices.evaluation or (load_evaluation(stored) if stored.exists() else None)


def open_source(source: Any, choices: Choices) -> Source:
    if isinstance(source, Result):
        return _ResultSource(source, choices)
    if isinstance(source, Mapping):
        return _EvaluationSource(load_evaluation(source), choices)
    if not isinstance(source, str | os.PathLike):
        raise VqpipeError(f"{_KINDS} It cannot be made from a {type(source).__name__}.")
    path = Path(source)
    if path.is_dir():
        return _SetSource(SetFolder(path), choices)
    if path.suffix.lower() == ".json":
        return _EvaluationSource(load_evaluation(path), choices)
    return _LogSource(path, choices)


def load_evaluation(evaluation: PathLike | Mapping[str, Any]) -> dict[str, Any]:
    from ..evaluation.evaluating import EVALUATION_FORMAT

    if isinstance(evaluation, Mapping):
        name, document = "This", dict(evaluation)
    elif isinstance(evaluation, str | os.PathLike):
        name, document = str(evaluation), load_document(evaluation, "evaluation", EVALUATION_FORMAT)
    else:
        raise VqpipeError(f"evaluation takes what `evaluate` returns, or its file, not a {type(evaluation).__name__}.")
    if "points" not in document:
        lacks_rows = " A summary or a diagnosis lacks the frames' values, so give the log that --log wrote."
        raise VqpipeError(f"{name} is not an evaluation. {_KINDS}{lacks_rows if 'frames' in document else ''}")
    return document
