"""SI and TI of a plane, in that plane's own units."""

from __future__ import annotations

import math

import numpy as np

from vqpipe.frames import Array
from vqpipe.native.kernel import kernel
from vqpipe.native.primitives import row

from ..blocks import check_alike
from ..gradients import sobel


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
    for y in range(f.shape[0] - 2):
        above, here, below = row(f, y), row(f, y + 1), row(f, y + 2)
        for x in range(totals.size):
            magnitude = np.float64(sobel(above, here, below, x, x + 1, x + 2))
            totals[x] += magnitude
            squares[x] += magnitude * magnitude


@kernel
def _difference_sums(f: Array, previous: Array, totals: Array, squares: Array) -> None:
    for y in range(f.shape[0]):
        for x in range(totals.size):
            difference = np.float64(np.float32(row(f, y)[x]) - np.float32(row(previous, y)[x]))
            totals[x] += difference
            squares[x] += difference * difference
