"""A kernel's step through a picture: a few blocks side by side, and the pixels around them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from vqpipe.frames import Array
from vqpipe.native.lanes import LANES, converted, first_lanes, joined, lanes, multiply_add, store
from vqpipe.native.primitives import at, inlined, row

from ..common.blocks import BLOCK, fetch_ahead
from ..common.gradients import Operator


def spare_patch(f: Array) -> Array:
    """It has a border of one pixel, and one more row, since SI takes the picture's rows from 1 on."""
    return np.empty((BLOCK + 3, LANES + 2), f.dtype)


@inlined
def patch_at(f: Array, top: int, left: int, spare: Array) -> tuple[Array, int, int]:
    """A plane that holds the patch, and where its border begins in it.

    That is the picture itself, or at its edge `spare`, filled with the edge pixel repeated.
    """
    height, width = f.shape
    fetch_ahead(f, top + 1, left)
    if 0 < top < height - BLOCK - 1 and 0 < left < width - LANES:
        return f, top - 1, left - 1
    y = 0  # LLVM would unroll a for loop into pages of code.
    while y < spare.shape[0]:
        source, target, x = row(f, min(max(top + y - 1, 0), height - 1)), row(spare, y), 0
        if left + LANES <= width:
            store(target, 1, lanes(source, left))
            x = LANES
        while x <= LANES:
            target[np.uint64(x + 1)] = at(source, min(left + x, width - 1))
            x += 1
        target[0] = at(source, max(left - 1, 0))
        y += 1
    return spare, 0, 0


#: For a patch, a row of it and the type to work in: lanes of unscaled gradient magnitudes.
Magnitudes = Callable[[tuple[Array, int, int], int, Array], Any]
#: For each column: its first magnitude, and the sum of the others' steps from it and of their squares.
#: Summing plain squares instead would lose the small spread of a steep, even slope to rounding.
Sums = tuple[Any, Any, Any]


def magnitudes_by(operator: Operator) -> Magnitudes:
    terms, magnitude = operator.terms, operator.magnitude

    @inlined
    def row_terms(patch: tuple[Array, int, int], y: int, unit: Array) -> Any:
        plane, top, x = patch
        samples, kind = row(plane, top + y), unit.dtype.type
        left, centre, right = lanes(samples, x), lanes(samples, x + 1), lanes(samples, x + 2)
        return terms(converted(left, kind), converted(centre, kind), converted(right, kind))

    @inlined
    def magnitudes(patch: tuple[Array, int, int], y: int, unit: Array) -> Any:
        return magnitude(row_terms(patch, y, unit), row_terms(patch, y + 1, unit), row_terms(patch, y + 2, unit))

    return magnitudes


def side_by_side(first: Magnitudes, second: Magnitudes) -> Magnitudes:
    @inlined
    def both(patch: tuple[Array, int, int], y: int, unit: Array) -> Any:
        return joined(first(patch, y, unit), second(patch, y, unit))

    return both


def column_sums_of(magnitudes: Magnitudes) -> Callable[..., tuple[Sums, Sums]]:
    @inlined
    def with_next_row(both: tuple[Sums, Sums], values: Any) -> tuple[Sums, Sums]:
        return with_row(both[0], values), with_row(both[1], first_lanes(values))

    @inlined
    def column_sums(patch: tuple[Array, int, int], unit: Array) -> tuple[Sums, Sums]:
        """Over rows 0 to 7 for every operator, and over rows 1 to 7 for the first.

        In a loop, the terms that neighbouring rows share would be worked out three times.
        """
        first, second, third = magnitudes(patch, 0, unit), magnitudes(patch, 1, unit), magnitudes(patch, 2, unit)
        from_0, fourth = _sums_of(first, second, third), magnitudes(patch, 3, unit)
        both = with_row(from_0, fourth), _sums_of(first_lanes(second), first_lanes(third), first_lanes(fourth))
        both = with_next_row(both, magnitudes(patch, 4, unit))
        both = with_next_row(both, magnitudes(patch, 5, unit))
        both = with_next_row(both, magnitudes(patch, 6, unit))
        return with_next_row(both, magnitudes(patch, 7, unit))

    return column_sums


@inlined
def _sums_of(first: Any, second: Any, third: Any) -> Sums:
    a, b = second - first, third - first
    return first, a + b, multiply_add(a, a, b * b)


@inlined
def with_row(sums: Sums, values: Any) -> Sums:
    first, total, squares = sums
    step = values - first
    return first, total + step, multiply_add(step, step, squares)


@inlined
def column_moments(sums: Sums) -> tuple[Any, Any]:
    """The mean of each column of eight rows, and the sum of the squared deviations from it."""
    first, total, squares = sums
    shift = total * (1 / BLOCK)
    return first + shift, squares - total * shift
