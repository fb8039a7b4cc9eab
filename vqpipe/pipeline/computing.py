"""Runs a plan's stages on a few consecutive frames."""

from __future__ import annotations

import threading
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from ..errors import VqpipeError
from ..frames import Frame
from ..stage import Map, Stage
from ..threads import Stopped
from .plan import Plan

#: What stages that read only the reference gave for some frames, for the other encodes of that reference.
SharedOutputs = dict[Hashable, Sequence[Mapping[str, Any]]]


class _Step(NamedTuple):
    stage: Stage
    gives: Sequence[Any]
    #: Neither it nor any map that it needs depends on the encode.
    is_of_reference: bool


class StageRunner:
    def __init__(self, plan: Plan, stop: threading.Event) -> None:
        self._stop = stop
        steps: list[_Step] = []
        of_reference: set[str] = set()
        for stage in plan.steps:
            needs = stage.needs()
            reads_reference_only = not needs.dist and (needs.ref or needs.source)
            steps.append(_Step(stage, stage.gives(), reads_reference_only and of_reference.issuperset(needs.maps)))
            if steps[-1].is_of_reference:
                of_reference |= {output.name for output in steps[-1].gives}
        last_run_stage = max((n for n, stage in enumerate(plan.steps) if stage.needs().run > 1), default=-1)
        self._by_run, self._by_frame = steps[: last_run_stage + 1], steps[last_run_stage + 1 :]

    def outputs(
        self, frames: Sequence[Frame], shared: SharedOutputs | None = None, ref_key: Hashable = None
    ) -> Iterator[dict[str, Any]]:
        """Each frame's outputs, maps included, by name. Runs with one `ref_key` see the same reference."""
        values: list[dict[str, Any]] = [{} for _ in frames]
        for step in self._by_run:
            self._apply(step, frames, values, shared, ref_key)
        for frame in frames:
            found = values.pop(0)
            for step in self._by_frame:
                self._apply(step, [frame], [found], shared, ref_key)
            frame.maps.clear()
            yield found

    def _apply(
        self,
        step: _Step,
        frames: Sequence[Frame],
        values: list[dict[str, Any]],
        shared: SharedOutputs | None,
        ref_key: Hashable,
    ) -> None:
        if self._stop.is_set():
            raise Stopped
        stage = step.stage
        try:
            if shared is not None and step.is_of_reference:
                key = (stage.name, ref_key, *map(_place_in_reference, frames))
                if key not in shared:
                    shared[key] = list(stage.compute_run(frames))
                results = shared[key]
            else:
                results = stage.compute_run(frames)
            for frame, found, given in zip(frames, values, results, strict=True):
                for output in step.gives:
                    if output.name not in given:
                        raise LookupError(f"it declares '{output.name}' but did not give it")
                    found[output.name] = given[output.name]
                    if isinstance(output, Map):
                        frame.maps[output.name] = _read_only(given[output.name], len(frame.source))
        except VqpipeError:
            raise
        except Exception as error:
            raise VqpipeError(
                f"The stage {stage.name} failed on frame {frames[0].index}: {type(error).__name__}: {error}. "
                "--debug shows where."
            ) from error


def _place_in_reference(frame: Frame) -> Hashable:
    return frame.index, frame.ref_index, *((step, other.ref_index) for step, other in frame.neighbours.items())


def _read_only(arrays: Any, views: int) -> tuple[Any, ...]:
    if len(arrays) != views:
        raise ValueError(f"a map needs {views} arrays, one per view")
    for array in arrays:
        array.flags.writeable = False
    return tuple(arrays)
