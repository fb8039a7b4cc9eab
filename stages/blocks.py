"""The grid of 8x8 blocks: from the top-left corner, not overlapping, partial blocks dropped."""

from __future__ import annotations

from typing import Any

import numpy as np

from vqpipe.frames import Array
from vqpipe.native.primitives import at, inlined

BLOCK = 8
BLOCK_PIXELS = BLOCK * BLOCK


def empty_block_map(plane: Array) -> Array:
    return np.empty((plane.shape[0] // BLOCK, plane.shape[1] // BLOCK))


def as_blocks(plane: Array) -> Array:
    """A view with the axes (block row, y, block column, x)."""
    rows, columns = plane.shape[0] // BLOCK, plane.shape[1] // BLOCK
    return plane[: rows * BLOCK, : columns * BLOCK].reshape(rows, BLOCK, columns, BLOCK)


def block_means(plane: Array) -> Array:
    means: Array = as_blocks(plane).sum(axis=1, dtype=np.float64).sum(axis=2) / BLOCK_PIXELS
    return means


def check_alike(*planes: Array) -> None:
    """Kernels do not check their indices, so their callers do this."""
    if any(plane.ndim != 2 or plane.shape != planes[0].shape for plane in planes):
        raise ValueError(f"expected 2-D arrays of one shape, got {[plane.shape for plane in planes]}")


@inlined
def fold(columns: Array, block: int) -> Any:
    """The sum of one block's eight column sums."""
    total = 0.0
    for x in range(BLOCK):
        total += at(columns, block * BLOCK + x)
    return total
