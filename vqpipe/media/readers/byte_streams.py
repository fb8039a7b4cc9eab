"""Bytes from a file or a pipe, behind one interface."""

from __future__ import annotations

import bisect
import contextlib
import io
import itertools
import os
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...errors import VqpipeError, reason
from ...frames import Array
from ...system import is_pipe, open_pipe
from ...threads import Stopped


class Segment(NamedTuple):
    path: Path
    start: int
    size: int


class JoinedFile(io.RawIOBase):
    """Parts of files, read as one."""

    def __init__(self, segments: Sequence[Segment]) -> None:
        self._segments = segments
        self._starts = [0, *itertools.accumulate(segment.size for segment in segments)]
        self._position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = max(offset + (0, self._position, self._starts[-1])[whence], 0)
        return self._position

    def readinto(self, buffer: Any) -> int:
        number = bisect.bisect_right(self._starts, self._position) - 1
        if number == len(self._segments):
            return 0
        segment, offset = self._segments[number], self._position - self._starts[number]
        try:
            with io.FileIO(segment.path) as file:
                file.seek(segment.start + offset)
                got = file.readinto(memoryview(buffer)[: segment.size - offset]) or 0
        except OSError as error:
            raise VqpipeError(f"Cannot read {segment.path}: {reason(error)}.") from error
        self._position += got
        return got


class ByteStream:
    """A pipe is opened once and read in order. Waiting for it ends when `stop` is set.

    With `segments`, the bytes are theirs, and `name` is that of their playlist.
    """

    def __init__(self, name: str, stop: threading.Event, segments: Sequence[Segment] = ()) -> None:
        self.segments = segments
        self.name = "standard input" if name == "-" else name
        self.path = None if name == "-" else Path(name)
        self.position = 0
        self._stop = stop
        self._peeked = b""
        self.is_file = not is_pipe(name) and os.path.isfile(name)
        try:
            self._file: io.RawIOBase | None = None
            if self.is_file:
                self._file = JoinedFile(segments) if segments else io.FileIO(name)
            self._source = self._file or open_pipe(name)
        except FileNotFoundError:
            raise VqpipeError(f"{name} does not exist. Check the path.") from None
        except OSError as error:
            raise VqpipeError(f"Cannot open {self.name}: {reason(error)}.") from error
        self._opened = contextlib.ExitStack()  # which closes it once, however often it is asked
        self._opened.callback(self._source.close)
        self.size = self._file.seek(0, os.SEEK_END) if self._file else None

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
        assert self._file
        self._file.seek(position)
        data = self._file.read(count) or b""
        while len(data) < count and (more := self._file.read(count - len(data))):
            data += more
        return data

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
            if isinstance(self._source, io.RawIOBase):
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
