"""The catalogue as plain data, for `vqpipe metrics`."""

from __future__ import annotations

from typing import Any

from ..stage import Map, Metric
from .catalogue import Catalogue
from .options import options_of
from .plan import Plan


def list_stages(catalogue: Catalogue, name: str | None) -> dict[str, Any]:
    """Everything, or only the metrics that `name` selects and the stages behind them."""
    stages = Plan(catalogue, [name], {}).stages if name else catalogue.stages()
    stages.sort(key=lambda stage: stage.paper)
    outputs = [(stage, output) for stage in stages for output in stage.gives()]
    return {
        "format": 1,
        "metrics": {
            metric.name: {
                "description": metric.description,
                "needs": _needs(Plan(catalogue, [metric.name], {})),
                "unit": metric.unit,
                "higher_is_better": metric.higher_is_better,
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
    }


def _needs(plan: Plan) -> list[str]:
    wants = {
        "ref": any(needs.ref for needs in plan.needs),
        "stereo": any(needs.stereo for needs in plan.needs),
        "colour": any(needs.chroma == "required" for needs in plan.needs),
    }
    return [word for word, wanted in wants.items() if wanted]
