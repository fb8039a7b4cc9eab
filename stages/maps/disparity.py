"""The "disparity" of Cardoso et al. (eq. 11): D = |left - right| at the same pixel, with no matching."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from vqpipe.frames import Array, Frame
from vqpipe.native.fast_forms import fast_form_of
from vqpipe.native.kernel import Output, kernel
from vqpipe.native.lanes import LANES, converted, greater, group_sums, lanes, lesser, store, store_groups
from vqpipe.native.primitives import inlined, row
from vqpipe.stage import Map, Needs, SharedPass, Stage

from ..common.blocks import (
    BLOCK,
    BLOCK_PIXELS,
    block_means,
    check_alike,
    empty_block_map,
    fetch_ahead,
    lanes_of_ones,
    widened,
)


class Differences(NamedTuple):
    blocks: Array
    #: In the samples' own type. None if it was not asked for.
    pixels: Array | None


def plain_differences(left: Array, right: Array, *, per_pixel: bool) -> Differences:
    d = np.abs(left.astype(np.int32) - right).astype(left.dtype)
    return Differences(block_means(d), d if per_pixel else None)


@fast_form_of(plain_differences)
def differences(left: Array, right: Array, *, per_pixel: bool) -> Differences:
    check_alike(left, right)
    width, left, right = left.shape[1], widened(left), widened(right)
    means, narrow = empty_block_map(left), np.int16 if left.itemsize == 1 else np.int32
    pixels = np.empty(left.shape if per_pixel else (0, 0), left.dtype)
    _differences(left, right, lanes_of_ones(narrow), np.empty(means.shape[1], narrow), means, pixels)
    return Differences(means[:, : width // BLOCK], pixels[:, :width] if per_pixel else None)


@inlined
def _difference(a: Array, b: Array, y: int, x: int) -> Any:
    first, second = lanes(row(a, y), x), lanes(row(b, y), x)
    return greater(first, second) - lesser(first, second)


@kernel
def _differences(a: Array, b: Array, unit: Array, sums: Output, means: Output, pixels: Output) -> None:
    """`pixels` is empty if it is not wanted. It is filled row by row, which leaves the rows in the cache."""
    narrow, (height, width), blocks_width = unit.dtype.type, a.shape, means.shape[1] * BLOCK
    for top in range(0, height, BLOCK):
        for y in range(top, min(top + BLOCK, pixels.shape[0])):
            for step in range(0, width, LANES):
                x = min(step, width - LANES)
                store(row(pixels, y), x, _difference(a, b, y, x))
        if top + BLOCK > height:
            break
        for step in range(0, blocks_width, LANES):
            x = min(step, blocks_width - LANES)
            fetch_ahead(a, top, step)
            fetch_ahead(b, top, step)
            total = lanes(unit, 0) * 0
            for y in range(BLOCK):
                total = total + converted(_difference(a, b, top + y, x), narrow)
            store_groups(sums, x // BLOCK, group_sums(total))
        block_row = row(means, top // BLOCK)
        for column in range(block_row.size):
            block_row[column] = sums[column] / BLOCK_PIXELS


def _maps(frame: Frame, *, per_pixel: bool) -> dict[str, Any]:
    """Both views have the same D."""
    found = differences(frame.ref[0].luma, frame.ref[1].luma, per_pixel=per_pixel)
    return {BlockDisparity.name: [found.blocks] * 2, PixelDisparity.name: [found.pixels] * 2}


class DisparityPass(SharedPass):
    def compute(self, frame: Frame) -> dict[str, Any]:
        return _maps(frame, per_pixel=True)


class PixelDisparity(Stage):
    name = "pixel_disparity"
    shared_pass = DisparityPass

    def needs(self) -> Needs:
        return Needs(dist=False, stereo=True)

    def gives(self) -> list[Map]:
        return [Map(self.name, "D: |left - right| of the reference at each pixel")]

    def compute(self, frame: Frame) -> dict[str, Any]:
        return _maps(frame, per_pixel=True)


class BlockDisparity(Stage):
    name = "block_disparity"
    shared_pass = DisparityPass

    def needs(self) -> Needs:
        return Needs(dist=False, stereo=True, min_size=BLOCK)

    def gives(self) -> list[Map]:
        return [Map(self.name, "The mean of D in each 8x8 block")]

    def compute(self, frame: Frame) -> dict[str, Any]:
        return _maps(frame, per_pixel=False)
