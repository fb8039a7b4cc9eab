"""The "disparity" of Cardoso et al. (eq. 11): D = |left - right| at the same pixel, with no matching."""

from __future__ import annotations

from typing import Any

import numpy as np

from vqpipe.frames import Array, Frame
from vqpipe.native.kernel import kernel
from vqpipe.native.lanes import GROUPS, converted, group_sums, lanes, store_groups
from vqpipe.native.primitives import row
from vqpipe.stage import Map, Needs, Stage

from ..common.blocks import BLOCK, BLOCK_PIXELS, check_alike, empty_block_map, fetch_ahead, lanes_of_ones, widened


def absolute_difference(a: Array, b: Array) -> Array:
    """Of unsigned samples, in their own type."""
    check_alike(a, b)
    difference = np.empty(a.shape, a.dtype)
    _absolute_difference(a, b, difference)
    return difference


def block_difference(a: Array, b: Array) -> Array:
    """The mean of `absolute_difference` in each block."""
    check_alike(a, b)
    columns, a, b = a.shape[1] // BLOCK, widened(a), widened(b)
    means, narrow = empty_block_map(a), np.int16 if a.itemsize == 1 else np.int32
    _block_difference(a, b, lanes_of_ones(narrow), np.empty(means.shape[1], narrow), means)
    return means[:, :columns]


@kernel
def _absolute_difference(a: Array, b: Array, out: Array) -> None:
    for y in range(out.shape[0]):
        for x in range(out.shape[1]):
            first, second = row(a, y)[x], row(b, y)[x]
            row(out, y)[x] = np.subtract(max(first, second), min(first, second))


@kernel
def _block_difference(a: Array, b: Array, unit: Array, sums: Array, out: Array) -> None:
    narrow = unit.dtype.type
    for block_row in range(out.shape[0]):
        top = block_row * BLOCK
        for step in range(0, out.shape[1], GROUPS):
            column = min(step, out.shape[1] - GROUPS)
            fetch_ahead(a, top, step * BLOCK)
            fetch_ahead(b, top, step * BLOCK)
            total = lanes(unit, 0) * 0
            for y in range(BLOCK):
                first, second = lanes(row(a, top + y), column * BLOCK), lanes(row(b, top + y), column * BLOCK)
                total = total + abs(converted(first, narrow) - converted(second, narrow))
            store_groups(sums, column, group_sums(total))
        means = row(out, block_row)
        for column in range(means.size):
            means[column] = sums[column] / BLOCK_PIXELS


class PixelDisparity(Stage):
    name = "pixel_disparity"

    def needs(self) -> Needs:
        return Needs(dist=False, stereo=True)

    def gives(self) -> list[Map]:
        return [Map(self.name, "D: |left - right| of the reference at each pixel")]

    def compute(self, frame: Frame) -> dict[str, Any]:
        return {self.name: [absolute_difference(frame.ref[0].luma, frame.ref[1].luma)] * 2}


class BlockDisparity(Stage):
    name = "block_disparity"

    def needs(self) -> Needs:
        return Needs(dist=False, stereo=True, min_size=BLOCK)

    def gives(self) -> list[Map]:
        return [Map(self.name, "The mean of D in each 8x8 block")]

    def compute(self, frame: Frame) -> dict[str, Any]:
        return {self.name: [block_difference(frame.ref[0].luma, frame.ref[1].luma)] * 2}
