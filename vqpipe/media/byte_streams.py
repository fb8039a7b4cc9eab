"""Bytes from a file or a pipe, behind one interface."""

from __future__ import annotations

import contextlib
import fcntl
import os
import select
import stat
import threading
from pathlib import Path

import numpy as np

from ..errors import VqpipeError, reason
from ..frames import Array
from ..threads import Stopped

_POLL_SECONDS = 0.05


class ByteStream:
    """A pipe is opened once, never sought, and waited on only until `stop` is set."""

    def __init__(self, name: str, stop: threading.Event) -> None:
        self.name = "standard input" if name == "-" else name
        self.path = None if name == "-" else Path(name)
        self.position = 0
        self._stop = stop
        self._peeked = b""
        try:
            # Without O_NONBLOCK, opening a named pipe would wait for its writer beyond our control.
            self._fd = os.dup(0) if name == "-" else os.open(name, os.O_RDONLY | os.O_NONBLOCK)
        except FileNotFoundError:
            raise VqpipeError(f"{name} does not exist. Check the path.") from None
        except OSError as error:
            raise VqpipeError(f"Cannot open {self.name}: {reason(error)}.") from error
        status = os.fstat(self._fd)
        self.is_file = stat.S_ISREG(status.st_mode) and name != "-"
        self.size = status.st_size if self.is_file else None
        with contextlib.suppress(OSError, AttributeError):
            fcntl.fcntl(self._fd, fcntl.F_SETPIPE_SZ, 1 << 20)  # fewer wake-ups per frame

    @property
    def files(self) -> list[Path]:
        return [self.path] if self.is_file and self.path else []

    def peek(self, count: int) -> bytes:
        """The next `count` bytes, fewer only at the end, without consuming them."""
        data = self.read_array(count).tobytes()
        self.position -= len(data)
        if not self.is_file:
            self._peeked = data + self._peeked
        return data

    def read(self, count: int) -> bytes:
        """Up to `count` bytes, as soon as there are any."""
        buffer = memoryview(bytearray(count))
        return bytes(buffer[: self._read_some(buffer)])

    def read_array(self, count: int) -> Array:
        """`count` bytes, fewer only at the end."""
        data = np.empty(count, np.uint8)
        filled = 0
        while filled < count and (got := self._read_some(data[filled:].data)):
            filled += got
        return data[:filled]

    def skip(self, count: int) -> int:
        """Passes over `count` bytes and returns how many there were."""
        if self.size is None:
            return self.read_array(count).size
        count = max(0, min(count, self.size - self.position))
        self.position += count
        return count

    def _read_some(self, buffer: memoryview) -> int:
        if self._stop.is_set():
            raise Stopped
        try:
            if self.is_file:
                got = os.preadv(self._fd, [buffer], self.position)
            elif self._peeked:
                got = min(len(buffer), len(self._peeked))
                buffer[:got], self._peeked = self._peeked[:got], self._peeked[got:]
            else:
                while not select.select([self._fd], [], [], _POLL_SECONDS)[0]:
                    if self._stop.is_set():
                        raise Stopped
                got = os.readv(self._fd, [buffer])
        except OSError as error:
            raise VqpipeError(f"Cannot read {self.name}: {reason(error)}.") from error
        self.position += got
        return got

    def close(self) -> None:
        if self._fd >= 0:
            os.close(self._fd)
            self._fd = -1
