"""The processor that kernels are compiled for."""

from __future__ import annotations

import functools

import llvmlite.binding as llvm


@functools.cache
def processor() -> tuple[str, str]:
    """Its name and features, as LLVM writes them."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list them on every platform
        features = ""
    return llvm.get_host_cpu_name(), features
