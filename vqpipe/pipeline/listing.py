"""`list_metrics`: the catalogue as plain data."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ..files import PathLike
from ..remarks import Remarks
from ..stage import Map, Metric, Stage
from .catalogue import Catalogue
from .options import options_of
from .plan import DEFAULT_METRICS, Plan


def list_metrics(name: str | None = None, *, plugins: Sequence[Stage | PathLike] = ()) -> dict[str, Any]:
    """What `vqpipe metrics --json` prints: everything, or the metrics that `name` selects and their stages."""
    remarks = Remarks()
    catalogue = Catalogue(plugins, remarks)
    stages = Plan(catalogue, [name], {}).stages if name else catalogue.stages()
    first = {stage.paper for stage in stages if stage.name in DEFAULT_METRICS}
    stages.sort(key=lambda stage: (stage.paper not in first, "" if stage.paper in first else stage.name))
    # A metric can take its direction from its maps, so it is described as a run would have it.
    plans = {o.name: Plan(catalogue, [o.name], {}) for stage in stages for o in stage.gives() if isinstance(o, Metric)}
    outputs = [(stage, output) for stage in stages for output in stage.gives()]
    return {
        "format": 1,
        "metrics": {
            metric.name: {
                "description": metric.description,
                "needs": _needs(plans[metric.name]),
                "unit": metric.unit,
                "higher_is_better": plans[metric.name].metrics[0].higher_is_better,
                "limits": list(plans[metric.name].metrics[0].limits),
                "stage": stage.name,
                "paper": stage.paper,
            }
            for stage, metric in outputs
            if isinstance(metric, Metric)
        },
        "options": {
            f"{stage.name}.{option.name}": {
                "default": option.value if isinstance(option.value, str | int | float | None) else str(option.value),
                "accepts": option.accepts,
                "description": option.description,
            }
            for stage in stages
            for option in options_of(stage).values()
        },
        "maps": {output.name: output.description for _, output in outputs if isinstance(output, Map)},
        "warnings": remarks.warnings,
    }


def _needs(plan: Plan) -> list[str]:
    wants = {
        "ref": any(needs.ref for needs in plan.needs),
        "stereo": any(needs.stereo for needs in plan.needs),
        "colour": any(needs.chroma == "required" for needs in plan.needs),
    }
    return [word for word, wanted in wants.items() if wanted]
