"""The folder of compiled kernels. Where none is writable, every run compiles afresh."""

from __future__ import annotations

import contextlib
import hashlib
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

from ..files import write_atomically

_CHECKSUM_BYTES = 32


def read(name: str) -> bytes | None:
    for folder in _folders():
        with contextlib.suppress(OSError):
            if _is_trusted(folder):
                stored = (folder / name).read_bytes()
                checksum, code = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
                if hashlib.sha256(code).digest() == checksum:
                    return code
    return None


def write(name: str, code: bytes) -> None:
    for folder in _folders():
        with contextlib.suppress(OSError):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            if _is_trusted(folder):
                write_atomically(folder / name, hashlib.sha256(code).digest() + code)
                return


def _folders() -> Iterator[Path]:
    if chosen := os.environ.get("VQPIPE_CACHE_DIR"):
        yield Path(chosen)
        return
    home = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    if home.is_absolute():
        yield home / "vqpipe"
    with contextlib.suppress(OSError):
        yield Path(tempfile.gettempdir()) / f"vqpipe-{os.getuid()}"


def _is_trusted(folder: Path) -> bool:
    """What is stored here gets executed, so no stranger may be able to put it there."""
    owners = {folder.lstat().st_uid, folder.stat().st_uid}
    return owners <= {0, os.getuid()} and not folder.stat().st_mode & 0o002
