"""Edge and non-edge blocks. A reconstruction: the paper cites its method and does not state it."""

from __future__ import annotations

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from vqpipe.frames import Array
from vqpipe.native.fast_forms import fast_form_of
from vqpipe.native.kernel import Output, kernel
from vqpipe.native.primitives import at, row

from ..common.blocks import as_blocks

#: A block is an edge block if more of its pixels than this are edges.
EDGE_PIXELS = 16


def edge_blocks(x: Array) -> Array:
    """A pixel is an edge if S3 >= std(|S3 - S5|)."""
    s3, threshold = local_deviations(x)
    is_edge: Array = as_blocks(s3[:-2, :-2] >= threshold).sum(axis=1, dtype=np.uint8).sum(axis=2) > EDGE_PIXELS
    return is_edge


def plain_local_deviations(x: Array) -> tuple[Array, float]:
    """S3 and std(|S3 - S5|), where S3 and S5 are the sample deviations in 3x3 and 5x5 windows."""
    s3, s5 = _window_deviation(x, 3), _window_deviation(x, 5)
    return s3, float(np.abs(s3 - s5).std())


def _window_deviation(x: Array, side: int) -> Array:
    """From exact sums, since a copy of every window would take gigabytes."""
    padded, n = np.pad(x.astype(np.float64), side // 2, mode="edge"), side**2
    total, squares = (sliding_window_view(plane, (side, side)).sum(axis=(2, 3)) for plane in (padded, padded**2))
    deviation: Array = np.sqrt((n * squares - total**2) / (n * (n - 1)))
    return deviation


@fast_form_of(plain_local_deviations, tolerance=1e-9)
def local_deviations(x: Array) -> tuple[Array, float]:
    s3 = np.empty(x.shape)
    a, b, c, d = np.empty((4, x.shape[1] + 4))
    gaps = np.zeros((2, x.shape[1]))
    _deviations(np.pad(x, 2, mode="edge"), a, b, c, d, s3, gaps[0], gaps[1])
    mean, mean_square = gaps.sum(axis=1) / x.size
    return s3, math.sqrt(max(mean_square - mean**2, 0))


@kernel
def _deviations(
    padded: Array,
    sum3: Output,
    squares3: Output,
    sum5: Output,
    squares5: Output,
    s3: Output,
    gaps: Output,
    squared_gaps: Output,
) -> None:
    for y in range(s3.shape[0]):
        for x in range(sum3.size):
            total = squares = 0.0
            for k in range(1, 4):
                sample = np.float64(row(padded, y + k)[x])
                total, squares = total + sample, squares + sample * sample
            top, bottom = np.float64(row(padded, y)[x]), np.float64(row(padded, y + 4)[x])
            sum3[x], squares3[x] = total, squares
            sum5[x], squares5[x] = total + top + bottom, squares + top * top + bottom * bottom
        for x in range(gaps.size):
            t3 = q3 = t5 = q5 = 0.0
            for k in range(1, 4):
                t3, q3 = t3 + at(sum3, x + k), q3 + at(squares3, x + k)
            for k in range(5):
                t5, q5 = t5 + at(sum5, x + k), q5 + at(squares5, x + k)
            deviation = math.sqrt((9 * q3 - t3 * t3) * (1 / (9 * 8)))
            gap = abs(deviation - math.sqrt((25 * q5 - t5 * t5) * (1 / (25 * 24))))
            row(s3, y)[x] = deviation
            gaps[x] += gap
            squared_gaps[x] += gap * gap
