"""All that differs between Linux, macOS and Windows: locks, pipes, folders, file names and cores.

Each part asks whether a call exists, not which system this is, and has a form that needs no POSIX.
"""

from __future__ import annotations

import contextlib
import ctypes
import importlib
import os
import re
import tempfile
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from queue import Empty, Full, Queue
from typing import Any, TypeVar

T = TypeVar("T")

_POLL_SECONDS = 0.05
_PIPE_BYTES = 1 << 20
_M_ARENA_MAX = -8
#: A reader holds a lock, or has a file open, for an instant only. A writer tries this often.
_TRIES, _PAUSE_SECONDS = 10, 0.02
_RESERVED_ON_WINDOWS = re.compile(r"(con|prn|aux|nul|(com|lpt)[0-9¹²³])(\..*)?", re.IGNORECASE)


def _module(name: str) -> Any:
    """None where this system lacks it."""
    try:
        return importlib.import_module(name)
    except ImportError:
        return None


_fcntl = _module("fcntl")
_os: Any = os


class Lock:
    """A claim on a file that dies with its process, which is how readers tell a live run from a dead one.

    POSIX locks the file itself. Windows would then keep readers out, so there a file beside it is locked.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self._held = contextlib.ExitStack()

    def acquire(self) -> bool:
        """False if another run holds it."""
        for _ in range(_TRIES):
            if self._try(exclusive=True):
                return True
            time.sleep(_PAUSE_SECONDS)
        return False

    def is_held(self) -> bool:
        """By any run, in this process or another."""
        is_free = self._try(exclusive=False)
        self.release()
        return not is_free

    def release(self) -> None:
        self._held.close()

    def _try(self, exclusive: bool) -> bool:
        try:
            if hasattr(_fcntl, "flock"):
                file = self._held.enter_context(self._path.open("ab" if exclusive else "rb"))
                _fcntl.flock(file, (_fcntl.LOCK_EX if exclusive else _fcntl.LOCK_SH) | _fcntl.LOCK_NB)
            elif (beside := self._path.with_name(f"{self._path.name}.lock")).exists() or exclusive:
                with warnings.catch_warnings(action="ignore"):  # it warns where it falls back on marker files
                    from filelock import FileLock
                self._held.enter_context(FileLock(beside, timeout=0, thread_local=False))
        except (BlockingIOError, TimeoutError):
            self.release()
            return False
        except (OSError, NotImplementedError):  # there is no such file, or the file system has no locks
            pass
        return True


def is_locked(path: Path) -> bool:
    return Lock(path).is_held()


def patiently(action: Callable[[], T]) -> T:
    """Windows refuses to replace or delete a file while a reader has it open, and to open one meanwhile."""
    for _ in range(5 * _TRIES):
        with contextlib.suppress(PermissionError):
            return action()
        time.sleep(_PAUSE_SECONDS)
    return action()


def remove(path: Path) -> None:
    patiently(lambda: path.unlink(missing_ok=True))


def is_reserved_name(name: str) -> bool:
    """Whether Windows takes it for a device. Sets avoid such names everywhere, as folders get copied."""
    return bool(_RESERVED_ON_WINDOWS.fullmatch(name))


class _PolledPipe:
    def __init__(self, name: str) -> None:
        # Without O_NONBLOCK, opening a named pipe would wait for its writer beyond our control.
        self._fd = os.dup(0) if name == "-" else os.open(name, os.O_RDONLY | _os.O_NONBLOCK)
        with contextlib.suppress(OSError, AttributeError):
            _fcntl.fcntl(self._fd, _fcntl.F_SETPIPE_SZ, _PIPE_BYTES)  # fewer wake-ups per frame

    def read_into(self, buffer: memoryview) -> int | None:
        """How many bytes came: 0 at the end, and None if there were none for a moment."""
        if not _module("select").select([self._fd], [], [], _POLL_SECONDS)[0]:
            return None
        return int(_os.readv(self._fd, [buffer]))

    def close(self) -> None:
        os.close(self._fd)


class _ThreadedPipe:
    """Where a pipe cannot be polled, a thread waits on it, so that the run can still be stopped."""

    def __init__(self, name: str) -> None:
        if name != "-" and not name.startswith("\\\\"):  # looking at a Windows pipe would use up its connection
            os.stat(name)
        self._chunks: Queue[bytes | OSError] = Queue(4)
        self._rest: memoryview | None = None
        self._closed = False
        threading.Thread(target=self._fill, args=(name,), name="vqpipe-pipe", daemon=True).start()

    def _fill(self, name: str) -> None:
        try:
            with open(os.dup(0) if name == "-" else name, "rb", buffering=0) as pipe:
                while self._put(chunk := pipe.read(_PIPE_BYTES)) and chunk:
                    pass
        except OSError as error:
            self._put(error)

    def _put(self, item: bytes | OSError) -> bool:
        while not self._closed:
            with contextlib.suppress(Full):
                self._chunks.put(item, timeout=_POLL_SECONDS)
                return True
        return False

    def read_into(self, buffer: memoryview) -> int | None:
        if self._rest is None:
            try:
                item = self._chunks.get(timeout=_POLL_SECONDS)
            except Empty:
                return None
            if isinstance(item, OSError):
                raise item
            self._rest = memoryview(item)
        count = min(len(buffer), len(self._rest))
        buffer[:count] = self._rest[:count]
        if count:  # otherwise the empty chunk stays, as the mark of the end
            self._rest = self._rest[count:] or None
        return count

    def close(self) -> None:
        self._closed = True


Pipe = _PolledPipe | _ThreadedPipe


def open_pipe(name: str) -> Pipe:
    """A named pipe, a device, or "-" for standard input. Neither opening nor reading it blocks for long."""
    can_poll = _fcntl and hasattr(os, "O_NONBLOCK") and hasattr(os, "readv")
    return _PolledPipe(name) if can_poll else _ThreadedPipe(name)


def is_pipe(name: str) -> bool:
    return name == "-" or name.lower().startswith("\\\\.\\pipe\\") or Path(name).is_fifo()


def cache_folders() -> Iterator[Path]:
    """Where compiled kernels may be kept, best first."""
    if chosen := os.environ.get("VQPIPE_CACHE_DIR"):
        yield Path(chosen)
        return
    with contextlib.suppress(ImportError, RuntimeError, KeyError, AttributeError):  # there may be no home folder
        from platformdirs import user_cache_path

        if (folder := user_cache_path("vqpipe", appauthor=False)).is_absolute():
            yield folder
    with contextlib.suppress(OSError):
        yield Path(tempfile.gettempdir()) / (f"vqpipe-{_os.getuid()}" if hasattr(os, "getuid") else "vqpipe")


def is_private(folder: Path) -> bool:
    """Whether no stranger can write there. On Windows, a user's cache and temporary folders are their own."""
    if not hasattr(os, "getuid"):
        return True
    owners = {folder.lstat().st_uid, folder.stat().st_uid}
    return owners <= {0, _os.getuid()} and not folder.stat().st_mode & 0o002


def available_cores() -> int:
    # loky also knows of a container's quota. Importing it takes 50 ms, which two cores can spare themselves.
    if hasattr(os, "sched_getaffinity") and (allowed := len(_os.sched_getaffinity(0))) <= 2:
        return allowed
    import loky

    return int(loky.cpu_count())


def share_one_heap() -> None:
    """glibc gives each thread a heap of its own, where freed frames would pile up from ladder to ladder.

    It holds for the whole process, so only our own processes call it.
    """
    with contextlib.suppress(AttributeError, OSError, TypeError):
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)


def schedule_thread_as_batch() -> None:
    """Linux then lets the calling thread wait its turn when it is woken, which halves the switches between ours."""
    with contextlib.suppress(AttributeError, OSError):
        if _os.sched_getscheduler(0) == _os.SCHED_OTHER:
            _os.sched_setscheduler(0, _os.SCHED_BATCH, _os.sched_param(0))
