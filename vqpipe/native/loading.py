"""Loads a kernel's machine code: from the cache, or fresh from the compiler."""

from __future__ import annotations

import functools
import hashlib
import sys
from collections.abc import Callable
from pathlib import Path
from types import FunctionType
from typing import Any, NamedTuple

import llvmlite
import llvmlite.binding as llvm
import numpy as np

from . import cache
from .processor import processor

_ENTRY = "vqpipe_kernel"
_C_LIBRARY = {"sqrt", "sqrtf"}
#: LLVM may add calls to these by itself. Windows has __chkstk, which a function with a large stack frame calls.
_IMPLIED_CALLS = ("memcpy", "memmove", "memset", "__chkstk", *_C_LIBRARY)
_alive: list[Any] = []  # These own the loaded code.


class Compiled(NamedTuple):
    address: int
    cache_name: str
    #: None if it calls into Numba, and so cannot load without it.
    code: bytes | None

    def store(self) -> None:
        if self.code is not None:
            cache.write(self.cache_name, self.code)


def load_cached(function: Callable[..., Any], kinds: tuple[Any, ...]) -> int | None:
    """The address of `function` compiled for `kinds` and this processor, if the cache has it."""
    code = cache.read(_cache_name(function, kinds))
    return None if code is None else _load(code)


def compile_and_load(function: Callable[..., Any], kinds: tuple[Any, ...], outputs: tuple[bool, ...]) -> Compiled:
    from .compiling import compile_kernel

    compiled = compile_kernel(function, kinds, outputs)
    code = _standalone_code(compiled)
    if code is None:
        _alive.append(compiled)
    return Compiled(int(compiled.address) if code is None else _load(code), _cache_name(function, kinds), code)


def _load(code: bytes) -> int:
    """LLVM ends the process when it cannot finish loading, so the likely causes are ruled out first."""
    llvm.check_jit_execution()  # SELinux and hardened runtimes can forbid executable memory.
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _target_machine())
    for name in _IMPLIED_CALLS:
        if f"{name}\0".encode() in code and not llvm.address_of_symbol(name):
            raise OSError(f"the machine code calls {name}, which this process lacks")
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    _alive.append(engine)
    address = int(engine.get_function_address(_ENTRY))
    if not address:
        raise OSError("the machine code has no entry point")
    return address


def _standalone_code(compiled: Any) -> bytes | None:
    """The function as an object file, or None if it calls into Numba and so cannot load without it."""
    module = llvm.parse_assembly(compiled.inspect_llvm())
    for value in (*module.functions, *module.global_variables):
        if value.name == compiled.native_name:
            value.name = _ENTRY
        elif not value.is_declaration:
            value.linkage = "internal"
    machine = _target_machine()
    passes = llvm.create_new_module_pass_manager()
    # Proves that the kernel cannot fail, and drops the code that would report that to Python.
    passes.add_ipsccp_pass()
    passes.add_simplify_cfg_pass()
    passes.add_global_dead_code_eliminate_pass()
    passes.run(module, llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options()))
    outside = [v.name for v in (*module.functions, *module.global_variables) if v.is_declaration]
    if not all(name.startswith("llvm.") or name in _C_LIBRARY for name in outside):
        return None
    return bytes(machine.emit_object(module))


def _target_machine() -> Any:
    """With "jitdefault", llvmlite writes ELF on Windows too, as its loader needs."""
    cpu, features = processor()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    reloc = {"x86": "static", "ppc": "pic"}.get(target.name[:3], "default")
    return target.create_target_machine(cpu, features, opt=3, reloc=reloc, codemodel="jitdefault", jit=True)


def _cache_name(function: Callable[..., Any], kinds: tuple[Any, ...]) -> str:
    target = (processor(), llvm.get_process_triple(), llvmlite.__version__, sys.version_info[:2])
    identity = repr((_definition(function), kinds, target)).encode() + _compiler()
    return f"{function.__name__.strip('_')}-{hashlib.sha256(identity).hexdigest()[:24]}"


@functools.cache
def _compiler() -> bytes:
    return b"".join(Path(__file__).with_name(name).read_bytes() for name in ("compiling.py", "lowering.py"))


def _definition(value: Any) -> Any:
    """All that gets compiled in: a function's code, and the functions and constants that it names."""
    if isinstance(value, np.ndarray):
        return value.tolist()
    if isinstance(value, FunctionType):
        return _function_definition(value)
    return value if isinstance(value, int | float | tuple) else None


@functools.cache
def _function_definition(function: FunctionType) -> str:
    code = function.__code__
    named = [function.__globals__.get(name) for name in code.co_names]
    named += [cell.cell_contents for cell in function.__closure__ or ()]
    parts = code.co_code, code.co_consts, code.co_names, [_definition(other) for other in named]
    return hashlib.sha256(repr(parts).encode()).hexdigest()
