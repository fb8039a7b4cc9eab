"""Finds a kernel's machine code in the cache, or has it compiled and stores it."""

from __future__ import annotations

import hashlib
import sys
from collections.abc import Callable
from pathlib import Path
from types import FunctionType
from typing import Any

import llvmlite
import llvmlite.binding as llvm
import numpy as np

from . import cache
from .processor import processor

_ENTRY = "vqpipe_kernel"
_C_LIBRARY = {"sqrt", "sqrtf"}
_alive: list[Any] = []  # owners of loaded code


def load(function: Callable[..., Any], kinds: tuple[Any, ...]) -> int:
    """The address of `function` compiled for `kinds` and this processor."""
    name = _cache_name(function, kinds)
    code = cache.read(name)
    if code is None:
        from .compiling import compile_kernel

        compiled = compile_kernel(function, kinds)
        code = _standalone_code(compiled)
        if code is None:
            _alive.append(compiled)
            return int(compiled.address)
        cache.write(name, code)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _target_machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    _alive.append(engine)
    return int(engine.get_function_address(_ENTRY))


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
    cpu, features = processor()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    reloc = "static" if target.name.startswith("x86") else "default"
    return target.create_target_machine(cpu, features, opt=3, reloc=reloc, codemodel="jitdefault", jit=True)


def _cache_name(function: Callable[..., Any], kinds: tuple[Any, ...]) -> str:
    compiler = b"".join(Path(__file__).with_name(name).read_bytes() for name in ("compiling.py", "lowering.py"))
    target = (processor(), llvm.get_process_triple(), llvmlite.__version__, sys.version_info[:2])
    identity = repr((_definition(function), kinds, target)).encode() + compiler
    return f"{function.__name__.strip('_')}-{hashlib.sha256(identity).hexdigest()[:24]}"


def _definition(value: Any) -> Any:
    """All that gets compiled in: a function's code, and the functions and constants that it names."""
    if isinstance(value, np.ndarray):
        return value.tolist()
    if not isinstance(value, FunctionType):
        return value if isinstance(value, int | float | tuple) else None
    code = value.__code__
    named = [value.__globals__.get(name) for name in code.co_names]
    named += [cell.cell_contents for cell in value.__closure__ or ()]
    return code.co_code, code.co_consts, code.co_names, [_definition(other) for other in named]
