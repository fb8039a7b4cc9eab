"""The mean of a map under a product of weight maps."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence

import numpy as np

from vqpipe.frames import Array
from vqpipe.native.kernel import kernel
from vqpipe.native.primitives import row

from ..common.blocks import block_means, check_alike


def weighted_mean(values: Array, weights: Sequence[Array]) -> tuple[float, float]:
    """The mean and the total weight, which is NaN if any weight is negative or NaN.

    Where the total is zero, the mean is the unweighted one. If some maps are per block, the others
    are averaged over blocks.
    """
    coarsest = min(array.size for array in (values, *weights))
    maps = [array if array.size == coarsest else block_means(array) for array in (values, *weights)]
    values, *weights = (array.astype(np.float64, copy=False) for array in maps)
    check_alike(values, *weights)
    if weights:
        first, *others = weights
        sums = np.zeros((2, values.shape[1]))
        _column_sums(values, first, _product(others) if others else _ones(values.shape), sums[0], sums[1])
        weighted, total = sums.sum(axis=1).tolist()
        if total:
            return weighted / total, total
    return float(values.sum()) / values.size, 0.0


def _product(weights: Sequence[Array]) -> Array:
    return functools.reduce(lambda a, b: np.multiply(a, b, dtype=np.float64), weights)


@functools.lru_cache(maxsize=4)
def _ones(shape: tuple[int, int]) -> Array:
    return np.broadcast_to(np.ones(shape[1]), shape)


@kernel
def _column_sums(values: Array, first: Array, second: Array, weighted: Array, totals: Array) -> None:
    for y in range(values.shape[0]):
        for x in range(totals.size):
            a, b = row(first, y)[x], row(second, y)[x]
            weight = a * b if (a >= 0) & (b >= 0) else math.nan
            weighted[x] += row(values, y)[x] * weight
            totals[x] += weight
