"""Every setting of a run."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from ..errors import VqpipeError
from ..files import PathLike, fingerprint
from ..media.reading import Reading, check_count
from ..pipeline.catalogue import Catalogue
from ..pipeline.plan import DEFAULT_2D_METRICS, DEFAULT_METRICS, Plan, metric_names
from ..remarks import Remarks
from ..stage import Stage
from ..threads import available_cores

#: More than this gains little, and each thread holds frames in memory.
_MOST_DEFAULT_THREADS = 8


@dataclass(frozen=True, kw_only=True)
class Request(Reading):
    metrics: str | Sequence[str | Stage] | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    plugins: Sequence[Stage | PathLike] = ()
    ref_features: PathLike | None = None
    threads: int | None = None
    log: PathLike | None = None
    resume: bool = False
    overwrite: bool = False
    output: PathLike | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_count("threads", self.threads, 1)
        if self.log is not None and os.fspath(self.log) == "-":
            raise VqpipeError("The library does not print. Use vqpipe.stream to get rows as they are scored.")
        if self.resume and self.log is None:
            raise VqpipeError("--resume carries on a log. Name its file with --log.")
        if self.resume and self.overwrite:
            raise VqpipeError("--resume and --overwrite exclude each other. Drop one.")

    @property
    def thread_count(self) -> int:
        return self.threads or min(available_cores(), _MOST_DEFAULT_THREADS)

    def catalogue(self, remarks: Remarks) -> Catalogue:
        own = [item for item in self.metrics or () if not isinstance(item, str)]
        return Catalogue([*self.plugins, *own], remarks)

    def stage_options(self) -> dict[str, Any]:
        return {**self.options, **({"*.ref_features": self.ref_features} if self.ref_features else {})}

    def plan(self, catalogue: Catalogue, stereo: bool) -> Plan:
        default = DEFAULT_METRICS if stereo else DEFAULT_2D_METRICS
        plan = Plan(catalogue, default if self.metrics is None else metric_names(self.metrics), self.stage_options())
        plan.check_sides(ref=self.ref is not None, dist=self.dist is not None)
        return plan

    def describe(self, plan: Plan) -> dict[str, Any]:
        """The summary's `settings`: all that decides the scores."""
        reading = {f.name: getattr(self, f.name) for f in fields(Reading) if f.name not in ("ref", "dist")}
        reading |= {"size": list(self.raw_size) if self.raw_size else None, "fps": self.frame_rate}
        files = [Path(plugin) for plugin in self.plugins if isinstance(plugin, str | os.PathLike)]
        return {
            "metrics": [metric.name for metric in plan.metrics],
            **reading,
            "options": plan.describe(),
            "plugins": {file.name: fingerprint([file]) for file in files},
        }
