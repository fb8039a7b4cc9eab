"""Appends rows to a log that no other run can write meanwhile."""

from __future__ import annotations

import io
import os
from pathlib import Path

from ..errors import VqpipeError, reason
from ..files import is_special, to_json_line
from ..system import Lock, remove
from .log_formats import check_suffix, csv_header, csv_line, is_csv
from .rows import Row


class LogWriter:
    def __init__(self, path: Path, *, may_exist: bool) -> None:
        self.path = path
        #: False for a pipe or a device, which only takes rows.
        self.is_file = not is_special(path)
        if self.is_file:
            check_suffix(path)
        self._lock = Lock(path)
        self._created = not path.exists()
        try:
            self._file = io.FileIO(path, "a")
        except OSError as error:
            raise VqpipeError(f"Cannot write {path}: {reason(error)}. Choose another --log.") from error
        try:
            if self.is_file and not self._lock.acquire():
                raise VqpipeError(f"Another run is writing {path}. Wait for it, or choose another --log.")
            self.size = os.fstat(self._file.fileno()).st_size
            if self.size and not may_exist:
                raise VqpipeError(f"{path} exists. Use --resume to carry on, or --overwrite to start again.")
        except BaseException:
            self.close()
            raise

    @property
    def is_empty(self) -> bool:
        return self.size == 0

    def keep(self, size: int) -> None:
        """Cuts the log to its first `size` bytes."""
        if self.is_file:
            self._file.truncate(size)
        self.size = size

    def write(self, row: Row) -> None:
        """Unbuffered: when this returns, other processes can read the row."""
        line = csv_line(row) if is_csv(self.path) else to_json_line(row).encode()
        if self.is_empty and is_csv(self.path):
            line = csv_header(list(row)) + line
        try:
            written = 0
            while written < len(line):
                written += self._file.write(line[written:])
        except OSError as error:
            raise VqpipeError(
                f"Cannot write frame {row['frame']} to {self.path}: {reason(error)}. "
                "Free some space, then resume the run."
            ) from error
        self.size += len(line)

    def close(self, *, tidy: bool = False) -> None:
        """With `tidy`, a file that we made and never wrote to is removed."""
        self._file.close()
        self._lock.release()
        if tidy and self._created and self.is_empty:
            remove(self.path)
