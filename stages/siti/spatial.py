"""Spatial information: the spread of gradient magnitude in each block, and in the whole picture."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from vqpipe.frames import Array
from vqpipe.native.fast_forms import fast_form_of
from vqpipe.native.kernel import Output, kernel
from vqpipe.native.lanes import (
    GROUPS,
    LANES,
    converted,
    group_sums,
    lanes,
    store,
    store_groups,
    whole_lanes,
)
from vqpipe.native.primitives import at, inlined, row

from ..common.blocks import BLOCK, BLOCK_PIXELS, block_samples, check_alike, fits_int16, lanes_of_ones
from ..common.gradients import OPERATORS, plain_gradient
from .patches import Sums, column_moments, column_sums_of, magnitudes_by, patch_at, side_by_side, spare_patch, with_row


class SpatialInformation(NamedTuple):
    #: A map for each operator that was asked for.
    blocks: list[Array]
    #: None if it was not asked for.
    picture: float | None


def plain_spatial_information(f: Array, *, peak: int, operators: tuple[str, ...], picture: bool) -> SpatialInformation:
    """Of each block, by Cardoso et al., eq. 9, and of the picture without its border, by ITU-T P.910."""
    return SpatialInformation(
        [block_samples(plain_gradient(f, operator)).std(axis=2, ddof=1) for operator in operators],
        float(plain_gradient(f, "sobel")[1:-1, 1:-1].std()) if picture else None,
    )


@fast_form_of(plain_spatial_information, tolerance=2e-6)
def spatial_information(f: Array, *, peak: int, operators: tuple[str, ...], picture: bool) -> SpatialInformation:
    """All in one pass over `f`, whose samples run from 0 to `peak`."""
    check_alike(f)
    # The picture's SI is made from Sobel's magnitudes, which then come first.
    computed = tuple(name for name in OPERATORS if name in operators or (picture and name == "sobel"))
    (height, width), columns = f.shape, whole_lanes(f.shape[1])
    unit = lanes_of_ones(np.int16 if fits_int16(f, peak) else np.float32)
    moments = np.empty((3, len(computed) * columns), np.float32)
    block_rows = height // BLOCK
    maps, sums = np.empty((len(computed) * block_rows, columns // BLOCK)), np.zeros((2, columns))
    _kernel_for(computed, bool(operators), picture)(f, unit, spare_patch(f), moments, maps, sums)
    blocks = [maps[computed.index(name) * block_rows :][:block_rows, : width // BLOCK] for name in operators]
    if not picture:
        return SpatialInformation(blocks, None)
    mean, mean_square = sums[:, 1 : width - 1].sum(axis=1) / ((height - 2) * (width - 2))
    return SpatialInformation(blocks, OPERATORS["sobel"].scale * math.sqrt(max(mean_square - mean * mean, 0)))


_sobel = magnitudes_by(OPERATORS["sobel"])


@functools.cache
def _kernel_for(operators: tuple[str, ...], blocks: bool, picture: bool) -> Callable[..., None]:
    """Each operator has its own lanes of one long vector. The wait for square roots then hides most other work."""
    column_sums = column_sums_of(functools.reduce(side_by_side, [magnitudes_by(OPERATORS[name]) for name in operators]))
    count = len(operators)
    scales = np.array([OPERATORS[name].scale / math.sqrt(BLOCK_PIXELS - 1) for name in operators])

    def gradient_spreads(f: Array, unit: Array, spare: Output, moments: Output, maps: Output, sums: Output) -> None:
        height, width = f.shape
        means, within, deviations = row(moments, 0), row(moments, 1), row(moments, 2)
        for block_row in range(height // BLOCK):
            top = block_row * BLOCK
            for x in range(0, width, LANES):
                patch = patch_at(f, top, x, spare)
                from_row_0, from_row_1 = column_sums(patch, unit)
                if blocks:
                    column_means, squares = column_moments(from_row_0)
                    store(means, count * x, column_means)
                    store(within, count * x, squares)
                if picture and top + BLOCK < height - 1:
                    # The picture's SI leaves out row 0, so its groups of eight rows lie one below the blocks.
                    _add_eight_rows(with_row(from_row_1, _sobel(patch, BLOCK, unit)), x, sums)
            if blocks:
                _block_deviations(means, within, count, deviations)
                for n in range(count):
                    si = row(maps, n * (height // BLOCK) + block_row)
                    for column in range(si.size):
                        si[column] = scales[n] * math.sqrt(at(deviations, n * si.size + column))
        if picture:
            _add_last_rows(f, unit, spare, row(sums, 0), row(sums, 1))

    return kernel(gradient_spreads)


@inlined
def _block_deviations(means: Array, within: Array, count: int, out: Array) -> None:
    """A block's squared deviations are those within its columns, plus those between them.

    Each group of lanes is a block. The `count` operators take turns in `means`, and follow one another in `out`.
    The processor overlaps the steps of two short loops better than those of one.
    """
    for x in range(0, means.size, LANES):
        between = lanes(means, x) - group_sums(lanes(means, x)) * (1 / BLOCK)
        store(within, x, lanes(within, x) + BLOCK * between * between)
    steps = means.size // (count * LANES)
    for step in range(steps):
        for n in range(count):
            store_groups(out, (n * steps + step) * GROUPS, group_sums(lanes(within, (step * count + n) * LANES)))


@inlined
def _add_eight_rows(rows: Sums, x: int, sums: Array) -> None:
    means, within = column_moments(rows)
    mean, totals, squares = converted(means, np.float64), row(sums, 0), row(sums, 1)
    store(totals, x, lanes(totals, x) + BLOCK * mean)
    store(squares, x, lanes(squares, x) + BLOCK * mean * mean + converted(within, np.float64))


@inlined
def _add_last_rows(f: Array, unit: Array, spare: Array, totals: Array, squares: Array) -> None:
    """Those that make up no group of eight."""
    rows = (f.shape[0] - 2) % BLOCK
    for x in range(0, totals.size, LANES):
        patch = patch_at(f, f.shape[0] - 2 - rows, x, spare)
        for y in range(rows):
            magnitude = converted(_sobel(patch, y + 1, unit), np.float64)
            store(totals, x, lanes(totals, x) + magnitude)
            store(squares, x, lanes(squares, x) + magnitude * magnitude)
