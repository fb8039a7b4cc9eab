"""The grid of 8x8 blocks: from the top-left corner, not overlapping, partial blocks dropped."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np

from vqpipe.frames import Array
from vqpipe.native.lanes import CACHE_LINE_BYTES, LANES, prefetch
from vqpipe.native.primitives import inlined, row

BLOCK = 8
BLOCK_PIXELS = BLOCK * BLOCK


def empty_block_map(plane: Array) -> Array:
    return np.empty((plane.shape[0] // BLOCK, plane.shape[1] // BLOCK))


def as_blocks(plane: Array) -> Array:
    """A view with the axes (block row, y, block column, x)."""
    rows, columns = plane.shape[0] // BLOCK, plane.shape[1] // BLOCK
    return plane[: rows * BLOCK, : columns * BLOCK].reshape(rows, BLOCK, columns, BLOCK)


def block_samples(plane: Array) -> Array:
    """For plain forms: a copy in double precision, with the axes (block row, block column, sample)."""
    blocks = as_blocks(plane).swapaxes(1, 2).astype(np.float64, order="C")
    return blocks.reshape(*blocks.shape[:2], BLOCK_PIXELS)


def block_means(plane: Array) -> Array:
    means: Array = as_blocks(plane).sum(axis=1, dtype=np.float64).sum(axis=2) / BLOCK_PIXELS
    return means


def fits_int16(plane: Array, peak: int) -> bool:
    """Up to 12 bit, int16 holds a gradient or the sum of a block's column, and int32 a block's squares."""
    return plane.dtype.kind == "u" and peak < 1 << 12


@functools.cache
def lanes_of_ones(kind: Any) -> Array:
    """They also tell a kernel which type to work in."""
    return np.ones(LANES, kind)


def widened(plane: Array) -> Array:
    """With zeros on the right, if it is too narrow for one step of a kernel."""
    return plane if plane.shape[1] >= LANES else np.pad(plane, ((0, 0), (0, LANES - plane.shape[1])))


@inlined
def fetch_ahead(plane: Array, top: int, left: int) -> None:
    """Called at each step along a row of blocks, this brings the next row of blocks into the cache.

    Processors do not foresee reads that hop between eight rows, and would wait for each.
    """
    turn = left // LANES % BLOCK
    samples = row(plane, min(top + BLOCK + turn, plane.shape[0] - 1))
    for x in range(0, BLOCK * LANES, CACHE_LINE_BYTES // plane.itemsize):
        prefetch(samples, left - turn * LANES + x)


def check_alike(*planes: Array) -> None:
    """Kernels do not check their indices, so their callers do this."""
    if any(plane.ndim != 2 or plane.shape != planes[0].shape for plane in planes):
        raise ValueError(f"expected 2-D arrays of one shape, got {[plane.shape for plane in planes]}")
