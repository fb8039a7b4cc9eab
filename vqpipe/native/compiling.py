"""Turns a kernel into a C function with Numba. Imported only when the cache lacks one."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numba
from numba.core.compiler import Compiler
from numba.extending import intrinsic, register_jitable
from numpy.lib.stride_tricks import as_strided

from . import lowering  # noqa: F401 (importing it is what teaches Numba)
from .primitives import INLINED

# Kernels own no arrays, and reference counting (_nrt) in a loop would stop it vectorising.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "fastmath": {"contract"}}
_registered: set[Callable[..., Any]] = set()


class _DisjointArrays(Compiler):  # type: ignore[misc]
    """Promises LLVM that a kernel's outputs overlap no other argument, like C's `restrict`."""

    def define_pipelines(self) -> Any:
        self.state.flags.noalias = True
        return super().define_pipelines()


def compile_kernel(function: Callable[..., Any], kinds: tuple[Any, ...], outputs: tuple[bool, ...]) -> Any:
    """A Numba `cfunc` that takes each array as a pointer, its shape and its row stride."""
    if numba.config.DISABLE_JIT:
        raise RuntimeError("NUMBA_DISABLE_JIT is set")
    for helper in set(INLINED) - _registered:
        register_jitable(forceinline=True, **_OPTIONS)(helper)
        _registered.add(helper)

    parameters: dict[str, Any] = {}
    arguments = []
    for n, kind in enumerate(kinds):
        if not isinstance(kind, tuple):
            parameters[f"x{n}"] = numba.float64 if kind is float else numba.int64
            arguments.append(f"x{n}")
            continue
        dtype, dimensions = kind
        parameters[f"data{n}"] = numba.types.CPointer(numba.from_dtype(dtype))
        if dimensions == 1:
            parameters[f"size{n}"] = numba.int64
            array = f"carray(data{n}, size{n})"
        else:
            parameters |= dict.fromkeys((f"rows{n}", f"columns{n}", f"stride{n}"), numba.int64)
            array = f"strided(carray(data{n}, (rows{n}, columns{n})), stride{n})"
        arguments.append(array if outputs[n] else f"read_only({array})")

    call = f"function({', '.join(arguments)})"
    body = f"{call}; return 0.0" if function.__annotations__["return"] in (None, "None") else f"return {call}"
    scope = {
        "function": numba.njit(pipeline_class=_DisjointArrays, **_OPTIONS)(function),
        "carray": numba.carray,
        "strided": _strided,
        "read_only": _read_only,
        "__name__": __name__,
    }
    exec(f"def entry({', '.join(parameters)}): {body}", scope)
    return numba.cfunc(numba.float64(*parameters.values()), error_model="numpy")(scope["entry"])


@register_jitable(forceinline=True)  # type: ignore[untyped-decorator]
def _strided(array: Any, stride: int) -> Any:
    return as_strided(array, array.shape, (stride * array.itemsize, array.itemsize))


@intrinsic  # type: ignore[untyped-decorator]
def _read_only(_context: Any, array: Any) -> Any:
    """With this, a kernel that writes to a parameter not marked `Output` does not compile."""
    return array.copy(readonly=True)(array), lambda _context, _builder, _call, values: values[0]
