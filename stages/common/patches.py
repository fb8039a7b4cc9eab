"""A kernel's step through a picture: a few blocks side by side, and the pixels around them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from vqpipe.frames import Array
from vqpipe.native.lanes import LANES, converted, lanes, store
from vqpipe.native.primitives import at, inlined, row

from .blocks import BLOCK, fetch_ahead
from .gradients import Operator


def spare_patch(f: Array) -> Array:
    return np.empty((BLOCK + 2, LANES + 2), f.dtype)


@inlined
def patch_at(f: Array, top: int, left: int, spare: Array) -> tuple[Array, int, int]:
    """A plane that holds the patch, and where its border begins in it.

    That is the picture itself, or at its edge `spare`, filled with the edge pixel repeated.
    """
    height, width = f.shape
    fetch_ahead(f, top + 1, left)
    if 0 < top < height - BLOCK and 0 < left < width - LANES:
        return f, top - 1, left - 1
    y = 0  # in while loops, which LLVM does not unroll into pages of code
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


def row_terms_by(operator: Operator) -> Callable[..., Any]:
    terms = operator.terms

    @inlined
    def row_terms(patch: tuple[Array, int, int], y: int, unit: Array) -> Any:
        """Row 0 is the patch's border. They are worked out in the type of `unit`."""
        plane, top, x = patch
        samples, kind = row(plane, top + y), unit.dtype.type
        left, centre, right = lanes(samples, x), lanes(samples, x + 1), lanes(samples, x + 2)
        return terms(converted(left, kind), converted(centre, kind), converted(right, kind))

    return row_terms


def column_moments_by(operator: Operator) -> Callable[..., tuple[Any, Any]]:
    row_terms, magnitude = row_terms_by(operator), operator.magnitude

    @inlined
    def column_moments(patch: tuple[Array, int, int], unit: Array) -> tuple[Any, Any]:
        """The mean of each column's eight unscaled magnitudes, and the sum of their squared deviations from it.

        Summing plain squares instead would lose the small spread of a steep, even slope to rounding.
        """
        above, here, below = row_terms(patch, 0, unit), row_terms(patch, 1, unit), row_terms(patch, 2, unit)
        first = magnitude(above, here, below)
        above, here, below = here, below, row_terms(patch, 3, unit)
        total = magnitude(above, here, below) - first
        squares = total * total
        for y in range(4, BLOCK + 2):
            above, here, below = here, below, row_terms(patch, y, unit)
            step = magnitude(above, here, below) - first
            total, squares = total + step, squares + step * step
        shift = total * (1 / BLOCK)
        return first + shift, squares - total * shift

    return column_moments
