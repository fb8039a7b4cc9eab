"""A register of samples at a time, for kernels.

Left to itself, LLVM widens samples to 32 bits before it multiplies them. These keep them at 16,
which takes half the instructions. Each is written here as NumPy would do it, and `lowering` has
the same as vector code for any processor. Lanes of one type also have `+`, `-` and `*`, with each
other and with numbers, and `abs`. Unsigned ones have `>>`. Nothing checks for overflow.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..frames import Array
from .processor import processor

#: As many as one register holds at 16 bits; twice that would spill. Kernels must work with either.
LANES = 32 if "+avx512bw" in processor()[1] else 16
#: Lanes fall into groups, each for eight neighbouring samples.
GROUPS = LANES // 8
#: As many as one register holds in single precision.
SINGLES = LANES // 2
CACHE_LINE_BYTES = 64


def whole_lanes(count: int) -> int:
    """`count`, rounded up to a multiple of `LANES`."""
    return -(-count // LANES) * LANES


def whole_singles(count: int) -> int:
    return -(-count // SINGLES) * SINGLES


def aligned_zeros(shape: tuple[int, ...], kind: Any) -> Array:
    """They begin at a cache line. Lanes that straddle two lines take twice as long to load and store."""
    size = math.prod(shape) * np.dtype(kind).itemsize
    memory = np.zeros(size + CACHE_LINE_BYTES, np.uint8)
    start = -memory.ctypes.data % CACHE_LINE_BYTES
    return np.ndarray(shape, kind, memory, start)


def lanes(samples: Any, x: int) -> Any:
    """From `x` on. All of them must exist."""
    return samples[x : x + LANES]


def singles(samples: Any, x: int) -> Any:
    """As `lanes`, but only `SINGLES` of them, for work in single precision that needs the room."""
    return samples[x : x + SINGLES]


def prefetch(samples: Any, x: int) -> None:
    """Starts to load that sample's cache line, and changes nothing. The sample need not exist."""


def store(target: Any, x: int, values: Any) -> None:
    target[x : x + values.size] = values


def converted(values: Any, kind: Any) -> Any:
    """To a float, or to an integer type that is no narrower."""
    return values.astype(kind)


def joined(a: Any, b: Any) -> Any:
    """The lanes of `a`, then those of `b`, which are of the same type."""
    return np.concatenate([a, b])


def first_lanes(values: Any) -> Any:
    """The first of the parts that were `joined`."""
    return values[:LANES]


def multiply_add(a: Any, b: Any, c: Any) -> Any:
    """a * b + c of floats, rounded once where the processor can. It says which product of a sum is not rounded."""
    return a * b + c


def lesser(a: Any, b: Any) -> Any:
    """Lane by lane. `b` may be a number."""
    return np.minimum(a, b)


def greater(a: Any, b: Any) -> Any:
    return np.maximum(a, b)


def least_lane(values: Any) -> Any:
    """Of signed integers."""
    return values.min()


def transpose_tile(source: Any, top: int, left: int, target: Any, target_top: int, target_left: int) -> None:
    """Copies a square of `SINGLES` samples a side from one plane to another, with rows and columns exchanged."""
    target[target_top : target_top + SINGLES, target_left : target_left + SINGLES] = source[
        top : top + SINGLES, left : left + SINGLES
    ].T


def pair_products(a: Any, b: Any) -> Any:
    """Half as many lanes, each the sum of two neighbouring products. Of int16, they are int32."""
    products = np.multiply(a, b, dtype=np.int32 if a.dtype == np.int16 else a.dtype)
    return products[::2] + products[1::2]


def norms(a: Any, b: Any) -> Any:
    """sqrt(a^2 + b^2) of int16 or float32, as float32."""
    both = np.column_stack([a, b]).ravel()
    return np.sqrt(pair_products(both, both).astype(np.float32))


def group_sums(values: Any) -> Any:
    """Every lane gets the sum of its group."""
    return values.reshape(GROUPS, -1).sum(axis=1, dtype=values.dtype).repeat(values.size // GROUPS)


def store_groups(target: Any, index: int, values: Any) -> None:
    """The first lane of each group, from `index` on."""
    target[index : index + GROUPS] = values[:: values.size // GROUPS]
