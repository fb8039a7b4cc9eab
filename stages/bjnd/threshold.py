"""The binocular just noticeable difference (eq. 1-6), and local contrast. Samples run from 0 to 255."""

from __future__ import annotations

import math

import numpy as np

from vqpipe.frames import Array
from vqpipe.native.fast_forms import fast_form_of
from vqpipe.native.kernel import Output, kernel
from vqpipe.native.primitives import at, row

from ..common.filters import correlate, gradient_magnitude, sobel_magnitude, window_sums

LAMBDA = 1.25
_BOX = np.ones((3, 3), np.float32)
_G_H = np.array(
    [[-1, -2, 0, 2, 1], [-2, -3, 0, 3, 2], [-3, -5, 0, 5, 3], [-2, -3, 0, 3, 2], [-1, -2, 0, 2, 1]], np.float32
)


def threshold_set_by(view: Array, noise: Array | None = None) -> Array:
    """The BJND that this view sets for the matching pixels of the other one."""
    a_c = noiseless_threshold(view)
    if noise is not None:
        a_c *= (1 - np.minimum(noise / a_c, 1) ** LAMBDA) ** (1 / LAMBDA)  # eq. 1
    return a_c


def plain_noiseless_threshold(view: Array) -> Array:
    bg = window_sums(view, 5) / 25
    eh = gradient_magnitude(view, _G_H) / 24  # eq. 5 and 6
    a_limit = np.where(bg < 48, 0.0027 * bg * (bg - 96) + 8, 0.0001 * bg * (bg - 32) + 1.7)  # eq. 3
    a_c: Array = a_limit + (0.07 - 1e-6 * bg * (0.7 * bg + 32)) * eh  # eq. 2 and 4
    return a_c


@fast_form_of(plain_noiseless_threshold, tolerance=1e-6)
def noiseless_threshold(view: Array) -> Array:
    a_c = np.empty(view.shape, np.float32)
    _threshold(np.pad(view, 2, mode="edge"), a_c)
    return a_c


@kernel
def _threshold(padded: Array, out: Output) -> None:
    single = np.float32  # Plain numbers would turn all to double precision.
    for y in range(out.shape[0]):
        for x in range(out.shape[1]):
            total = across = down = single(0)
            for i in range(5):
                samples = row(padded, y + i)
                far_left, left, centre = at(samples, x), at(samples, x + 1), at(samples, x + 2)
                right, far_right = at(samples, x + 3), at(samples, x + 4)
                inner, outer = left + right, far_left + far_right
                total += centre + inner + outer
                across += _G_H[i, 3] * (right - left) + _G_H[i, 4] * (far_right - far_left)
                down += _G_H[2, i] * centre + _G_H[1, i] * inner + _G_H[0, i] * outer
            bg, eh = total / single(25), math.sqrt(across * across + down * down) / single(24)
            dark = single(0.0027) * bg * (bg - single(96)) + single(8)
            bright = single(0.0001) * bg * (bg - single(32)) + single(1.7)
            slope = single(0.07) - single(1e-6) * bg * (single(0.7) * bg + single(32))
            row(out, y)[x] = (dark if bg < 48 else bright) + slope * eh


def plain_local_contrast(view: Array) -> Array:
    """|I - E| / (I + E), where E is the 3x3 mean of I weighted by the Sobel magnitude."""
    gradient = sobel_magnitude(view)
    # Not a running sum, whose rounding would leave a trace where the true sum is zero.
    weights, weighted = correlate(gradient, _BOX), correlate(gradient * view, _BOX)
    edge_level = np.divide(weighted, weights, out=view.copy(), where=weights > 0)
    total = view + edge_level
    contrast: Array = np.divide(np.abs(view - edge_level), total, out=np.zeros_like(view), where=total > 0)
    return contrast


@fast_form_of(plain_local_contrast, tolerance=1e-6)
def local_contrast(view: Array) -> Array:
    contrast = np.empty(view.shape, np.float32)
    _contrast(np.pad(view, 1, mode="edge"), np.pad(sobel_magnitude(view), 1, mode="edge"), contrast)
    return contrast


@kernel
def _contrast(padded: Array, gradient: Array, out: Output) -> None:
    for y in range(out.shape[0]):
        for x in range(out.shape[1]):
            weights = weighted = np.float32(0)
            for i in range(3):
                for j in range(3):
                    weight = at(row(gradient, y + i), x + j)
                    weights, weighted = weights + weight, weighted + weight * at(row(padded, y + i), x + j)
            sample = at(row(padded, y + 1), x + 1)
            edge_level = weighted / weights if weights > 0 else sample
            row(out, y)[x] = (
                abs(sample - edge_level) / (sample + edge_level) if sample + edge_level > 0 else np.float32(0)
            )
