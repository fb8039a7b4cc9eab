"""What an earlier run left in a log, and whether this run may carry on from it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..errors import VqpipeError, listed
from ..results.log_reader import LogReader
from ..results.rows import Row
from ..results.sidecar import read_sidecar, sidecar_path
from ..results.summary import Record
from ..results.table import RowTable

#: Keys that change no row. Files are known by their content, so a folder may be moved.
_FREE = {"shortest", "checks", "name", "path", "layout_source", "frames_hint", "layout", "ref_layout", "dist_layout"}


class CannotResume(VqpipeError):
    """The log is of no use to this run. A set then scores the encode afresh."""


class Earlier:
    def __init__(self, log: Path) -> None:
        self._log = log
        reader = LogReader(log)
        self.rows: RowTable | None = None
        try:
            for row in reader.new_rows():
                if self.rows is None:
                    self.rows = RowTable(reader.columns)
                self.rows.append(row)
            sidecar = read_sidecar(log)
        except VqpipeError as error:
            raise CannotResume(str(error)) from error
        self.last, self.size = reader.last, reader.size
        if self.last and sidecar is None:
            raise self._refusal(f"{sidecar_path(log).name}, which records its settings, is missing")
        self.record = sidecar.record if sidecar else Record(metrics=[])

    def check_settings(self, settings: dict[str, Any], columns: list[str]) -> None:
        if changed := differences(self.record.settings, settings):
            raise self._refusal(f"the settings differ: {listed(changed, 4)}")
        assert self.rows is not None
        if self.rows.columns != columns:
            raise self._refusal("its columns are not this run's")
        if (self.rows.column("frame") != range(0, len(self.rows) * settings["every"], settings["every"])).any():
            raise self._refusal("rows are missing from it")

    def check_inputs(self, inputs: dict[str, Any]) -> None:
        before = self.record.inputs
        if before.keys() != inputs.keys():
            raise self._refusal(f"its inputs were {listed(before)}, and now they are {listed(inputs)}")
        for side, clip in inputs.items():
            if clip["layout"] != before[side]["layout"]:
                raise self._refusal(f"the {side} layout was {before[side]['layout']}, and is now {clip['layout']}")
            for old, new in zip(before[side]["files"], clip["files"], strict=True):
                if old["fingerprint"] != new["fingerprint"]:
                    what = "has been modified" if old["path"] == new["path"] else f"is not {old['name']}"
                    raise self._refusal(f"the inputs differ: the {side} input {new['name']} {what}")
        if changed := differences(before, inputs):
            raise self._refusal(f"the inputs differ: {listed(changed, 4)}")

    def check_last_row(self, again: Row | None) -> None:
        """Scoring the last frame again also catches a changed pipe, array or plug-in."""
        assert self.last is not None
        if again is None:
            raise self._refusal(f"the inputs end before its last frame, {self.last['frame']}")
        for name, old in self.last.items():
            new = again[name]
            if new != old and (None in (old, new) or not math.isclose(old, new, rel_tol=1e-6, abs_tol=1e-12)):
                raise self._refusal(
                    f"the inputs or a stage differ: frame {again['frame']} had {name} {old}, and now {new}"
                )

    def _refusal(self, why: str) -> CannotResume:
        return CannotResume(f"Cannot resume {self._log}: {why}. Run it as before, or start again with --overwrite.")


def differences(old: Any, new: Any) -> list[str]:
    return list(_differences(old, new, ""))


def _differences(old: Any, new: Any, where: str) -> Iterator[str]:
    """Only keys that both know count, so that a later release can add settings."""
    if isinstance(old, dict) and isinstance(new, dict):
        # An option that names a file is covered by the fingerprint of the stage's files.
        moved = {key for key, value in new.items() if "files_fingerprint" in old and str(value).startswith("/")}
        for key in old:
            if key in new and (key not in _FREE or where.startswith("options")) and not (key in moved and old[key]):
                yield from _differences(old[key], new[key], f"{where}.{key}".lstrip("."))
    elif isinstance(old, list) and isinstance(new, list) and old and isinstance(old[0], dict):
        for before, now in zip(old, new, strict=False):
            yield from _differences(before, now, where)
    elif old != new:
        yield f"{where.removeprefix('options.')} was {_shown(old)} and is now {_shown(new)}"


def _shown(value: Any) -> str:
    return "unset" if value is None else ",".join(map(str, value)) if isinstance(value, list) else str(value)
