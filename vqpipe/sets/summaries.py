"""The summary that a set keeps beside each encode's log, and whether it still holds."""

from __future__ import annotations

import contextlib
from pathlib import Path
from typing import Any

from ..errors import VqpipeError
from ..files import load_document, save, to_json
from ..media.readers.ffmpeg.bitrate import bitrate_kbps
from ..pipeline.catalogue import Catalogue
from ..results.sidecar import read_sidecar
from ..results.summary import SUMMARY_FORMAT, Record
from ..scoring.identity import Comparison, compare
from ..scoring.request import Request
from ..scoring.run import Run


def summary_path(log: Path) -> Path:
    return log.with_suffix(".json")


def save_summary(run: Run) -> None:
    assert run.log_file is not None
    summary = run.result().to_dict()
    summary["bitrate_kbps"] = bitrate_kbps(summary["inputs"]["dist"]) if summary["complete"] else None
    summary["log_bytes"] = run.log_file.stat().st_size
    save(summary_path(run.log_file), to_json(summary))


def load_summary(log: Path) -> dict[str, Any] | None:
    with contextlib.suppress(VqpipeError):
        return load_document(summary_path(log), "summary", SUMMARY_FORMAT)
    return None


def compare_with_stored(log: Path, request: Request, record: Record, catalogue: Catalogue) -> Comparison | None:
    """None if no run has left a record there."""
    with contextlib.suppress(VqpipeError, KeyError):
        if sidecar := read_sidecar(log):
            defaults = request.default_stage_options(catalogue, stereo=record.inputs["dist"]["views"] == 2)
            return compare(sidecar.record, record, defaults)
    return None


def finished_summary(log: Path) -> dict[str, Any] | None:
    """The stored summary, if it is complete and the log is still as it was then."""
    with contextlib.suppress(OSError, KeyError):
        if (summary := load_summary(log)) and summary["complete"] and log.stat().st_size == summary["log_bytes"]:
            return summary
    return None
