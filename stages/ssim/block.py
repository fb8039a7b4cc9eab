"""SSIM of each 8x8 block (Cardoso et al., eq. 4-8, in the two-factor form)."""

from __future__ import annotations

from typing import Any

import numpy as np

from vqpipe.frames import Array, Frame
from vqpipe.native.kernel import kernel
from vqpipe.native.lanes import GROUPS, converted, group_sums, lanes, pair_products, store_groups
from vqpipe.native.primitives import row
from vqpipe.stage import Map, Needs, Stage

from ..common.blocks import (
    BLOCK,
    BLOCK_PIXELS,
    check_alike,
    empty_block_map,
    fetch_ahead,
    fits_int16,
    lanes_of_ones,
    widened,
)


def stabilisers(peak: float) -> tuple[float, float]:
    """SSIM's C1 and C2."""
    return (0.01 * peak) ** 2, (0.03 * peak) ** 2


def block_ssim(f: Array, h: Array, *, peak: int) -> Array:
    """One value per block, with sample variances. `f` and `h` hold integers from 0 to `peak`."""
    check_alike(f, h)
    columns, f, h = f.shape[1] // BLOCK, widened(f), widened(h)
    ssim = empty_block_map(f)
    narrow, wide = (np.int16, np.int32) if fits_int16(f, peak) else (np.float64, np.float64)
    _block_ssim(f, h, *stabilisers(peak), lanes_of_ones(narrow), np.empty((4, ssim.shape[1]), wide), ssim)
    return ssim[:, :columns]


@kernel
def _block_ssim(f: Array, h: Array, c1: float, c2: float, unit: Array, sums: Array, out: Array) -> None:
    """The sums are exact."""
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
            c = c2 * (BLOCK_PIXELS - 1)
            scores[column] = ((2 * mu_product + c1) * (2 * covariance + c)) / ((mu_squares + c1) * (variances + c))


class BlockSsim(Stage):
    name = "block_ssim"

    def needs(self) -> Needs:
        return Needs(min_size=BLOCK)

    def gives(self) -> list[Map]:
        return [Map(self.name, "SSIM of each 8x8 block")]

    def compute(self, frame: Frame) -> dict[str, Any]:
        views = zip(frame.ref, frame.dist, strict=True)
        return {self.name: [block_ssim(f.luma, h.luma, peak=f.peak) for f, h in views]}
