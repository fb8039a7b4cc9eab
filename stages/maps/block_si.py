"""Local spatial information: the spread of gradient magnitude in each block (Cardoso et al., eq. 9)."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from vqpipe.frames import Array, Frame
from vqpipe.native.kernel import kernel
from vqpipe.native.lanes import LANES, group_sums, lanes, store, store_groups, whole_lanes
from vqpipe.native.primitives import row
from vqpipe.stage import Map, Needs, Stage

from ..common.blocks import BLOCK, BLOCK_PIXELS, check_alike, empty_block_map, fits_int16, lanes_of_ones
from ..common.gradients import OPERATORS, Operator
from ..common.patches import column_moments_by, patch_at, spare_patch


def block_si(f: Array, *, peak: int, operator: str = "sobel") -> Array:
    """The sample standard deviation of the gradient magnitude in each block of integers from 0 to `peak`."""
    check_alike(f)
    si = empty_block_map(f)
    unit = lanes_of_ones(np.int16 if fits_int16(f, peak) else np.float32)
    _KERNELS[operator](f, unit, spare_patch(f), np.empty((3, whole_lanes(f.shape[1])), np.float32), si)
    return si


def _kernel_for(operator: Operator) -> Callable[[Array, Array, Array, Array, Array], None]:
    column_moments, scale = column_moments_by(operator), operator.scale / math.sqrt(BLOCK_PIXELS - 1)

    def block_si(f: Array, unit: Array, spare: Array, scratch: Array, out: Array) -> None:
        column_means, within, deviations = row(scratch, 0), row(scratch, 1), row(scratch, 2)
        for block_row in range(out.shape[0]):
            # In three short loops, whose steps the processor can overlap.
            for x in range(0, out.shape[1] * BLOCK, LANES):
                means, squares = column_moments(patch_at(f, block_row * BLOCK, x, spare), unit)
                store(column_means, x, means)
                store(within, x, squares)
            for x in range(0, out.shape[1] * BLOCK, LANES):  # each group of lanes is a block
                between = lanes(column_means, x) - group_sums(lanes(column_means, x)) * (1 / BLOCK)
                store_groups(deviations, x // BLOCK, group_sums(lanes(within, x) + BLOCK * between * between))
            si = row(out, block_row)
            for column in range(si.size):
                si[column] = scale * math.sqrt(deviations[column])

    return kernel(block_si)


_KERNELS = {name: _kernel_for(operator) for name, operator in OPERATORS.items()}


class BlockSi(Stage):
    def __init__(self, operator: str) -> None:
        self.name = f"{operator}_si"
        self._operator = operator

    def needs(self) -> Needs:
        return Needs(dist=False, min_size=BLOCK)

    def gives(self) -> list[Map]:
        return [Map(self.name, f"Spread of the reference's {self._operator.title()} gradient in each 8x8 block")]

    def compute(self, frame: Frame) -> dict[str, Any]:
        return {self.name: [block_si(view.luma, peak=view.peak, operator=self._operator) for view in frame.ref]}


STAGES = tuple(BlockSi(operator) for operator in _KERNELS)
