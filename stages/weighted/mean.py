"""The mean of a map under a product of weight maps, as in Table I of Cardoso et al."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vqpipe.frames import Array
from vqpipe.native.fast_forms import fast_form_of
from vqpipe.native.kernel import Output, kernel
from vqpipe.native.primitives import row

from ..common.blocks import BLOCK, block_means, check_alike


class Mean(NamedTuple):
    #: Where the total weight is zero, this is the unweighted mean.
    value: float
    #: NaN if any weight is negative or NaN.
    weight: float


def plain_weighted_sums(values: Array, first: Array, second: Array, rows: Array) -> list[float]:
    """sum(value x weight) and sum(weight): for the weight `first` x `rows`, then for that times `second`."""
    first, second, rows = (np.where(weight >= 0, weight, np.nan) for weight in (first, second, rows[:, None]))
    one, both = first * rows, first * second * rows
    return [float(terms.ravel().sum()) for terms in (values * one, one, values * both, both)]


@fast_form_of(plain_weighted_sums, tolerance=1e-12)
def weighted_sums(values: Array, first: Array, second: Array, rows: Array) -> list[float]:
    check_alike(values, first, second)
    if rows.shape != values.shape[:1]:
        raise ValueError(f"expected a weight for each of {len(values)} rows, got {rows.shape}")
    sums = np.zeros((4, values.shape[1]))
    _column_sums(values, first, second, rows, sums)
    totals: list[float] = sums.sum(axis=1).tolist()
    return totals


@kernel
def _column_sums(values: Array, first: Array, second: Array, rows: Array, sums: Output) -> None:
    for y in range(values.shape[0]):
        r = rows[y] if rows[y] >= 0 else math.nan
        for x in range(sums.shape[1]):
            value, a, b = row(values, y)[x], row(first, y)[x], row(second, y)[x]
            one = a * r if a >= 0 else math.nan
            both = one * b if b >= 0 else math.nan
            row(sums, 0)[x] += value * one
            row(sums, 1)[x] += one
            row(sums, 2)[x] += value * both
            row(sums, 3)[x] += both


def means_by_one_and_both(values: Array, first: Array, second: Array) -> tuple[Mean, Mean]:
    """What `weighted_mean` gives for `first` and for both weights, in one pass. All are doubles of one shape."""
    sums = weighted_sums(values, first, second, _ones(values.shape[:1]))
    return _mean(values, sums[0], sums[1]), _mean(values, sums[2], sums[3])


def weighted_mean(values: Array, weights: Sequence[Array]) -> Mean:
    """If some maps have a value per block, the others are averaged over blocks."""
    if not weights:
        return _mean(values.astype(np.float64, copy=False), 0, 0)
    shape = min(array.shape for array in (values, *weights))
    by_row = [_row_weights(weight, shape) for weight in weights if is_by_row(weight)]
    maps = [_on_grid(weight, shape) for weight in weights if not is_by_row(weight)]
    values, first, second = _on_grid(values, shape), _product(maps[:1], shape), _product(maps[1:], shape)
    *_, weighted, total = weighted_sums(values, first, second, _product(by_row, shape[:1]))
    return _mean(values, weighted, total)


def is_by_row(weight: Array) -> bool:
    """Whether it stores one value for each row, as `latitude` does."""
    return bool(weight.strides[1] == 0)


def _row_weights(weight: Array, shape: tuple[int, ...]) -> Array:
    rows: Array = weight[:, 0].astype(np.float64)
    return rows if weight.shape == shape else rows[: shape[0] * BLOCK].reshape(-1, BLOCK).sum(axis=1) / BLOCK


def _on_grid(array: Array, shape: tuple[int, ...]) -> Array:
    return array.astype(np.float64, copy=False) if array.shape == shape else block_means(array)


def _product(weights: Sequence[Array], shape: tuple[int, ...]) -> Array:
    """Two negative weights must not pass for a positive one."""
    if len(weights) < 2:
        return weights[0] if weights else _ones(shape)
    return functools.reduce(np.multiply, (np.where(weight >= 0, weight, np.nan) for weight in weights))


def _mean(values: Array, weighted: float, total: float) -> Mean:
    return Mean(weighted / total, total) if total else Mean(float(values.sum()) / values.size, 0.0)


@functools.lru_cache(maxsize=8)
def _ones(shape: tuple[int, ...]) -> Array:
    return np.broadcast_to(np.ones(shape[-1]), shape)
