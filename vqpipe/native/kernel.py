"""The `@kernel` decorator.

Importing Numba and loading a function from its cache costs most of a second, as much as scoring
a hundred HD frames. So Numba only compiles: each kernel becomes a C function whose machine code
is stored, and later runs load that in a few milliseconds and call it with the GIL released.

A kernel takes 1-D and 2-D arrays, ints and floats, and returns a float or None. It cannot
allocate or raise, so its caller passes outputs and scratch space and checks shapes. It may write
only to parameters marked `Output`, which overlap no other argument. Its caller is a fast form
(see `fast_forms`), which has it compiled and checks it. docs/kernels.md has an example.
"""

from __future__ import annotations

import ctypes
import inspect
import threading
from collections.abc import Callable
from contextvars import ContextVar
from typing import TYPE_CHECKING, Annotated, Any, Generic, ParamSpec, TypeAlias, TypeVar

import numpy as np

from ..frames import Array

if TYPE_CHECKING:
    from .loading import Compiled

P = ParamSpec("P")
R = TypeVar("R")

#: An array that a kernel writes to: a result, or scratch space.
Output: TypeAlias = Annotated[Array, "output"]
#: For each argument: int, float, or an array's type and number of dimensions.
Kinds: TypeAlias = tuple[Any, ...]

#: While a fast form is being checked, the kernels compiled for it. No other call may use them yet.
on_trial: ContextVar[dict[tuple[Kernel[Any, Any], Kinds], Compiled] | None] = ContextVar("on_trial", default=None)
_loading = threading.Lock()


class NotCompiled(Exception):
    """The cache lacks this kernel, and only a fast form can have it compiled."""


class CannotCompile(Exception):
    """This machine cannot build or load a kernel, or builds it wrongly. The message says why."""


class Kernel(Generic[P, R]):
    def __init__(self, function: Callable[P, R]) -> None:
        self.function = function
        parameters = inspect.signature(function).parameters.values()
        self.outputs = tuple(parameter.annotation in ("Output", Output) for parameter in parameters)
        self._loaded: dict[Kinds, Any] = {}

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R:
        kinds: list[Any] = []
        values: list[Any] = []
        copies = []  # They must stay alive until the call returns.
        for arg, is_output in zip(args, self.outputs, strict=True):
            if not isinstance(arg, np.ndarray):
                kinds.append(float if isinstance(arg, float) else int)
                values.append(arg)
                continue
            if is_output:
                self._check_output(arg)
            elif not _has_plain_rows(arg):
                arg = arg.copy(order="C")
                copies.append(arg)
            kinds.append((arg.dtype, arg.ndim))
            values += (arg.ctypes.data, *arg.shape)
            if arg.ndim == 2:
                values.append(arg.strides[0] // arg.itemsize)
        key = tuple(kinds)
        result: R = (self._loaded.get(key) or self._load(key))(*values)
        return result

    def _check_output(self, array: Array) -> None:
        """A copy would take the results with it, and a read-only array may be another stage's input."""
        rows_overlap = array.ndim == 2 and len(array) > 1 and array.strides[0] < array.shape[1] * array.itemsize
        if not array.flags.writeable or rows_overlap or not _has_plain_rows(array):
            raise ValueError(f"an output of the kernel {self.function.__name__} is read-only or strided")

    def _load(self, kinds: Kinds) -> Any:
        trial = on_trial.get()
        try:
            from . import loading

            with _loading:
                if kinds not in self._loaded and (address := loading.load_cached(self.function, kinds)):
                    self._loaded[kinds] = _prototype(kinds)(address)
                if trial is not None and kinds not in self._loaded:
                    if (self, kinds) not in trial:
                        trial[self, kinds] = loading.compile_and_load(self.function, kinds, self.outputs)
                    return _prototype(kinds)(trial[self, kinds].address)
        except Exception as error:  # Numba and LLVM fail in many ways, and the plain form answers them all.
            raise CannotCompile(_first_line(error)) from error
        if kinds not in self._loaded:
            raise NotCompiled(f"call the kernel {self.function.__name__} from a function under @fast_form_of")
        return self._loaded[kinds]

    def accept(self, kinds: Kinds, compiled: Compiled) -> None:
        """Puts code that has passed its check to use, in this process and in later ones."""
        compiled.store()
        self._loaded[kinds] = _prototype(kinds)(compiled.address)


def kernel(function: Callable[P, R]) -> Kernel[P, R]:
    """Compiles `function` for each set of argument types that it meets. Pass arguments by position."""
    return Kernel(function)


def _has_plain_rows(array: Array) -> bool:
    strides = array.strides
    return (strides[-1] == array.itemsize and strides[0] >= 0 and array.flags.aligned) or not array.size


def _first_line(error: Exception) -> str:
    text = str(error).strip().partition("\n")[0].rstrip(".")
    return text if isinstance(error, CannotCompile) else f"{type(error).__name__}: {text}"


def _prototype(kinds: Kinds) -> Any:
    arguments: list[Any] = []
    for kind in kinds:
        if isinstance(kind, tuple):
            arguments += [ctypes.c_void_p] + [ctypes.c_int64] * (2 * kind[1] - 1)
        else:
            arguments.append(ctypes.c_double if kind is float else ctypes.c_int64)
    return ctypes.CFUNCTYPE(ctypes.c_double, *arguments)
