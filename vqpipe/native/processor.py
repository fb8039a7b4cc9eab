"""The processor that kernels are compiled for."""

from __future__ import annotations

import functools


@functools.cache
def processor() -> tuple[str, str]:
    """Its name and features, as LLVM writes them."""
    try:
        import llvmlite.binding as llvm
    except (ImportError, OSError):  # No kernel will load either, and the plain forms take over.
        return "", ""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list them on every platform.
        features = ""
    return llvm.get_host_cpu_name(), features
