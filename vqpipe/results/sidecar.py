"""The file beside a log, LOG.meta.json: the run's summary, and a `run` section with its status."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..errors import VqpipeError
from ..files import load_document, save, to_json
from ..stage import Metric
from .summary import SUMMARY_FORMAT, Record, Result


@dataclass(frozen=True, kw_only=True)
class Status:
    #: True until the run has ended in an orderly way, complete or not.
    running: bool
    expected_rows: int | None
    #: When the run began or last resumed (Unix time), and how many rows the log had then.
    started: float
    rows_at_start: int


@dataclass(frozen=True)
class Sidecar:
    record: Record
    status: Status
    summary: dict[str, Any]


def sidecar_path(log: Path) -> Path:
    return log.with_name(f"{log.name}.meta.json")


def write_sidecar(log: Path, result: Result, record: Record, status: Status) -> None:
    # Remarks that pooling adds hold for these rows only, so the run's own are kept apart.
    run = vars(status) | {"notes": record.notes, "warnings": record.warnings, "topics": record.topics}
    save(sidecar_path(log), to_json(result.to_dict() | {"run": run}))


def read_sidecar(log: Path) -> Sidecar | None:
    path = sidecar_path(log)
    if not path.exists():
        return None
    summary = load_document(path, "run record", SUMMARY_FORMAT)
    try:
        run = summary.pop("run")
        record = Record(
            metrics=[Metric(name, **fields) for name, fields in summary["metrics"].items()],
            notes=run.pop("notes", summary["notes"]),
            warnings=run.pop("warnings"),
            topics=run.pop("topics", {}),
            code=summary.get("code", {}),
            **{key: summary[key] for key in ("inputs", "settings", "complete", "error", "version")},
        )
        return Sidecar(record, Status(**run), summary)
    except (KeyError, TypeError, AttributeError) as error:
        raise VqpipeError(f"{path} is damaged ({error!r}). Delete it to use the rows alone.") from error
