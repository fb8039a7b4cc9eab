"""Moments in an 11x11 Gaussian window of sigma 1.5, and SSIM from them (Wang et al., 2004).

Edge pixels repeat. Sums are in double precision, and the maps are stored in single.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from vqpipe.frames import Array, Frame
from vqpipe.native.kernel import kernel
from vqpipe.native.primitives import at, inlined, row
from vqpipe.stage import Map, Metric, Needs, Stage

from ..common.blocks import check_alike
from .block import stabilisers

WINDOW = 11
RADIUS = WINDOW // 2
_TAPS = np.exp(-((np.arange(WINDOW) - RADIUS) ** 2) / (2 * 1.5**2))
_TAPS /= _TAPS.sum()
#: A C1 so large that the luminance factor is exactly 1.
_NO_LUMINANCE = 1e100


def gaussian_ssim(f: Array, h: Array, *, peak: float, luminance: bool = True) -> Array:
    """The SSIM at every pixel, with population moments. Without `luminance`, only contrast and structure."""
    check_alike(f, h)
    c1, c2 = stabilisers(peak)
    ssim = np.empty(f.shape, np.float32)
    _ssim(_single(f), _single(h), c1 if luminance else _NO_LUMINANCE, c2, *_row_buffers(f), ssim)
    return ssim


def mean_and_spreads(x: Array) -> tuple[Array, Array, Array]:
    """mu = G*x, sqrt(max(x^2 - mu^2, 0)) and sqrt(max(G*x^2 - mu^2, 0))."""
    check_alike(x)
    mean, at_pixel, in_window = (np.empty(x.shape, np.float32) for _ in range(3))
    _mean_and_spreads(_single(x), *_row_buffers(x), mean, at_pixel, in_window)
    return mean, at_pixel, in_window


def interior_mean(ssim: Array) -> float:
    """Over the pixels whose window lies wholly in the picture, as in the paper."""
    return float(ssim[RADIUS:-RADIUS, RADIUS:-RADIUS].mean(dtype=np.float64))


def _single(plane: Array) -> Array:
    return plane.astype(np.float32, copy=False)


def _row_buffers(plane: Array) -> tuple[Array, Array, Array, Array]:
    a, b, c, d = np.empty((4, plane.shape[1] + 2 * RADIUS))
    return a, b, c, d


@inlined
def _down(f: Array, h: Array, y: int, sum_f: Array, sum_h: Array, squares: Array, products: Array) -> None:
    """The vertical pass for row y, into buffers that are padded on both sides."""
    width = f.shape[1]
    for x in range(width):
        sf = sh = ff = hh = fh = 0.0
        for k in range(WINDOW):
            source = min(max(y + k - RADIUS, 0), f.shape[0] - 1)
            a, b = np.float64(row(f, source)[x]), np.float64(row(h, source)[x])
            wa, wb = _TAPS[k] * a, _TAPS[k] * b
            sf, sh, ff, hh, fh = sf + wa, sh + wb, ff + wa * a, hh + wb * b, fh + wa * b
        padded = np.uint64(x + RADIUS)
        sum_f[padded], sum_h[padded], squares[padded], products[padded] = sf, sh, ff + hh, fh
    for sums in (sum_f, sum_h, squares, products):
        for k in range(RADIUS):
            sums[k], sums[width + RADIUS + k] = sums[RADIUS], sums[width + RADIUS - 1]


@inlined
def _across(sums: Array, x: int) -> Any:
    total = 0.0
    for k in range(WINDOW):
        total += _TAPS[k] * at(sums, x + k)
    return total


@kernel
def _ssim(
    f: Array, h: Array, c1: float, c2: float, sum_f: Array, sum_h: Array, squares: Array, products: Array, out: Array
) -> None:
    for y in range(out.shape[0]):
        _down(f, h, y, sum_f, sum_h, squares, products)
        for x in range(out.shape[1]):
            mu_f, mu_h = _across(sum_f, x), _across(sum_h, x)
            mu_squares, mu_product = mu_f * mu_f + mu_h * mu_h, mu_f * mu_h
            variances, covariance = _across(squares, x) - mu_squares, _across(products, x) - mu_product
            row(out, y)[x] = ((2 * mu_product + c1) * (2 * covariance + c2)) / ((mu_squares + c1) * (variances + c2))


@kernel
def _mean_and_spreads(
    f: Array, sums: Array, spare: Array, doubled: Array, squares: Array, mean: Array, at_pixel: Array, in_window: Array
) -> None:
    for y in range(f.shape[0]):
        _down(f, f, y, sums, spare, doubled, squares)
        for x in range(f.shape[1]):
            mu, sample = _across(sums, x), np.float64(row(f, y)[x])
            row(mean, y)[x] = mu
            row(at_pixel, y)[x] = math.sqrt(max(sample * sample - mu * mu, 0.0))
            row(in_window, y)[x] = math.sqrt(max(_across(squares, x) - mu * mu, 0.0))


class GaussianSsim(Stage):
    name = "gaussian_ssim"
    paper = (
        "Wang, Bovik, Sheikh and Simoncelli (2004), "
        "Image quality assessment: from error visibility to structural similarity"
    )

    def needs(self) -> Needs:
        return Needs(min_size=WINDOW)

    def gives(self) -> list[Metric | Map]:
        return [
            Metric(self.name, "SSIM in a sliding 11x11 Gaussian window", bounded=True, limits=(-1, 1)),
            Map("pixel_ssim", "Gaussian SSIM at each pixel"),
        ]

    def compute(self, frame: Frame) -> dict[str, Any]:
        maps = [gaussian_ssim(f.luma, h.luma, peak=f.peak) for f, h in zip(frame.ref, frame.dist, strict=True)]
        return {self.name: [interior_mean(ssim) for ssim in maps], "pixel_ssim": maps}
