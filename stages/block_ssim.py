"""SSIM of each 8x8 block (Cardoso et al., eq. 4-8, in the two-factor form)."""

from __future__ import annotations

from typing import Any

import numpy as np

from vqpipe.frames import Array, Frame
from vqpipe.native.kernel import kernel
from vqpipe.native.primitives import row
from vqpipe.stage import Map, Needs, Stage

from .blocks import BLOCK, BLOCK_PIXELS, check_alike, empty_block_map, fold


def stabilisers(peak: float) -> tuple[float, float]:
    """SSIM's C1 and C2."""
    return (0.01 * peak) ** 2, (0.03 * peak) ** 2


def block_ssim(f: Array, h: Array, *, peak: int) -> Array:
    """One value per block, with sample variances. `f` and `h` hold integers from 0 to `peak`."""
    check_alike(f, h)
    ssim = empty_block_map(f)
    # Sums of integers are exact in single precision below 2^24, which a column's are up to 10 bit.
    sums = np.empty((4, ssim.shape[1] * BLOCK), np.float32 if peak < 1024 else np.float64)
    _block_ssim(f, h, *stabilisers(peak), sums[0], sums[1], sums[2], sums[3], ssim)
    return ssim


@kernel
def _block_ssim(
    f: Array, h: Array, c1: float, c2: float, sum_f: Array, sum_h: Array, squares: Array, products: Array, out: Array
) -> None:
    real = sum_f.dtype.type
    for block_row in range(out.shape[0]):
        top = block_row * BLOCK
        for x in range(sum_f.size):
            sf = sh = ss = sp = real(0)
            for y in range(BLOCK):
                a, b = real(row(f, top + y)[x]), real(row(h, top + y)[x])
                sf, sh, ss, sp = sf + a, sh + b, ss + a * a + b * b, sp + a * b
            sum_f[x], sum_h[x], squares[x], products[x] = sf, sh, ss, sp
        scores = row(out, block_row)
        for column in range(out.shape[1]):
            mu_f, mu_h = fold(sum_f, column) / BLOCK_PIXELS, fold(sum_h, column) / BLOCK_PIXELS
            mu_squares, mu_product = mu_f * mu_f + mu_h * mu_h, mu_f * mu_h
            # Both moments are 63 times too large, so C2 is scaled to match.
            variances = fold(squares, column) - BLOCK_PIXELS * mu_squares
            covariance = fold(products, column) - BLOCK_PIXELS * mu_product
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
