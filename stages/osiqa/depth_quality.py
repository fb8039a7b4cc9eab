"""Depth perception (eq. 10-14): how well the edges of |left - right| survive."""

from __future__ import annotations

import cv2
import numpy as np

from vqpipe.frames import Array

from ..common.filters import correlate, sobel_magnitude, window_sums
from ..ssim.gaussian import WINDOW, gaussian_ssim

EDGE_FRACTION = 0.12
#: Figure 4.
_TEMPLATES = np.array(
    [
        [[1, 1, 1], [0, 0, 0], [-1, -1, -1]],
        [[1, 1, 0], [1, 0, -1], [0, -1, -1]],
        [[0, 1, 1], [-1, 0, 1], [-1, -1, 0]],
        [[1, 0, -1], [1, 0, -1], [1, 0, -1]],
    ],
    np.float32,
)


def edge_qualities(x_org: Array, x_dis: Array) -> tuple[float, float]:
    """Q_q and Q_w, of strong and weak edges, from the two absolute difference maps."""
    p_r, p_d = sobel_magnitude(x_org), sobel_magnitude(x_dis)
    threshold = EDGE_FRACTION * float(p_r.max())
    strong = (p_r > threshold) & (p_d > threshold)  # R1
    weak = ((p_r > threshold) & (p_d < threshold)) | ((p_r < threshold) & (p_d > threshold))  # R2
    same_direction = (_directions(x_org) == _directions(x_dis)).astype(np.float32)
    quality = gaussian_ssim(x_org, x_dis, peak=255) * (window_sums(same_direction, WINDOW) / WINDOW**2)
    means = [cv2.mean(quality, edges.view(np.uint8))[0] for edges in (strong, weak) if edges.any()]  # eq. 13, 14
    # An empty class takes the other's value.
    return (means[0], means[-1]) if means else (1.0, 1.0)


def _directions(x: Array) -> Array:
    """The template with the largest absolute response; the first on a tie."""
    strongest, direction = np.abs(correlate(x, _TEMPLATES[0])), np.zeros(x.shape, np.uint8)
    for number, template in enumerate(_TEMPLATES[1:], 1):
        response = np.abs(correlate(x, template))
        np.maximum(direction, (response > strongest) * np.uint8(number), out=direction)
        np.maximum(strongest, response, out=strongest)
    return direction
