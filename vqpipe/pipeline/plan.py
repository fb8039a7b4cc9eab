"""Which stages run, in what order, and whether the inputs can feed them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ..errors import VqpipeError, listed, suggestion
from ..frames import EQUIRECTANGULAR, Frame
from ..names import comma_separated
from ..native.fast_forms import report_fallbacks_to
from ..remarks import Remarks
from ..stage import Column, Map, Metric, Note, Stage
from .catalogue import Catalogue
from .options import configured, describe_stage, group_by_stage, options_of

DEFAULT_METRICS = ("psnr", "ssim", "pw_ssim", "dpw_ssim")
DEFAULT_2D_METRICS = DEFAULT_METRICS[:3]
#: Each thread holds a run of frames. It is shortened to this many luma samples, about 200 MB, but no further than this.
_RUN_SAMPLES, _SHORTEST_RUN = 135_000_000, 8


class Plan:
    """Each stage appears once, after the stages whose maps it needs."""

    def __init__(
        self, catalogue: Catalogue, metrics: Iterable[str], options: Mapping[str, Any], maps: Sequence[str] = ()
    ) -> None:
        self._catalogue, self._is_for_maps = catalogue, bool(maps)
        self._unused = group_by_stage(options)
        self._placed: dict[str, Stage] = {}
        #: For messages: the metric or map on whose account a stage runs.
        self._wanted_for: dict[str, str] = {}
        selected = {output.name: (stage, output) for name in metrics for stage, output in catalogue.select(name)}
        # Stages that take runs of frames go first, so that the rest need hold only one frame's maps.
        for name, (stage, _) in sorted(selected.items(), key=lambda item: item[1][0].needs().run == 1):
            self._place(stage, name, ())
        for name in maps:
            self._place(catalogue.map_provider(name), name, ())
        self._check_options_used()

        self.stages = list(self._placed.values())
        self.needs = [stage.needs() for stage in self.stages]
        #: What the engine computes, in order: the stages, with those that share a pass joined into one.
        self.steps = _steps(self.stages)
        # Options can change what a stage gives, so outputs are taken from the configured stages.
        asked = {stage.name for stage, _ in selected.values()}
        gives = {output.name: output for stage in self.stages if stage.name in asked for output in stage.gives()}
        self.metrics = [output for name in selected if isinstance(output := gives[name], Metric)]
        self.columns = [output.name for output in gives.values() if isinstance(output, Column)]
        self.chroma = any(needs.chroma != "no" for needs in self.needs)
        self.before = max(needs.before for needs in self.needs)
        self.after = max(needs.after for needs in self.needs)
        self.run = max(needs.run for needs in self.needs)

    def _place(self, stage: Stage, wanted_for: str, waiting: tuple[str, ...]) -> None:
        if stage.name in waiting:
            raise VqpipeError(f"These stages need each other's maps in a circle: {listed(waiting)}.")
        if stage.name in self._placed:
            return
        values: dict[str, Any] = {}
        for name in (stage.name, *(output.name for output in stage.gives())):
            values |= self._unused.pop(name, {})
        if "*" in self._unused:  # an option for whichever stage has it
            shared = self._unused["*"]
            values |= {name: shared.pop(name) for name in shared.keys() & options_of(stage).keys()}
        stage = configured(stage, {**values, **stage.options_for_maps} if self._is_for_maps else values)
        for name in stage.needs().maps:
            self._place(self._catalogue.map_provider(name), wanted_for, (*waiting, stage.name))
        maps = {o.name: o for placed in self._placed.values() for o in placed.gives() if isinstance(o, Map)}
        self._placed[stage.name] = stage.given_maps({name: maps[name] for name in stage.needs().maps})
        self._wanted_for[stage.name] = wanted_for

    def _check_options_used(self) -> None:
        for name in self._unused.pop("*", {}):
            raise VqpipeError(f"None of the metrics uses --{name.replace('_', '-')}. Choose one that does with -m.")
        for name in self._unused:
            raise VqpipeError(
                f"--set names the stage '{name}', which this run does not use.{suggestion(name, self._placed)} "
                "Add its metric with -m, or drop the option."
            )

    def run_length(self, samples: int, frames: int | None, threads: int) -> int:
        """How many of the `frames` to score at once, when one instant of all the inputs has this many luma samples."""
        longest = min(self.run, max(_RUN_SAMPLES // samples, _SHORTEST_RUN))
        if frames is None or longest <= _SHORTEST_RUN:
            return longest
        # Each thread gets as many runs as the others, or it would be idle while they finish.
        rounds = math.ceil(frames / (threads * longest))
        return max(math.ceil(frames / (threads * rounds)), _SHORTEST_RUN)

    def check_sides(self, *, ref: bool, dist: bool) -> None:
        for stage, needs in zip(self.stages, self.needs, strict=True):
            metric = self._wanted_for[stage.name]
            if needs.ref and not ref:
                raise VqpipeError(f"{metric} needs a reference. Give --ref, or choose metrics that need none with -m.")
            if needs.dist and not dist:
                raise VqpipeError(f"{metric} needs a distorted input. Give --dist, or choose other metrics with -m.")

    def check_frame(self, first: Frame, name: str, remarks: Remarks) -> None:
        """Refuses input that some stage cannot score. `name` is the input's, for messages."""
        height, width = first.source[0].luma.shape
        for stage, needs in sorted(zip(self.stages, self.needs, strict=True), key=lambda pair: -pair[1].min_size):
            metric = self._wanted_for[stage.name]
            if needs.stereo and len(first.source) < 2:
                raise VqpipeError(
                    f"{metric} needs stereo, but {name} is read as 2D. Say how it holds two views with --layout, "
                    "or give each eye its own file with --ref-right and --dist-right."
                )
            if min(width, height) < needs.min_size:
                raise VqpipeError(
                    f"{metric} needs views of at least {needs.min_size}x{needs.min_size}, and those of {name} "
                    f"are {width}x{height}. Choose other metrics with -m."
                )
            if needs.chroma == "required" and any(view.chroma is None for view in (*first.ref, *first.dist)):
                raise VqpipeError(f"{metric} needs colour, but an input is grey. Choose other metrics with -m.")
        report_fallbacks_to(remarks)
        self._note_projection(first, remarks)
        for stage in self.stages:
            for text in stage.check(first):
                if isinstance(text, Note):
                    remarks.note(str(text))
                else:
                    remarks.warn(text)

    def _note_projection(self, first: Frame, remarks: Remarks) -> None:
        projection = next((view.projection for view in (*first.ref, *first.dist) if view.projection), None)
        compares = any(needs.ref and needs.dist for needs in self.needs) and bool(self.metrics)
        if projection in EQUIRECTANGULAR and compares and "latitude" not in self._placed:
            remarks.note(
                f"The input is {projection}, and these metrics score it as flat, which gives the poles too much "
                "weight. ws_psnr, ws_ssim and ws_dpw_ssim weigh each row by its area on the sphere."
            )

    def describe(self) -> dict[str, Any]:
        """For the summary: the options of every stage that has any."""
        return {stage.name: options for stage in self.stages if (options := describe_stage(stage))}


