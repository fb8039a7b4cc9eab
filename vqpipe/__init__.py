"""Quality measurement for stereoscopic video.

The names in `__all__` and `vqpipe.stages.__all__` are the public interface; every other module
is internal. They load on first use, so that importing vqpipe costs nothing.
"""

import importlib
from typing import TYPE_CHECKING, Any

from .version import __version__

if TYPE_CHECKING:
    from .errors import IncompleteError, VqpipeError
    from .frames import Frame, View
    from .results.pooling import Score
    from .results.summary import Result
    from .scoring.api import Stream, probe, score, stream
    from .scoring.stored import pool
    from .stage import Column, Map, Metric, Needs, Stage, option

_HOMES = {
    "errors": ("IncompleteError", "VqpipeError"),
    "frames": ("Frame", "View"),
    "results.pooling": ("Score",),
    "results.summary": ("Result",),
    "scoring.api": ("Stream", "probe", "score", "stream"),
    "scoring.stored": ("pool",),
    "stage": ("Column", "Map", "Metric", "Needs", "Stage", "option"),
}

__all__ = [
    "Column",
    "Frame",
    "IncompleteError",
    "Map",
    "Metric",
    "Needs",
    "Result",
    "Score",
    "Stage",
    "Stream",
    "View",
    "VqpipeError",
    "__version__",
    "option",
    "pool",
    "probe",
    "score",
    "stream",
]


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f".{module}", __name__), name)
    raise AttributeError(f"module 'vqpipe' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
