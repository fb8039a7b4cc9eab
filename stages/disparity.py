"""The "disparity" of Cardoso et al. (eq. 11): D = |left - right| at the same pixel, with no matching."""

from __future__ import annotations

from typing import Any

import numpy as np

from vqpipe.frames import Array, Frame
from vqpipe.native.kernel import kernel
from vqpipe.native.primitives import at, inlined, row
from vqpipe.stage import Map, Needs, Stage

from .blocks import BLOCK, BLOCK_PIXELS, check_alike, empty_block_map


def absolute_difference(a: Array, b: Array) -> Array:
    """Of unsigned samples, in their own type."""
    check_alike(a, b)
    difference = np.empty(a.shape, a.dtype)
    _absolute_difference(a, b, difference)
    return difference


def block_difference(a: Array, b: Array) -> Array:
    """The mean of `absolute_difference` in each block."""
    check_alike(a, b)
    means = empty_block_map(a)
    _block_difference(a, b, np.empty(means.shape[1] * BLOCK, np.uint16 if a.itemsize == 1 else np.uint32), means)
    return means


@inlined
def _distance(a: Any, b: Any) -> Any:
    return np.subtract(max(a, b), min(a, b))


@kernel
def _absolute_difference(a: Array, b: Array, out: Array) -> None:
    for y in range(out.shape[0]):
        for x in range(out.shape[1]):
            row(out, y)[x] = _distance(row(a, y)[x], row(b, y)[x])


@kernel
def _block_difference(a: Array, b: Array, sums: Array, out: Array) -> None:
    narrow = sums.dtype.type
    for block_row in range(out.shape[0]):
        top = block_row * BLOCK
        for x in range(sums.size):
            total = narrow(0)
            for y in range(BLOCK):
                total = np.add(total, narrow(_distance(row(a, top + y)[x], row(b, top + y)[x])))
            sums[x] = total
        means = row(out, block_row)
        for column in range(means.size):
            block = np.int32(0)
            for x in range(BLOCK):
                block = np.add(block, np.int32(at(sums, column * BLOCK + x)))
            means[column] = block / BLOCK_PIXELS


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
