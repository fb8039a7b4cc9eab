"""Runs a plan's stages on a few consecutive frames."""

from __future__ import annotations

import threading
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ..errors import VqpipeError
from ..frames import Frame
from ..stage import Map, Stage
from ..threads import Stopped
from .plan import Plan


class Computer:
    def __init__(self, plan: Plan, stop: threading.Event) -> None:
        self._stop = stop
        steps = [(stage, stage.gives()) for stage in plan.stages]
        last_run_stage = max((n for n, needs in enumerate(plan.needs) if needs.run > 1), default=-1)
        self._by_run, self._by_frame = steps[: last_run_stage + 1], steps[last_run_stage + 1 :]

    def compute(self, frames: Sequence[Frame]) -> Iterator[dict[str, Any]]:
        """Each frame's outputs, maps included, by name."""
        values: list[dict[str, Any]] = [{} for _ in frames]
        for stage, gives in self._by_run:
            self._apply(stage, gives, frames, values)
        for frame in frames:
            found = values.pop(0)
            for stage, gives in self._by_frame:
                self._apply(stage, gives, [frame], [found])
            frame.maps.clear()
            yield found

    def _apply(self, stage: Stage, gives: Sequence[Any], frames: Sequence[Frame], values: list[dict[str, Any]]) -> None:
        if self._stop.is_set():
            raise Stopped
        try:
            for frame, found, given in zip(frames, values, stage.compute_run(frames), strict=True):
                for output in gives:
                    found[output.name] = _taken(given, output.name)
                    if isinstance(output, Map):
                        frame.maps[output.name] = _read_only(found[output.name], len(frame.source))
        except VqpipeError:
            raise
        except Exception as error:
            raise VqpipeError(
                f"The stage {stage.name} failed on frame {frames[0].index}: {type(error).__name__}: {error}. "
                "--debug shows where."
            ) from error


def _taken(given: Mapping[str, Any], name: str) -> Any:
    if name not in given:
        raise LookupError(f"it declares '{name}' but did not give it")
    return given[name]


def _read_only(arrays: Any, views: int) -> tuple[Any, ...]:
    if len(arrays) != views:
        raise ValueError(f"a map needs {views} arrays, one per view")
    for array in arrays:
        array.flags.writeable = False
    return tuple(arrays)
