"""How a filter of FFmpeg becomes a stage that keeps no state.

libvmaf gives its scores only when it closes, and temporal terms need neighbouring frames. So a fresh
filter scores each short run of frames, with those neighbours at its ends, and their own scores are dropped.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, ClassVar, Self

import av
import av.filter

from vqpipe.errors import VqpipeError
from vqpipe.frames import Frame, View
from vqpipe.stage import SharedPass, Stage

#: A reference view, and the distorted one.
Pair = tuple[View, View]


class FilterPass(SharedPass):
    """Metrics that one instance of a filter can give together are taken from one.

    The others keep their own, so that no slow metric is computed on another's neighbouring frames.
    """

    def compute_run(self, frames: Sequence[Frame]) -> list[dict[str, Any]]:
        groups: dict[object, list[FilterMetric]] = {}
        for member in self.members:
            assert isinstance(member, FilterMetric)
            groups.setdefault(member.instance(frames[0]), []).append(member)
        found: list[dict[str, Any]] = [{member.name: [] for member in self.members} for _ in frames]
        for metrics in groups.values():
            needs = metrics[0].needs()
            before = _neighbours(frames[0], range(-needs.before, 0))
            clip = [*before, *frames, *_neighbours(frames[-1], range(1, needs.after + 1))]
            for eye in range(len(frames[0].dist)):
                # A metric without a reference ignores that input, but the filter must have one.
                pairs = [((frame.ref or frame.dist)[eye], frame.dist[eye]) for frame in clip]
                scores = metrics[0].score_clip(metrics, pairs, frames[0].rate)[len(before) :][: len(frames)]
                for values, frame_scores in zip(found, scores, strict=True):
                    for metric in metrics:
                        values[metric.name].append(frame_scores[metric.name])
        return found


def _neighbours(frame: Frame, steps: range) -> list[Frame]:
    return [frame.neighbours[step] for step in steps if step in frame.neighbours]


class FilterMetric(Stage):
    shared_pass = FilterPass
    filter_name: ClassVar[str] = "libvmaf"

    def instance(self, frame: Frame) -> object:
        """Metrics that return the same share an instance of the filter."""
        return self.name

    def score_clip(self, metrics: Sequence[Self], pairs: Sequence[Pair], rate: float | None) -> list[dict[str, float]]:
        """For each frame of one view, taken as a whole clip: the values of the `metrics` that share this instance."""
        raise NotImplementedError

    def check(self, first: Frame) -> list[str]:
        if self.filter_name not in av.filter.filters_available:
            raise VqpipeError(
                f"{self.name} needs FFmpeg's {self.filter_name} filter, and this PyAV ({av.__version__}) was built "
                "without it. Install a binary wheel that has it (pip install --force-reinstall --only-binary av av), "
                f"or leave {self.name} out of -m."
            )
        return []

    def compute_run(self, frames: Sequence[Frame]) -> list[dict[str, Any]]:
        return FilterPass([self]).compute_run(frames)
