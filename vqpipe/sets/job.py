"""Scoring one encode of a set, wherever that runs: skipping, resuming or redoing it as needed."""

from __future__ import annotations

import contextlib
import math
import time
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import IncompleteError, VqpipeError
from ..files import load_document, save, to_json
from ..media.readers.ffmpeg.bitrate import bitrate_kbps
from ..pipeline.catalogue import Catalogue
from ..results.sidecar import read_sidecar
from ..results.summary import SUMMARY_FORMAT, Record
from ..scoring import identity
from ..scoring.api import Stream
from ..scoring.request import Request
from ..scoring.resuming import CannotResume
from ..scoring.run import INTERRUPTED
from ..system import is_locked

_CHECK_SECONDS = 0.2
#: How long to wait for a worker that was given up for dead to let go of its log.
_HANDOVER_SECONDS = 5


class Job(NamedTuple):
    request: Request
    #: The lock that the set's run holds.
    set_lock: Path


class Outcome(NamedTuple):
    #: With `bitrate_kbps` added. None if the encode was refused.
    summary: dict[str, Any] | None
    error: str | None = None


def summary_path(request: Request) -> Path:
    return Path(request.log or "").with_suffix(".json")


def finished_summary(request: Request, record: Record, catalogue: Catalogue) -> dict[str, Any] | None:
    """The stored summary, if it is complete and of these very inputs and settings."""
    with contextlib.suppress(VqpipeError, OSError, KeyError):
        summary = load_document(summary_path(request), "summary", SUMMARY_FORMAT)
        log = Path(request.log or "")
        sidecar = read_sidecar(log)
        if not (summary["complete"] and log.stat().st_size == summary["log_bytes"] and sidecar):
            return None
        defaults = request.default_stage_options(catalogue, stereo=record.inputs["dist"]["views"] == 2)
        if identity.compare(sidecar.record, record, defaults).identical:
            return summary
    return None


def score_encode(job: Job) -> Outcome:
    """Never raises: one encode's trouble is its own."""
    request = job.request
    try:
        summary_path(request).unlink(missing_ok=True)
        run = _started(request)
        with contextlib.suppress(IncompleteError):
            _score_while_wanted(run, job.set_lock)
        summary = run.result().to_dict()
        summary["bitrate_kbps"] = bitrate_kbps(summary["inputs"]["dist"]) if summary["complete"] else None
        summary["log_bytes"] = Path(request.log or "").stat().st_size
        save(summary_path(request), to_json(summary))
    except Exception as error:
        return Outcome(None, str(error) if isinstance(error, VqpipeError) else f"Failed unexpectedly: {error!r}.")
    return Outcome(summary, summary["error"])


def _started(request: Request) -> Stream:
    deadline = time.monotonic() + _HANDOVER_SECONDS
    while is_locked(Path(request.log or "")) and time.monotonic() < deadline:
        time.sleep(_CHECK_SECONDS)
    try:
        return Stream(replace(request, resume=True))
    except CannotResume:
        return Stream(replace(request, overwrite=True))


def _score_while_wanted(run: Stream, set_lock: Path) -> None:
    """Stops when the set's run has gone, however it went and wherever we are."""
    next_check = time.monotonic() if is_locked(set_lock) else math.inf  # locks may not reach this machine
    try:
        for _ in run:
            if time.monotonic() >= next_check:
                if not is_locked(set_lock):
                    break
                next_check = time.monotonic() + _CHECK_SECONDS
    finally:
        run._stop(INTERRUPTED)
