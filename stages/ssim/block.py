"""SSIM of each 8x8 block (Cardoso et al., eq. 4-8), and the squared error that the same sums give."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vqpipe.frames import Array
from vqpipe.native.fast_forms import fast_form_of
from vqpipe.native.kernel import Output, kernel
from vqpipe.native.lanes import GROUPS, converted, group_sums, lanes, pair_products, store_groups
from vqpipe.native.primitives import row

from ..common.blocks import (
    BLOCK,
    BLOCK_PIXELS,
    block_samples,
    check_alike,
    empty_block_map,
    fetch_ahead,
    fits_int16,
    lanes_of_ones,
    widened,
)
from .formula import ssim_of, stabilisers


class BlockComparison(NamedTuple):
    ssim: Array
    #: The sum of (f - h)^2 over the pixels that lie in blocks.
    squared_error: float


def plain_compare_blocks(f: Array, h: Array, *, peak: int) -> BlockComparison:
    f, h = block_samples(f), block_samples(h)
    mu_f, mu_h = f.mean(axis=2), h.mean(axis=2)
    variances = f.var(axis=2, ddof=1) + h.var(axis=2, ddof=1)
    covariance = ((f - mu_f[..., None]) * (h - mu_h[..., None])).sum(axis=2) / (BLOCK_PIXELS - 1)
    ssim = ssim_of(mu_f * mu_h, mu_f**2 + mu_h**2, covariance, variances, *stabilisers(peak))
    return BlockComparison(ssim, float(((f - h) ** 2).sum()))


@fast_form_of(plain_compare_blocks, tolerance=1e-11)
def compare_blocks(f: Array, h: Array, *, peak: int) -> BlockComparison:
    """`f` and `h` hold integers from 0 to `peak`."""
    check_alike(f, h)
    columns, f, h = f.shape[1] // BLOCK, widened(f), widened(h)
    ssim = empty_block_map(f)
    narrow, wide = (np.int16, np.int32) if fits_int16(f, peak) else (np.float64, np.float64)
    sums, errors = np.empty((4, ssim.shape[1]), wide), np.zeros(ssim.shape[1])
    _block_ssim(f, h, *stabilisers(peak), lanes_of_ones(narrow), sums, ssim, errors)
    return BlockComparison(ssim[:, :columns], float(errors[:columns].sum()))


@kernel
def _block_ssim(
    f: Array, h: Array, c1: float, c2: float, unit: Array, sums: Output, out: Output, errors: Output
) -> None:
    """The sums over a block of f, h, f^2 + h^2 and f h are exact. `errors` has a sum for each column of blocks."""
    narrow, ones = unit.dtype.type, lanes(unit, 0)
    sum_f, sum_h, squares, products = row(sums, 0), row(sums, 1), row(sums, 2), row(sums, 3)
    for block_row in range(out.shape[0]):
        top = block_row * BLOCK
        for step in range(0, out.shape[1], GROUPS):
            column = min(step, out.shape[1] - GROUPS)
            fetch_ahead(f, top, step * BLOCK)
            fetch_ahead(h, top, step * BLOCK)
            sf = sh = ones * 0
            ss = sp = pair_products(sf, sh)
            for y in range(BLOCK):
                a = converted(lanes(row(f, top + y), column * BLOCK), narrow)
                b = converted(lanes(row(h, top + y), column * BLOCK), narrow)
                sf, sh = sf + a, sh + b
                ss, sp = ss + pair_products(a, a) + pair_products(b, b), sp + pair_products(a, b)
            store_groups(sum_f, column, group_sums(pair_products(sf, ones)))
            store_groups(sum_h, column, group_sums(pair_products(sh, ones)))
            store_groups(squares, column, group_sums(ss))
            store_groups(products, column, group_sums(sp))
        scores = row(out, block_row)
        for column in range(out.shape[1]):
            mu_f, mu_h = sum_f[column] / BLOCK_PIXELS, sum_h[column] / BLOCK_PIXELS
            mu_squares, mu_product = mu_f * mu_f + mu_h * mu_h, mu_f * mu_h
            # Both moments are 63 times too large, so C2 is scaled to match.
            variances = squares[column] - BLOCK_PIXELS * mu_squares
            covariance = products[column] - BLOCK_PIXELS * mu_product
            scores[column] = ssim_of(mu_product, mu_squares, covariance, variances, c1, c2 * (BLOCK_PIXELS - 1))
            errors[column] += squares[column] - 2.0 * products[column]
