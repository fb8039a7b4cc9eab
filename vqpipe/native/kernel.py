"""The `@kernel` decorator.

Importing Numba and loading a function from its cache costs most of a second, as much as scoring
a hundred HD frames. So Numba only compiles: each kernel becomes a C function whose machine code
is stored, and later runs load that in a few milliseconds and call it with the GIL released.

A kernel takes 1-D and 2-D arrays, ints and floats, and returns a float or None. It cannot
allocate or raise, so its caller passes outputs and scratch space and checks shapes. Outputs
have adjacent samples in a row and overlap no other argument. See `primitives` and `lanes` for the rest.
"""

from __future__ import annotations

import ctypes
import threading
from collections.abc import Callable
from typing import Any, Generic, ParamSpec, TypeVar

import numpy as np

P = ParamSpec("P")
R = TypeVar("R")

_loading = threading.Lock()


class Kernel(Generic[P, R]):
    def __init__(self, function: Callable[P, R]) -> None:
        self._function = function
        self._loaded: dict[tuple[Any, ...], Any] = {}

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R:
        kinds: list[Any] = []
        values: list[Any] = []
        copies = []  # kept alive until the call returns
        for arg in args:
            if isinstance(arg, np.ndarray):
                if arg.strides[-1] != arg.itemsize or arg.strides[0] < 0 or not arg.flags.aligned:
                    arg = arg.copy(order="C")
                    copies.append(arg)
                kinds.append((arg.dtype, arg.ndim))
                values += (arg.ctypes.data, *arg.shape)
                if arg.ndim == 2:
                    values.append(max(arg.strides[0] // arg.itemsize, 0))
            else:
                kinds.append(float if isinstance(arg, float) else int)
                values.append(arg)
        key = tuple(kinds)
        result: R = (self._loaded.get(key) or self._load(key))(*values)
        return result

    def _load(self, kinds: tuple[Any, ...]) -> Any:
        from .loading import load

        with _loading:
            if kinds not in self._loaded:
                self._loaded[kinds] = _prototype(kinds)(load(self._function, kinds))
        return self._loaded[kinds]


def kernel(function: Callable[P, R]) -> Kernel[P, R]:
    """Compiles `function` for each set of argument types that it meets. Pass arguments by position."""
    return Kernel(function)


def _prototype(kinds: tuple[Any, ...]) -> Any:
    arguments: list[Any] = []
    for kind in kinds:
        if isinstance(kind, tuple):
            arguments += [ctypes.c_void_p] + [ctypes.c_int64] * (2 * kind[1] - 1)
        else:
            arguments.append(ctypes.c_double if kind is float else ctypes.c_int64)
    return ctypes.CFUNCTYPE(ctypes.c_double, *arguments)
