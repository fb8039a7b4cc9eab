"""What the code inside a kernel is written with."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

F = TypeVar("F", bound=Callable[..., Any])

INLINED: list[Callable[..., Any]] = []


def inlined(function: F) -> F:
    """Marks a function that kernels call."""
    INLINED.append(function)
    return function


@inlined
def at(row: Any, index: int) -> Any:
    """`row[index]` without Python's wrap-around of negative indices, which stops vectorising."""
    return row[np.uint64(index)]


def row(plane: Any, y: int) -> Any:
    """`plane[y]`. In a kernel it also tells the compiler that the samples are adjacent."""
    return plane[y]
