"""Moments in an 11x11 Gaussian window of sigma 1.5, and SSIM from them (Wang et al., 2004).

Edge pixels repeat. Sums are in double precision, and the maps are stored in single.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from vqpipe.frames import Array, Frame
from vqpipe.native.fast_forms import fast_form_of
from vqpipe.native.kernel import Output, kernel
from vqpipe.native.primitives import at, inlined, row
from vqpipe.stage import Map, Metric, Needs, Stage

from ..common.blocks import check_alike
from .formula import ssim_of, stabilisers

WINDOW = 11
RADIUS = WINDOW // 2
TAPS = np.exp(-((np.arange(WINDOW) - RADIUS) ** 2) / (2 * 1.5**2))
TAPS /= TAPS.sum()
#: A C1 so large that the luminance factor is exactly 1.
_NO_LUMINANCE = 1e100


class Spreads(NamedTuple):
    mean: Array
    at_pixel: Array
    in_window: Array


def window_mean(x: Array) -> Array:
    """G*x, in double precision."""
    padded = np.pad(x.astype(np.float64), RADIUS, mode="edge")
    mean: Array = sliding_window_view(sliding_window_view(padded, WINDOW, 0) @ TAPS, WINDOW, 1) @ TAPS
    return mean


def plain_gaussian_ssim(f: Array, h: Array, *, peak: float, luminance: bool = True) -> Array:
    """The SSIM at every pixel, with population moments. Without `luminance`, only contrast and structure."""
    f, h, (c1, c2) = f.astype(np.float64), h.astype(np.float64), stabilisers(peak)
    mu_f, mu_h = window_mean(f), window_mean(h)
    variances = (window_mean(f * f) - mu_f**2) + (window_mean(h * h) - mu_h**2)
    covariance = window_mean(f * h) - mu_f * mu_h
    return _single(
        ssim_of(mu_f * mu_h, mu_f**2 + mu_h**2, covariance, variances, c1 if luminance else _NO_LUMINANCE, c2)
    )


def plain_mean_and_spreads(x: Array) -> Spreads:
    mu, squared = window_mean(x), np.square(x, dtype=np.float64)
    at_pixel, in_window = np.sqrt(np.maximum(squared - mu**2, 0)), np.sqrt(np.maximum(window_mean(squared) - mu**2, 0))
    return Spreads(_single(mu), _single(at_pixel), _single(in_window))


@fast_form_of(plain_gaussian_ssim, tolerance=1e-6)
def gaussian_ssim(f: Array, h: Array, *, peak: float, luminance: bool = True) -> Array:
    check_alike(f, h)
    c1, c2 = stabilisers(peak)
    ssim = np.empty(f.shape, np.float32)
    _ssim(_single(f), _single(h), c1 if luminance else _NO_LUMINANCE, c2, *_row_buffers(f), ssim)
    return ssim


@fast_form_of(plain_mean_and_spreads, tolerance=1e-6)
def mean_and_spreads(x: Array) -> Spreads:
    check_alike(x)
    spreads = Spreads(*(np.empty(x.shape, np.float32) for _ in Spreads._fields))
    _mean_and_spreads(_single(x), *_row_buffers(x), *spreads)
    return spreads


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
            wa, wb = TAPS[k] * a, TAPS[k] * b
            sf, sh, ff, hh, fh = sf + wa, sh + wb, ff + wa * a, hh + wb * b, fh + wa * b
        padded = np.uint64(x + RADIUS)
        sum_f[padded], sum_h[padded], squares[padded], products[padded] = sf, sh, ff + hh, fh
    for sums in (sum_f, sum_h, squares, products):
        for k in range(RADIUS):
            sums[k], sums[width + RADIUS + k] = sums[RADIUS], sums[width + RADIUS - 1]


@inlined
def across(sums: Array, x: int) -> Any:
    total = 0.0
    for k in range(WINDOW):
        total += TAPS[k] * at(sums, x + k)
    return total


@kernel
def _ssim(
    f: Array,
    h: Array,
    c1: float,
    c2: float,
    sum_f: Output,
    sum_h: Output,
    squares: Output,
    products: Output,
    out: Output,
) -> None:
    for y in range(out.shape[0]):
        _down(f, h, y, sum_f, sum_h, squares, products)
        for x in range(out.shape[1]):
            mu_f, mu_h = across(sum_f, x), across(sum_h, x)
            mu_squares, mu_product = mu_f * mu_f + mu_h * mu_h, mu_f * mu_h
            variances, covariance = across(squares, x) - mu_squares, across(products, x) - mu_product
            row(out, y)[x] = ssim_of(mu_product, mu_squares, covariance, variances, c1, c2)


@kernel
def _mean_and_spreads(
    f: Array,
    sums: Output,
    spare: Output,
    doubled: Output,
    squares: Output,
    mean: Output,
    at_pixel: Output,
    in_window: Output,
) -> None:
    for y in range(f.shape[0]):
        _down(f, f, y, sums, spare, doubled, squares)
        for x in range(f.shape[1]):
            mu, sample = across(sums, x), np.float64(row(f, y)[x])
            row(mean, y)[x] = mu
            row(at_pixel, y)[x] = math.sqrt(max(sample * sample - mu * mu, 0.0))
            row(in_window, y)[x] = math.sqrt(max(across(squares, x) - mu * mu, 0.0))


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
            Map("pixel_ssim", "Gaussian SSIM at each pixel", higher_is_better=True, limits=(-1, 1)),
        ]

    def compute(self, frame: Frame) -> dict[str, Any]:
        maps = [gaussian_ssim(f.luma, h.luma, peak=f.peak) for f, h in zip(frame.ref, frame.dist, strict=True)]
        return {self.name: [interior_mean(ssim) for ssim in maps], "pixel_ssim": maps}
