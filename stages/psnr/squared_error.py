"""Sums of error and squared error, straight from the samples and exact (Cardoso et al., eq. 2 and 13)."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from vqpipe.frames import Array
from vqpipe.native.fast_forms import fast_form_of
from vqpipe.native.kernel import Output, kernel
from vqpipe.native.lanes import GROUPS, LANES, converted, group_sums, lanes, pair_products, store, store_groups
from vqpipe.native.primitives import inlined, row
from vqpipe.results.rows import PSNR_CAP

from ..common.blocks import check_alike, fits_int16, lanes_of_ones

PSNR_LIMITS = (0, PSNR_CAP)
#: int32 lanes hold the squared errors of this many 12-bit pixels, or the weighted ones of 8-bit pixels.
_STRETCH = 60 * LANES


class ErrorSums(NamedTuple):
    total: float
    squares: float


def plain_error_sums(f: Array, h: Array, *, peak: int) -> ErrorSums:
    errors = np.subtract(f, h, dtype=np.float64)
    return ErrorSums(float(errors.sum()), float((errors**2).sum()))


def plain_row_squared_errors(f: Array, h: Array, *, peak: int) -> Array:
    """The sum of the squared errors in each row."""
    sums: Array = (np.subtract(f, h, dtype=np.float64) ** 2).sum(axis=1)
    return sums


def plain_weighted_squared_error(f: Array, h: Array, weights: Array) -> tuple[float, float]:
    """The sum of squared error times weight, and the sum of the weights."""
    return float((np.subtract(f, h, dtype=np.float64) ** 2 * weights).sum()), float(weights.sum(dtype=np.float64))


def mean_squared_error(f: Array, h: Array, *, peak: int) -> float:
    return error_sums(f, h, peak=peak).squares / f.size


@fast_form_of(plain_error_sums, tolerance=1e-11)
def error_sums(f: Array, h: Array, *, peak: int) -> ErrorSums:
    check_alike(f, h)
    sums = np.zeros((2, LANES // 2))
    _error_sums(f, h, _unit(f, peak), sums)
    totals, squares = sums.tolist()
    return ErrorSums(sum(totals), sum(squares))


@fast_form_of(plain_row_squared_errors, tolerance=1e-12)
def row_squared_errors(f: Array, h: Array, *, peak: int) -> Array:
    check_alike(f, h)
    sums = np.empty(len(f))
    _row_error_sums(f, h, _unit(f, peak), np.empty(GROUPS), sums)
    return sums


@fast_form_of(plain_weighted_squared_error, tolerance=1e-12)
def weighted_squared_error(f: Array, h: Array, weights: Array) -> tuple[float, float]:
    """The weights are uint8 or uint16."""
    check_alike(f, h, weights)
    sums = np.zeros((2, LANES))
    unit = lanes_of_ones(np.int32 if f.itemsize == weights.itemsize == 1 else np.float64)
    _weighted_error_sums(f, h, weights, unit, sums)
    products, totals = sums.tolist()
    return sum(products), sum(totals)


def _unit(f: Array, peak: int) -> Array:
    return lanes_of_ones(np.int16 if fits_int16(f, peak) else np.float64)


@inlined
def _errors(a: Array, b: Array, x: int, unit: Array) -> Any:
    return converted(lanes(a, x), unit.dtype.type) - converted(lanes(b, x), unit.dtype.type)


@inlined
def _add(sums: Array, values: Any) -> None:
    store(sums, 0, lanes(sums, 0) + converted(values, np.float64))


@inlined
def _no_errors(unit: Array) -> tuple[Any, Any, float, float]:
    """The sums of errors and of their squares: in lanes, then of the pixels that fill no whole step."""
    zeros = converted(pair_products(lanes(unit, 0), lanes(unit, 0) * 0), np.float64)
    return zeros, zeros, 0.0, 0.0


@inlined
def _with_row(sums: tuple[Any, Any, float, float], a: Array, b: Array, unit: Array) -> tuple[Any, Any, float, float]:
    totals, squares, rest, rest_squared = sums
    ones, whole = lanes(unit, 0), a.size // LANES * LANES
    for start in range(0, whole, _STRETCH):
        total = square = pair_products(ones, ones * 0)
        for step in range(min(_STRETCH, whole - start) // LANES):
            error = _errors(a, b, start + step * LANES, unit)
            total, square = total + pair_products(error, ones), square + pair_products(error, error)
        totals, squares = totals + converted(total, np.float64), squares + converted(square, np.float64)
    for x in range(whole, a.size):
        last = np.float64(a[x]) - np.float64(b[x])
        rest, rest_squared = rest + last, rest_squared + last * last
    return totals, squares, rest, rest_squared


@kernel
def _error_sums(f: Array, h: Array, unit: Array, out: Output) -> None:
    sums = _no_errors(unit)
    for y in range(f.shape[0]):
        sums = _with_row(sums, row(f, y), row(h, y), unit)
    totals, squares, rest, rest_squared = sums
    store(row(out, 0), 0, totals)
    store(row(out, 1), 0, squares)
    row(out, 0)[0] += rest
    row(out, 1)[0] += rest_squared


@kernel
def _row_error_sums(f: Array, h: Array, unit: Array, spare: Output, out: Output) -> None:
    for y in range(f.shape[0]):
        _, squares, _, total = _with_row(_no_errors(unit), row(f, y), row(h, y), unit)
        store_groups(spare, 0, group_sums(squares))
        for group in range(GROUPS):
            total += spare[group]
        out[y] = total


@kernel
def _weighted_error_sums(f: Array, h: Array, weights: Array, unit: Array, out: Output) -> None:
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
