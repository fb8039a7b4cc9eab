"""SI and TI of a plane, in that plane's own units."""

from __future__ import annotations

import math

import numpy as np

from vqpipe.frames import Array
from vqpipe.native.kernel import kernel
from vqpipe.native.primitives import row

from ..blocks import check_alike
from ..gradients import sobel

#: Kernels sum this many rows in registers. Rows beyond the picture are multiplied by zero.
_ROWS = 6


def spatial_information(f: Array) -> float:
    """The population standard deviation of the Sobel magnitude, without the one-pixel border."""
    check_alike(f)
    sums = np.zeros((2, f.shape[1] - 2))
    _sobel_sums(f, sums[0], sums[1])
    return _deviation(sums, (f.shape[0] - 2) * (f.shape[1] - 2))


def temporal_information(f: Array, previous: Array) -> float:
    """The population standard deviation of the difference from the previous frame."""
    check_alike(f, previous)
    sums = np.zeros((2, f.shape[1]))
    _difference_sums(f, previous, sums[0], sums[1])
    return _deviation(sums, f.size)


def _deviation(sums: Array, count: int) -> float:
    mean, mean_square = sums.sum(axis=1) / count
    return math.sqrt(max(mean_square - mean * mean, 0))


@kernel
def _sobel_sums(f: Array, totals: Array, squares: Array) -> None:
    last = f.shape[0] - 1
    for top in range(0, last - 1, _ROWS):
        for x in range(totals.size):
            here, below, total, square = row(f, top), row(f, top + 1), 0.0, 0.0
            for y in range(2, _ROWS + 2):
                above, here, below = here, below, row(f, min(top + y, last))
                magnitude = np.float64(sobel(above, here, below, x, x + 1, x + 2) * np.float32(top + y <= last))
                total, square = total + magnitude, square + magnitude * magnitude
            totals[x] += total
            squares[x] += square


@kernel
def _difference_sums(f: Array, previous: Array, totals: Array, squares: Array) -> None:
    last = f.shape[0] - 1
    for top in range(0, last + 1, _ROWS):
        for x in range(totals.size):
            total = square = 0.0
            for y in range(_ROWS):
                source = min(top + y, last)
                step = np.float32(row(f, source)[x]) - np.float32(row(previous, source)[x])
                difference = np.float64(step * np.float32(top + y <= last))
                total, square = total + difference, square + difference * difference
            totals[x] += total
            squares[x] += square
