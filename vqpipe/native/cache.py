"""The folder of compiled kernels. Where none is writable, every run compiles afresh.

What is stored here gets executed, so a folder that strangers can write to is passed over.
"""

from __future__ import annotations

import contextlib
import hashlib

from ..files import write_atomically
from ..system import cache_folders, is_private

_CHECKSUM_BYTES = 32


def read(name: str) -> bytes | None:
    for folder in cache_folders():
        with contextlib.suppress(OSError):
            if is_private(folder):
                stored = (folder / name).read_bytes()
                checksum, code = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
                if hashlib.sha256(code).digest() == checksum:
                    return code
    return None


def write(name: str, code: bytes) -> None:
    for folder in cache_folders():
        with contextlib.suppress(OSError):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            if is_private(folder):
                write_atomically(folder / name, hashlib.sha256(code).digest() + code)
                return
