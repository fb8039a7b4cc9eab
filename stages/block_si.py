"""Local spatial information: the spread of gradient magnitude in each block (Cardoso et al., eq. 9)."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from vqpipe.frames import Array, Frame
from vqpipe.native.kernel import kernel
from vqpipe.native.primitives import at, inlined, row
from vqpipe.stage import Map, Needs, Stage

from .blocks import BLOCK, BLOCK_PIXELS, check_alike, empty_block_map, fold
from .gradients import laplace, prewitt, roberts, sobel


def block_si(f: Array, *, operator: str = "sobel") -> Array:
    """The sample standard deviation of the gradient magnitude in each block of integer samples."""
    check_alike(f)
    si = empty_block_map(f)
    columns = np.empty((2, f.shape[1]), np.float32)
    _KERNELS[operator](f, columns[0], columns[1], si)
    return si


def _kernel_for(magnitude: Callable[..., Any]) -> Callable[[Array, Array, Array, Array], None]:
    # Deviations are summed within columns and then between them. Summing plain squares instead
    # would lose the small spread of a steep, even slope to rounding.

    @inlined
    def column_moments(f: Array, top: int, left: int, x: int, right: int) -> tuple[Any, Any]:
        """The mean of a block column's eight magnitudes, and their squared deviations from it."""
        above, here, below = row(f, max(top - 1, 0)), row(f, top), row(f, top + 1)
        first = magnitude(above, here, below, left, x, right)
        total = squares = np.float32(0)
        for y in range(2, BLOCK + 1):
            above, here, below = here, below, row(f, min(top + y, f.shape[0] - 1))
            step = magnitude(above, here, below, left, x, right) - first
            total, squares = total + step, squares + step * step
        shift = total * np.float32(1 / BLOCK)
        return first + shift, squares - total * shift

    def block_si(f: Array, means: Array, spreads: Array, out: Array) -> None:
        last = f.shape[1] - 1
        for block_row in range(out.shape[0]):
            top = block_row * BLOCK
            for x in range(last - 1):
                inner = np.uint64(x + 1)
                means[inner], spreads[inner] = column_moments(f, top, x, x + 1, x + 2)
            edge = 0
            while True:  # the two edge columns; LLVM would spend seconds vectorising a counted loop
                means[edge], spreads[edge] = column_moments(f, top, max(edge - 1, 0), edge, min(edge + 1, last))
                if edge == last:
                    break
                edge = last
            si = row(out, block_row)
            for column in range(si.size):
                mean, between = fold(means, column) / BLOCK, 0.0
                for x in range(BLOCK):
                    between += (at(means, column * BLOCK + x) - mean) ** 2
                si[column] = math.sqrt((fold(spreads, column) + BLOCK * between) / (BLOCK_PIXELS - 1))

    return kernel(block_si)


_KERNELS = {operator.__name__: _kernel_for(operator) for operator in (sobel, prewitt, roberts, laplace)}


class BlockSi(Stage):
    def __init__(self, operator: str) -> None:
        self.name = f"{operator}_si"
        self._operator = operator

    def needs(self) -> Needs:
        return Needs(dist=False, min_size=BLOCK)

    def gives(self) -> list[Map]:
        return [Map(self.name, f"Spread of the reference's {self._operator.title()} gradient in each 8x8 block")]

    def compute(self, frame: Frame) -> dict[str, Any]:
        return {self.name: [block_si(view.luma, operator=self._operator) for view in frame.ref]}


STAGES = tuple(BlockSi(operator) for operator in _KERNELS)
