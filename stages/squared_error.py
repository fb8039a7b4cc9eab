"""Sums of squared error, straight from the samples and exact (Cardoso et al., eq. 2 and 13)."""

from __future__ import annotations

from typing import Any

import numpy as np

from vqpipe.frames import Array
from vqpipe.native.kernel import kernel
from vqpipe.native.primitives import inlined, row

from .blocks import check_alike


def mean_squared_error(f: Array, h: Array) -> float:
    check_alike(f, h)
    # A row of 8-bit errors fits 32 bits, which puts twice as many in a vector.
    rows: Array = np.empty(f.shape[0], np.uint32 if f.itemsize == 1 and f.shape[1] <= 1 << 16 else np.uint64)
    _row_errors(f, h, rows)
    return float(rows.sum(dtype=np.uint64)) / f.size


def weighted_squared_error(f: Array, h: Array, weights: Array) -> tuple[float, float]:
    """The sum of error times weight, and the sum of the weights, which are uint8 or uint16."""
    check_alike(f, h, weights)
    products, totals = np.empty((2, f.shape[0]), np.uint64)
    _weighted_row_errors(f, h, weights, products, totals)
    return float(products.sum(dtype=np.float64)), float(totals.sum())


@inlined
def _squared(a: Any, b: Any) -> Any:
    error = np.uint32(np.subtract(max(a, b), min(a, b)))
    return np.multiply(error, error)


@kernel
def _row_errors(f: Array, h: Array, out: Array) -> None:
    narrow = out.dtype.type
    for y in range(out.size):
        total = narrow(0)
        for x in range(f.shape[1]):
            total = np.add(total, narrow(_squared(row(f, y)[x], row(h, y)[x])))
        out[y] = total


@kernel
def _weighted_row_errors(f: Array, h: Array, weights: Array, products: Array, totals: Array) -> None:
    for y in range(products.size):
        product, total = np.uint64(0), np.uint32(0)
        for x in range(f.shape[1]):
            weight = row(weights, y)[x]
            product += np.uint64(_squared(row(f, y)[x], row(h, y)[x])) * np.uint64(weight)
            total = np.add(total, np.uint32(weight))
        products[y], totals[y] = product, total
