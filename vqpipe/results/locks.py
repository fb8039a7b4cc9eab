"""Locks on files. A lock dies with its process, which is how readers tell a live run from a dead one."""

from __future__ import annotations

import fcntl
import time
from pathlib import Path


def acquire_lock(fd: int) -> bool:
    """False if another run holds it."""
    for _ in range(10):  # a reader holds it for an instant, to see whether we are alive
        try:
            fcntl.flock(fd, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            time.sleep(0.02)
        except OSError:  # a file system without locks
            return True
        else:
            return True
    return False


def is_locked(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False
