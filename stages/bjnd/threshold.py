"""The binocular just noticeable difference (eq. 1-6), and local contrast."""

from __future__ import annotations

import numpy as np

from vqpipe.frames import Array

from ..common.filters import correlate, gradient_magnitude, sobel_magnitude, window_sums

LAMBDA = 1.25
_BOX = np.ones((3, 3), np.float32)
_G_H = np.array(
    [[-1, -2, 0, 2, 1], [-2, -3, 0, 3, 2], [-3, -5, 0, 5, 3], [-2, -3, 0, 3, 2], [-1, -2, 0, 2, 1]], np.float32
)


def threshold_set_by(view: Array, noise: Array | None = None) -> Array:
    """The BJND that this view sets for the matching pixels of the other one."""
    bg = window_sums(view, 5) / 25
    eh = gradient_magnitude(view, _G_H) / 24  # eq. 5 and 6
    a_limit = np.where(bg < 48, 0.0027 * bg * (bg - 96) + 8, 0.0001 * bg * (bg - 32) + 1.7)  # eq. 3
    a_c: Array = a_limit + (0.07 - 1e-6 * bg * (0.7 * bg + 32)) * eh  # eq. 2 and 4
    if noise is not None:
        a_c *= (1 - np.minimum(noise / a_c, 1) ** LAMBDA) ** (1 / LAMBDA)  # eq. 1
    return a_c


def local_contrast(view: Array) -> Array:
    """|I - E| / (I + E), where E is the 3x3 mean of I weighted by the Sobel magnitude."""
    gradient = sobel_magnitude(view)
    # Not a running sum, whose rounding would leave a trace where the true sum is zero.
    weights, weighted = correlate(gradient, _BOX), correlate(gradient * view, _BOX)
    edge_level = np.divide(weighted, weights, out=view.copy(), where=weights > 0)
    total = view + edge_level
    contrast: Array = np.divide(np.abs(view - edge_level), total, out=np.zeros_like(view), where=total > 0)
    return contrast
