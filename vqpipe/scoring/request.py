"""Every setting of a run."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..errors import VqpipeError
from ..files import PathLike, fingerprint
from ..media.footage import Footage
from ..media.options import InputOptions, check_count, is_path
from ..pipeline.catalogue import Catalogue
from ..pipeline.plan import DEFAULT_2D_METRICS, DEFAULT_METRICS, Plan, metric_names
from ..remarks import Remarks
from ..results.scenes import CUTS_STAGE
from ..results.summary import Record
from ..stage import Stage
from ..system import available_cores
from .identity import describe_code

#: More than this gains little, and each thread holds frames in memory.
MOST_DEFAULT_THREADS = 8


def default_threads(processes: int = 1) -> int:
    """For each of that many processes on this machine."""
    return min(max(available_cores() // processes, 1), MOST_DEFAULT_THREADS)


@dataclass(frozen=True, kw_only=True)
class Request(InputOptions):
    metrics: str | Sequence[str | Stage] | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    plugins: Sequence[Stage | PathLike] = ()
    ref_features: PathLike | None = None
    scenes: bool = False
    threads: int | None = None
    log: PathLike | None = None
    resume: bool = False
    overwrite: bool = False
    output: PathLike | None = None
    workers: int | None = None
    scheduler: str | None = None
    segment_frames: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("threads", "workers", "segment_frames"):
            check_count(name, getattr(self, name), 1)
        self._check_types()
        if self.log is not None and os.fspath(self.log) == "-":
            raise VqpipeError("The library does not print. Use vqpipe.stream to get rows as they are scored.")
        if self.scenes and self.every > 1:
            raise VqpipeError("--scenes needs every frame, since a cut may fall on any. Drop --every.")
        if self.resume and self.log is None:
            raise VqpipeError("--resume carries on a log. Name its file with --log.")
        if self.resume and self.overwrite:
            raise VqpipeError("--resume and --overwrite exclude each other. Drop one.")

    def _check_types(self) -> None:
        for name in ("log", "output", "ref_features"):
            if getattr(self, name) is not None and not is_path(getattr(self, name)):
                raise VqpipeError(f"{name} takes a path, not {getattr(self, name)!r}.")
        for name, default in (("options", {}), ("plugins", ())):
            if getattr(self, name) is None:
                object.__setattr__(self, name, default)
        if not isinstance(self.options, Mapping) or not all(isinstance(key, str) for key in self.options):
            raise VqpipeError(f"options takes a dict such as {{'siti.method': 2022}}, not {self.options!r}.")
        for name, example in (("metrics", "names or stages"), ("plugins", "files or stages")):
            given = getattr(self, name)
            if given is None or (name == "metrics" and isinstance(given, str)):
                continue
            items = list(given) if isinstance(given, Iterable) and not is_path(given) else [given]
            if not all(is_path(item) or isinstance(item, Stage | type | list | tuple) for item in items):
                raise VqpipeError(f"{name} takes a list of {example}, not {given!r}.")
            object.__setattr__(self, name, items)

    @property
    def is_for_workers(self) -> bool:
        return (self.workers or 1) > 1 or self.scheduler is not None or self.segment_frames is not None

    @property
    def thread_count(self) -> int:
        return self.threads or default_threads()

    def catalogue(self, remarks: Remarks) -> Catalogue:
        own = [item for item in self.metrics or () if not isinstance(item, str)]
        return Catalogue([*self.plugins, *own], remarks)

    def stage_options(self) -> dict[str, Any]:
        return {**self.options, **({"*.ref_features": self.ref_features} if self.ref_features else {})}

    def _metric_names(self, stereo: bool) -> Sequence[str]:
        default = DEFAULT_METRICS if stereo else DEFAULT_2D_METRICS
        names = default if self.metrics is None else metric_names(self.metrics)
        return [*names, CUTS_STAGE] if self.scenes else names

    def plan(self, catalogue: Catalogue, stereo: bool) -> Plan:
        plan = Plan(catalogue, self._metric_names(stereo), self.stage_options())
        plan.check_sides(ref=self.ref is not None, dist=self.dist is not None)
        return plan

    def default_stage_options(self, catalogue: Catalogue, stereo: bool) -> dict[str, Any]:
        return Plan(catalogue, self._metric_names(stereo), {}).describe()

    def record(self, plan: Plan, footage: Footage, remarks: Remarks) -> Record:
        """All that is known about the run before its first row. Its remarks grow with those of `remarks`."""
        given = [*self.plugins, *(() if isinstance(self.metrics, str) else self.metrics or ())]
        files = [Path(plugin) for plugin in self.plugins if isinstance(plugin, str | os.PathLike)]
        settings = {
            "metrics": [metric.name for metric in plan.metrics],
            **self.values(),
            "scenes": bool(self.scenes),
            "options": plan.describe(),
            "plugins": {file.name: fingerprint([file]) for file in files},
        }
        return Record(
            metrics=plan.metrics,
            inputs=footage.describe(),
            settings=settings,
            code=describe_code(plan, [item for item in given if isinstance(item, Stage)]),
            notes=remarks.notes,
            warnings=remarks.warnings,
            topics=remarks.topics,
        )
