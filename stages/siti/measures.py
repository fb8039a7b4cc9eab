"""SI and TI of a plane, in that plane's own units."""

from __future__ import annotations

import math

import numpy as np

from vqpipe.frames import Array
from vqpipe.native.kernel import kernel
from vqpipe.native.lanes import LANES, converted, lanes, store, whole_lanes

from ..common.blocks import BLOCK, check_alike, fits_int16, lanes_of_ones
from ..common.gradients import OPERATORS
from ..common.patches import column_moments_by, patch_at, row_terms_by, spare_patch
from ..psnr.squared_error import error_moments

_SOBEL = OPERATORS["sobel"]
_column_moments, _row_terms, _magnitude = column_moments_by(_SOBEL), row_terms_by(_SOBEL), _SOBEL.magnitude


def spatial_information(f: Array, *, peak: int) -> float:
    """The population standard deviation of the Sobel magnitude, without the one-pixel border."""
    check_alike(f)
    height, width = f.shape[0] - 2, f.shape[1] - 2
    sums = np.zeros((2, whole_lanes(width)))
    _sobel_sums(f, lanes_of_ones(np.int16 if fits_int16(f, peak) else np.float32), spare_patch(f), sums[0], sums[1])
    return _SOBEL.scale * _deviation(*sums[:, :width].sum(axis=1) / (height * width))


def temporal_information(f: Array, previous: Array, *, peak: int) -> float:
    """The population standard deviation of the difference from the previous frame."""
    return _deviation(*error_moments(f, previous, peak=peak))


def _deviation(mean: float, mean_square: float) -> float:
    return math.sqrt(max(mean_square - mean * mean, 0))


@kernel
def _sobel_sums(f: Array, unit: Array, spare: Array, totals: Array, squares: Array) -> None:
    for top in range(1, f.shape[0] - 1, BLOCK):
        rows = f.shape[0] - 1 - top
        for x in range(0, totals.size, LANES):
            patch, total, square = patch_at(f, top, x + 1, spare), lanes(totals, x), lanes(squares, x)
            if rows >= BLOCK:
                means, within = _column_moments(patch, unit)
                mean = converted(means, np.float64)
                total, square = total + BLOCK * mean, square + BLOCK * mean * mean + converted(within, np.float64)
            else:
                for y in range(rows):
                    terms = _row_terms(patch, y, unit), _row_terms(patch, y + 1, unit), _row_terms(patch, y + 2, unit)
                    magnitude = converted(_magnitude(*terms), np.float64)
                    total, square = total + magnitude, square + magnitude * magnitude
            store(totals, x, total)
            store(squares, x, square)
