"""The folder LOG.pieces, where the pieces of a split run keep their logs until they are joined."""

from __future__ import annotations

import contextlib
import re
from pathlib import Path

from .sidecar import sidecar_path


def _folder(log: Path) -> Path:
    return log.with_name(f"{log.name}.pieces")


def piece_log(log: Path, first: int, stop: int | None) -> Path:
    return _folder(log) / f"{first}-{'end' if stop is None else stop}.jsonl"


def stored_pieces(log: Path) -> list[tuple[int, int | None]]:
    names = [path.name for path in _folder(log).glob("*.jsonl")]
    found = filter(None, (re.fullmatch(r"(\d+)-(\d+|end)\.jsonl", name) for name in names))
    return [(int(m[1]), None if m[2] == "end" else int(m[2])) for m in found]


def remove_piece(log: Path, first: int, stop: int | None) -> None:
    path = piece_log(log, first, stop)
    for each in (path, sidecar_path(path), path.with_name(f"{path.name}.lock")):
        with contextlib.suppress(OSError):  # what stays behind is checked before it is ever used
            each.unlink()


def remove_pieces(log: Path) -> None:
    for first, stop in stored_pieces(log):
        remove_piece(log, first, stop)
    remove_empty_folder(log)


def remove_empty_folder(log: Path) -> None:
    with contextlib.suppress(OSError):
        _folder(log).rmdir()
