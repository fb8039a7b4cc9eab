"""Sums of error and squared error, straight from the samples and exact (Cardoso et al., eq. 2 and 13)."""

from __future__ import annotations

from typing import Any

import numpy as np

from vqpipe.frames import Array
from vqpipe.native.kernel import kernel
from vqpipe.native.lanes import LANES, converted, lanes, pair_products, store
from vqpipe.native.primitives import inlined, row
from vqpipe.results.rows import PSNR_CAP

from ..common.blocks import check_alike, fits_int16, lanes_of_ones

PSNR_LIMITS = (0, PSNR_CAP)
#: int32 lanes hold the squared errors of this many 12-bit pixels, or the weighted ones of 8-bit pixels.
_STRETCH = 60 * LANES


def error_moments(f: Array, h: Array, *, peak: int) -> tuple[float, float]:
    """The mean of f - h, and the mean of its square."""
    check_alike(f, h)
    sums = np.zeros((2, LANES // 2))
    _error_sums(f, h, lanes_of_ones(np.int16 if fits_int16(f, peak) else np.float64), sums)
    totals, squares = sums.tolist()
    return sum(totals) / f.size, sum(squares) / f.size


def mean_squared_error(f: Array, h: Array, *, peak: int) -> float:
    return error_moments(f, h, peak=peak)[1]


def weighted_squared_error(f: Array, h: Array, weights: Array) -> tuple[float, float]:
    """The sum of error times weight, and the sum of the weights, which are uint8 or uint16."""
    check_alike(f, h, weights)
    sums = np.zeros((2, LANES))
    _weighted_error_sums(
        f, h, weights, lanes_of_ones(np.int32 if f.itemsize == weights.itemsize == 1 else np.float64), sums
    )
    products, totals = sums.tolist()
    return sum(products), sum(totals)


@inlined
def _errors(a: Array, b: Array, x: int, unit: Array) -> Any:
    return converted(lanes(a, x), unit.dtype.type) - converted(lanes(b, x), unit.dtype.type)


@inlined
def _add(sums: Array, values: Any) -> None:
    store(sums, 0, lanes(sums, 0) + converted(values, np.float64))


@kernel
def _error_sums(f: Array, h: Array, unit: Array, out: Array) -> None:
    ones, whole = lanes(unit, 0), f.shape[1] // LANES * LANES
    totals = squares = converted(pair_products(ones, ones * 0), np.float64)
    rest = rest_squared = 0.0
    for y in range(f.shape[0]):
        a, b = row(f, y), row(h, y)
        for start in range(0, whole, _STRETCH):
            total = square = pair_products(ones, ones * 0)
            for step in range(min(_STRETCH, whole - start) // LANES):
                error = _errors(a, b, start + step * LANES, unit)
                total, square = total + pair_products(error, ones), square + pair_products(error, error)
            totals, squares = totals + converted(total, np.float64), squares + converted(square, np.float64)
        for x in range(whole, a.size):
            last = np.float64(a[x]) - np.float64(b[x])
            rest, rest_squared = rest + last, rest_squared + last * last
    store(row(out, 0), 0, totals)
    store(row(out, 1), 0, squares)
    row(out, 0)[0] += rest
    row(out, 1)[0] += rest_squared


@kernel
def _weighted_error_sums(f: Array, h: Array, weights: Array, unit: Array, out: Array) -> None:
    narrow, zeros, whole = unit.dtype.type, lanes(unit, 0) * 0, f.shape[1] // LANES * LANES
    products, totals = row(out, 0), row(out, 1)
    for y in range(f.shape[0]):
        a, b, w = row(f, y), row(h, y), row(weights, y)
        for start in range(0, whole, _STRETCH):
            product = total = zeros
            for step in range(min(_STRETCH, whole - start) // LANES):
                x = start + step * LANES
                error, weight = _errors(a, b, x, unit), converted(lanes(w, x), narrow)
                product, total = product + error * error * weight, total + weight
            _add(products, product)
            _add(totals, total)
        for x in range(whole, a.size):
            products[0] += (np.float64(a[x]) - np.float64(b[x])) ** 2 * w[x]
            totals[0] += w[x]