def _steps(stages: Sequence[Stage]) -> list[Stage]:
    """A shared pass takes the place of its first member, and whatever gives its maps moves before it."""
    step_of = {stage.name: stage for stage in stages}
    for shared_pass in {stage.shared_pass for stage in stages if stage.shared_pass}:
        members = [stage for stage in stages if stage.shared_pass is shared_pass]
        if len(members) > 1:
            step_of |= dict.fromkeys((member.name for member in members), shared_pass(members))
    providers = {output.name: step for step in step_of.values() for output in step.gives()}
    ordered: dict[str, Stage] = {}

    def place(step: Stage) -> None:
        for name in step.needs().maps:
            place(providers[name])
        ordered.setdefault(step.name, step)

    for step in step_of.values():
        place(step)
    return list(ordered.values())


def leading_metric(metrics: Iterable[Metric]) -> Metric | None:
    """The one to rank frames by: the most refined default, else the first that has a direction."""
    ranking = {metric.name: metric for metric in metrics if metric.higher_is_better is not None}
    return next((ranking[name] for name in (*reversed(DEFAULT_METRICS), *ranking) if name in ranking), None)


def metric_names(metrics: str | Sequence[str | Stage]) -> list[str]:
    """Flattens "a,b" and ["a,b", stage]."""
    items = [metrics] if isinstance(metrics, str) else metrics
    names = comma_separated(item if isinstance(item, str) else item.name for item in items)
    if not names:
        raise VqpipeError("No metric is named. `vqpipe metrics` lists them.")
    return names
