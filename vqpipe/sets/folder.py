"""The folder of a set: set.json, scores.csv, and each encode's log and summary."""

from __future__ import annotations

import contextlib
import hashlib
import re
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from ..errors import VqpipeError, reason
from ..files import load_document, make_folder, save, to_json_line
from ..stage import Metric
from ..system import Lock, is_locked, is_reserved_name
from ..tables.writing import to_csv
from ..version import __version__

SET_FORMAT = 1


@dataclass
class Entry:
    """One encode of a set."""

    name: str
    source: str
    condition: str
    series: str | None
    #: Relative to the set's folder.
    log: str
    #: "pending", "complete", "incomplete" (stopped part-way) or "failed" (refused).
    status: str = "pending"
    frames: int = 0
    expected_frames: int | None = None
    bitrate_kbps: float | None = None
    error: str | None = None
    warnings: list[str] = field(default_factory=list)
    #: By metric: score, ci95, left and right. Empty unless complete, so that no part passes for the whole.
    scores: dict[str, dict[str, Any]] = field(default_factory=dict)

    def score(self, metric: str) -> float | None:
        score: float | None = self.scores.get(metric, {}).get("score")
        return score

    def table_row(self, metrics: list[str] | None = None) -> dict[str, Any]:
        row = {key: getattr(self, key) for key in ("name", "source", "condition", "status", "frames", "bitrate_kbps")}
        for metric in self.scores if metrics is None else metrics:
            found = self.scores.get(metric, {})
            low, high = found.get("ci95") or (None, None)
            row |= {metric: found.get("score"), f"{metric}_ci95_low": low, f"{metric}_ci95_high": high}
            row |= {f"{metric}_{eye}": found.get(eye) for eye in ("left", "right")}
        return row | {"series": self.series, "error": self.error}


@dataclass
class SetRecord:
    entries: list[Entry]
    metrics: list[Metric]
    #: The config's [subjective] section, with its file resolved.
    subjective: dict[str, Any] | None
    #: True until the run has ended in an orderly way.
    running: bool
    started: float
    done_at_start: int = 0
    frames_at_start: int = 0
    warnings: list[str] = field(default_factory=list)

    @property
    def frames_done(self) -> int:
        return sum(entry.frames for entry in self.entries)

    @property
    def frames_expected(self) -> int | None:
        """None if the length of an encode that is still to be scored is not known."""
        unfinished = ("pending",) if self.running else ("pending", "incomplete")
        lengths = [entry.expected_frames if entry.status in unfinished else entry.frames for entry in self.entries]
        return None if None in lengths else sum(filter(None, lengths))

    def table_rows(self) -> list[dict[str, Any]]:
        return [entry.table_row([metric.name for metric in self.metrics]) for entry in self.entries]


class SetFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.record_path, self.scores_path = path / "set.json", path / "scores.csv"
        self.evaluation_path, self.lock_path = path / "evaluation.json", path / ".running"

    @staticmethod
    def log_name(encode: str) -> str:
        """Safe as a file name on any system, and distinct for distinct encodes."""
        safe = re.sub(r"[^\w.+-]", "_", encode).strip(".")[:60]
        if safe != encode or safe.endswith(".meta") or is_reserved_name(safe):
            safe = safe.replace(".", "_", 1) if is_reserved_name(safe) else safe
            safe += "-" + hashlib.sha256(encode.encode(errors="replace")).hexdigest()[:8]
        return f"encodes/{safe}.jsonl"

    @contextlib.contextmanager
    def claimed(self) -> Iterator[None]:
        """Holds the folder for one run. Jobs stop when they see it let go."""
        if self.scores_path.exists() and not self.record_path.exists():
            raise VqpipeError(f"{self.scores_path} exists and is not from a vqpipe set. Choose another --out.")
        make_folder(self.path / "encodes")
        try:
            self.lock_path.touch()
        except OSError as error:
            raise VqpipeError(f"Cannot write in {self.path}: {reason(error)}. Choose another --out.") from error
        lock = Lock(self.lock_path)
        if not lock.acquire():
            raise VqpipeError(f"Another run is writing {self.path}. Wait for it, or choose another --out.")
        try:
            yield
        finally:
            lock.release()

    def is_running(self) -> bool:
        return is_locked(self.lock_path)

    def write(self, record: SetRecord) -> None:
        document = vars(record) | {"entries": [*map(vars, record.entries)], "metrics": [*map(asdict, record.metrics)]}
        save(self.record_path, to_json_line({"format": SET_FORMAT, "version": __version__, **document}))
        rows = record.table_rows()
        save(self.scores_path, to_csv(list(rows[0]), (list(row.values()) for row in rows)))

    def read(self) -> SetRecord:
        if not self.record_path.exists():
            raise VqpipeError(
                f"{self.path} is not the folder of a set: it has no set.json. Give what `vqpipe run` wrote."
            )
        document = load_document(self.record_path, "set record", SET_FORMAT)
        try:
            fields = {key: value for key, value in document.items() if key not in ("format", "version")}
            fields["entries"] = [Entry(**entry) for entry in fields["entries"]]
            fields["metrics"] = [Metric(**metric) for metric in fields["metrics"]]
            return SetRecord(**fields)
        except (KeyError, TypeError) as error:
            raise VqpipeError(f"{self.record_path} is damaged ({error!r}). Run the set again.") from error
