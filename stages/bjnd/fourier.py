"""The inverse Fourier transform of many signals at once, one in each lane, for kernels.

A row of an array holds one complex sample of every signal: `SINGLES` real parts, then the imaginary ones.
The transform works in place by decimation in frequency, and leaves its results out of order. What
follows it treats every sample alike, so they are put in order once, and not after each of 31 bands.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from vqpipe.frames import Array
from vqpipe.native.lanes import (
    SINGLES,
    singles,
    store,
)
from vqpipe.native.primitives import at, inlined, row

_RADICES = (4, 6, 2, 3, 5)
#: This many rows fit in the nearest cache. Parts of that size are finished one by one.
_CACHED_ROWS = 160
_SIN_60 = math.sin(math.pi / 3)
_COS_72, _SIN_72, _COS_144, _SIN_144 = (
    wave(math.radians(angle)) for angle in (72, 144) for wave in (math.cos, math.sin)
)

Complex = tuple[Any, Any]


class Transform(NamedTuple):
    #: For each step: its first row, how many transforms it splits, their length, and the number of parts.
    steps: Array
    #: The cosines and sines of the roots of unity.
    roots: Array
    #: Where each result ends up.
    places: Array


@functools.lru_cache(maxsize=4)
def transform_of(length: int) -> Transform | None:
    """None if the length has a prime factor above 5."""
    radices, rest, places = [], length, np.zeros(length, np.intp)
    for radix in _RADICES:
        while rest % radix == 0:
            digits = np.arange(length) // (length // rest) % radix
            rest //= radix
            places += digits * rest
            radices.append(radix)
    if rest > 1:
        return None
    angles = 2 * np.pi * np.arange(length) / length
    steps = np.array([*_steps(0, length, radices)], np.int64).reshape(-1, 4)
    return Transform(steps, np.array([np.cos(angles), np.sin(angles)], np.float32), places)


def _steps(start: int, size: int, radices: list[int]) -> Iterator[tuple[int, int, int, int]]:
    length = size
    for number, radix in enumerate(radices):
        yield start, size // length, length, radix
        length //= radix
        if size > _CACHED_ROWS:
            for part in range(start, start + size, length):
                yield from _steps(part, length, radices[number + 1 :])
            return


@inlined
def take_step(z: Array, first_row: int, step: Array, roots: Array) -> tuple[int, int]:
    """Returns the range of rows that it has finished, if any. Nothing divides by the length."""
    start, count, length, radix = first_row + step[0], step[1], step[2], step[3]
    part, turn = length // radix, roots.shape[1] // length
    for number in range(count):
        for k in range(part):
            n = start + number * length + k
            if radix == 4:
                _split_in_4(z, n, part, roots, k * turn)
            elif radix == 6:
                _split_in_6(z, n, part, roots, k * turn)
            elif radix == 2:
                _split_in_2(z, n, part, roots, k * turn)
            elif radix == 3:
                _split_in_3(z, n, part, roots, k * turn)
            else:
                _split_in_5(z, n, part, roots, k * turn)
    return start, start + count * length if part == 1 else start


@inlined
def _split_in_2(z: Array, n: int, part: int, roots: Array, angle: int) -> None:
    total, difference = _sum_and_difference(get(z, n), get(z, n + part))
    put(z, n, total)
    _put_turned(z, n + part, difference, roots, angle)


@inlined
def _split_in_3(z: Array, n: int, part: int, roots: Array, angle: int) -> None:
    zero, one, two = _transform_of_3(get(z, n), get(z, n + part), get(z, n + 2 * part))
    put(z, n, zero)
    _put_turned(z, n + part, one, roots, angle)
    _put_turned(z, n + 2 * part, two, roots, 2 * angle)


@inlined
def _split_in_4(z: Array, n: int, part: int, roots: Array, angle: int) -> None:
    evens, even_difference = _sum_and_difference(get(z, n), get(z, n + 2 * part))
    odds, odd_difference = _sum_and_difference(get(z, n + part), get(z, n + 3 * part))
    zero, two = _sum_and_difference(evens, odds)
    one, three = _plus_and_minus_i(even_difference, odd_difference)
    put(z, n, zero)
    _put_turned(z, n + part, one, roots, angle)
    _put_turned(z, n + 2 * part, two, roots, 2 * angle)
    _put_turned(z, n + 3 * part, three, roots, 3 * angle)


@inlined
def _split_in_5(z: Array, n: int, part: int, roots: Array, angle: int) -> None:
    first = get(z, n)
    outer, outer_difference = _sum_and_difference(get(z, n + part), get(z, n + 4 * part))
    inner, inner_difference = _sum_and_difference(get(z, n + 2 * part), get(z, n + 3 * part))
    put(z, n, _plus(_plus(first, 1, outer), 1, inner))
    cosines = _plus(_plus(first, _COS_72, outer), _COS_144, inner)
    one, four = _plus_and_minus_i(cosines, _plus(_times(_SIN_72, outer_difference), _SIN_144, inner_difference))
    _put_turned(z, n + part, one, roots, angle)
    _put_turned(z, n + 4 * part, four, roots, 4 * angle)
    cosines = _plus(_plus(first, _COS_144, outer), _COS_72, inner)
    two, three = _plus_and_minus_i(cosines, _plus(_times(_SIN_144, outer_difference), -_SIN_72, inner_difference))
    _put_turned(z, n + 2 * part, two, roots, 2 * angle)
    _put_turned(z, n + 3 * part, three, roots, 3 * angle)


@inlined
def _split_in_6(z: Array, n: int, part: int, roots: Array, angle: int) -> None:
    """Two and three have no common factor, so nothing has to be turned between them."""
    evens = _transform_of_3(get(z, n), get(z, n + 2 * part), get(z, n + 4 * part))
    odds = _transform_of_3(get(z, n + 3 * part), get(z, n + 5 * part), get(z, n + part))
    zero, three = _sum_and_difference(evens[0], odds[0])
    four, one = _sum_and_difference(evens[1], odds[1])
    two, five = _sum_and_difference(evens[2], odds[2])
    put(z, n, zero)
    _put_turned(z, n + part, one, roots, angle)
    _put_turned(z, n + 2 * part, two, roots, 2 * angle)
    _put_turned(z, n + 3 * part, three, roots, 3 * angle)
    _put_turned(z, n + 4 * part, four, roots, 4 * angle)
    _put_turned(z, n + 5 * part, five, roots, 5 * angle)


@inlined
def _transform_of_3(a: Complex, b: Complex, c: Complex) -> tuple[Complex, Complex, Complex]:
    total, difference = _sum_and_difference(b, c)
    one, two = _plus_and_minus_i(_plus(a, -0.5, total), _times(_SIN_60, difference))
    return _plus(a, 1, total), one, two


@inlined
def get(z: Array, n: int) -> Complex:
    return singles(row(z, n), 0), singles(row(z, n), SINGLES)


@inlined
def put(z: Array, n: int, value: Complex) -> None:
    store(row(z, n), 0, value[0])
    store(row(z, n), SINGLES, value[1])


@inlined
def _put_turned(z: Array, n: int, value: Complex, roots: Array, angle: int) -> None:
    if angle:
        cos, sin = at(row(roots, 0), angle), at(row(roots, 1), angle)
        value = value[0] * cos - value[1] * sin, value[0] * sin + value[1] * cos
    put(z, n, value)


@inlined
def _times(factor: float, a: Complex) -> Complex:
    return factor * a[0], factor * a[1]


@inlined
def _plus(a: Complex, factor: float, b: Complex) -> Complex:
    return a[0] + factor * b[0], a[1] + factor * b[1]


@inlined
def _sum_and_difference(a: Complex, b: Complex) -> tuple[Complex, Complex]:
    return (a[0] + b[0], a[1] + b[1]), (a[0] - b[0], a[1] - b[1])


@inlined
def _plus_and_minus_i(a: Complex, b: Complex) -> tuple[Complex, Complex]:
    """a + i b, and a - i b."""
    return (a[0] - b[1], a[1] + b[0]), (a[0] + b[1], a[1] - b[0])
