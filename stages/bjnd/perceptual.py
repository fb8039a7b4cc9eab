"""The perceptual image (eq. 7-9): at each pixel, the largest threshold elevation in any cortex band."""

from __future__ import annotations

import cv2
import numpy as np

from vqpipe.frames import Array, View

from ..common.eight_bit import divisor
from .bands import largest_band_response

K1, K2 = 0.0153, 392.5


def perceptual_image(view: View) -> Array:
    light = 0.1 + 99.9 * (np.arange(view.peak + 1) / divisor(view) / 255) ** 2.2
    table = (light / (light + (12.6 * light) ** 0.63)).astype(np.float32)
    response: Array = cv2.LUT(view.luma, table) if view.bit_depth == 8 else table.take(view.luma, mode="clip")
    response -= response.mean()  # The CSF drops the mean anyway, and without it single precision goes further.
    # Eq. 8 with s = 1 and b = 4 is (1 + (k1 k2 x)^4)^(1/4). It is monotone, so it can follow the maximum.
    x = largest_band_response(response)
    x *= K1 * K2
    np.square(np.square(x, out=x), out=x)
    x += 1
    elevation: Array = np.sqrt(np.sqrt(x, out=x), out=x)
    return elevation
