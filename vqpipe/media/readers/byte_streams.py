"""Bytes from a file or a pipe, behind one interface."""

from __future__ import annotations

import contextlib
import io
import os
import threading
from pathlib import Path

import numpy as np

from ...errors import VqpipeError, reason
from ...frames import Array
from ...system import Pipe, is_pipe, open_pipe
from ...threads import Stopped


class ByteStream:
    """A pipe is opened once and read in order. Waiting for it ends when `stop` is set."""

    def __init__(self, name: str, stop: threading.Event) -> None:
        self.name = "standard input" if name == "-" else name
        self.path = None if name == "-" else Path(name)
        self.position = 0
        self._stop = stop
        self._peeked = b""
        self.is_file = not is_pipe(name) and os.path.isfile(name)
        try:
            self._source: io.FileIO | Pipe = io.FileIO(name) if self.is_file else open_pipe(name)
        except FileNotFoundError:
            raise VqpipeError(f"{name} does not exist. Check the path.") from None
        except OSError as error:
            raise VqpipeError(f"Cannot open {self.name}: {reason(error)}.") from error
        self._opened = contextlib.ExitStack()  # which closes it once, however often it is asked
        self._opened.callback(self._source.close)
        self.size = os.path.getsize(name) if self.is_file else None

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

    def read_at(self, position: int, count: int) -> bytes:
        """Of a file, without moving on."""
        assert isinstance(self._source, io.FileIO)
        self._source.seek(position)
        return self._source.read(count)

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
            if isinstance(self._source, io.FileIO):
                self._source.seek(self.position)
                got: int | None = self._source.readinto(buffer)
            elif self._peeked:
                got = min(len(buffer), len(self._peeked))
                buffer[:got], self._peeked = self._peeked[:got], self._peeked[got:]
            else:
                while (got := self._source.read_into(buffer)) is None:
                    if self._stop.is_set():
                        raise Stopped
        except OSError as error:
            raise VqpipeError(f"Cannot read {self.name}: {reason(error)}.") from error
        self.position += got or 0
        return got or 0

    def close(self) -> None:
        self._opened.close()
