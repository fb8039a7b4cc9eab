"""Reads a log's whole rows, also while it grows."""

from __future__ import annotations

import contextlib
import json
import os
from collections.abc import Iterator
from pathlib import Path

from ..errors import VqpipeError, reason
from .log_formats import is_csv, parse_csv_line
from .rows import Row


class LogReader:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.columns: list[str] = []
        #: Where the last whole row ends.
        self.size = 0
        self.last: Row | None = None
        self._lines = 0
        self._is_csv = is_csv(path)

    def new_rows(self) -> Iterator[Row]:
        """The rows added since the last call. A last line that is unfinished or torn is left."""
        try:
            with self.path.open("rb") as file:
                file.seek(self.size)
                while (line := file.readline()).endswith(b"\n"):
                    try:
                        row = self._parse(line)
                    except (ValueError, KeyError, TypeError, RecursionError) as error:
                        if self.last and not file.read(1):
                            return
                        raise self._not_a_row() from error
                    self.size += len(line)
                    self._lines += 1
                    if row:
                        self.last = row
                        yield row
        except FileNotFoundError:
            raise VqpipeError(f"{self.path} does not exist. Check the path.") from None
        except OSError as error:
            raise VqpipeError(f"Cannot read {self.path}: {reason(error)}.") from error

    def _parse(self, line: bytes) -> Row | None:
        if not line.strip():
            return None
        if self._is_csv and not self.columns:
            self.columns = _checked(line.decode("utf-8-sig").strip().split(","))
            return None
        row: Row = parse_csv_line(line, self.columns) if self._is_csv else json.loads(line)
        self.columns = self.columns or _checked(list(row))
        if list(row) != self.columns or not set(map(type, row.values())) <= {int, float, bool, type(None)}:
            raise ValueError("other columns or kinds of value")
        if row["frame"] <= (self.last["frame"] if self.last else -1):
            raise VqpipeError(
                f"Line {self._lines + 1} of {self.path} goes back to frame {row['frame']}, so the log holds "
                "more than one run. Split it."
            )
        return row

    def _not_a_row(self) -> VqpipeError:
        if not self.last:
            return VqpipeError(f"{self.path} is not a vqpipe log. Give a file that --log wrote.")
        return VqpipeError(
            f"Line {self._lines + 1} of {self.path} is damaged. Cut the log before it, then resume the run."
        )


def _checked(columns: list[str]) -> list[str]:
    if columns[:2] != ["frame", "time"]:
        raise ValueError("not our columns")
    return columns


class RowCounter:
    """Counts the rows of a JSON Lines log as it grows, without parsing them."""

    def __init__(self, path: Path) -> None:
        self._path, self._size, self._rows = path, 0, 0

    def count(self) -> int:
        with contextlib.suppress(OSError), self._path.open("rb") as file:
            if file.seek(0, os.SEEK_END) < self._size:  # it has been started again
                self._size = self._rows = 0
            file.seek(self._size)
            while (end := (chunk := file.read(1 << 20)).rfind(b"\n")) >= 0:
                self._size, self._rows = file.tell() - len(chunk) + end + 1, self._rows + chunk.count(b"\n")
        return self._rows
