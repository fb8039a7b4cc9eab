"""Quality measurement for stereoscopic video.

The names in `__all__` and `vqpipe.stages.__all__` are the public interface; every other module
is internal. They load on first use, so that importing vqpipe costs nothing.
"""

import importlib
from typing import TYPE_CHECKING, Any

from .version import __version__

if TYPE_CHECKING:
    from .diagnosis.api import diagnose
    from .errors import IncompleteError, VqpipeError
    from .evaluation.evaluating import evaluate
    from .fitting.fit import fit
    from .frames import Frame, View
    from .pipeline.listing import list_metrics
    from .report.maps import save_maps
    from .report.writing import write_report
    from .results.pooling import Score
    from .results.summary import Result
    from .scoring.api import Stream, probe, score, stream
    from .scoring.features import write_features
    from .scoring.stored import pool
    from .sets.api import check_set, run_set
    from .sets.comparing import compare
    from .sets.running import SetResult
    from .stage import Column, Map, Metric, Needs, Note, Stage, option
    from .viewer.api import Viewer, view

_HOMES = {
    "diagnosis.api": ("diagnose",),
    "errors": ("IncompleteError", "VqpipeError"),
    "evaluation.evaluating": ("evaluate",),
    "fitting.fit": ("fit",),
    "frames": ("Frame", "View"),
    "pipeline.listing": ("list_metrics",),
    "report.maps": ("save_maps",),
    "report.writing": ("write_report",),
    "results.pooling": ("Score",),
    "results.summary": ("Result",),
    "scoring.api": ("Stream", "probe", "score", "stream"),
    "scoring.features": ("write_features",),
    "scoring.stored": ("pool",),
    "sets.api": ("check_set", "run_set"),
    "sets.comparing": ("compare",),
    "sets.running": ("SetResult",),
    "stage": ("Column", "Map", "Metric", "Needs", "Note", "Stage", "option"),
    "viewer.api": ("Viewer", "view"),
}

__all__ = [
    "Column",
    "Frame",
    "IncompleteError",
    "Map",
    "Metric",
    "Needs",
    "Note",
    "Result",
    "Score",
    "SetResult",
    "Stage",
    "Stream",
    "View",
    "Viewer",
    "VqpipeError",
    "__version__",
    "check_set",
    "compare",
    "diagnose",
    "evaluate",
    "fit",
    "list_metrics",
    "option",
    "pool",
    "probe",
    "run_set",
    "save_maps",
    "score",
    "stream",
    "view",
    "write_features",
    "write_report",
]


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f".{module}", __name__), name)
    raise AttributeError(f"module 'vqpipe' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
