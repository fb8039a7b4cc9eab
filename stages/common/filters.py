"""Small filters on single-precision planes, by OpenCV. Edge pixels repeat."""

from __future__ import annotations

import cv2
import numpy as np

from vqpipe.frames import Array

from .gradients import TEMPLATES

_SOBEL = np.array(TEMPLATES["sobel"][0], np.float32)


def correlate(plane: Array, template: Array) -> Array:
    return cv2.filter2D(plane, -1, template, borderType=cv2.BORDER_REPLICATE)


def window_sums(plane: Array, side: int) -> Array:
    return cv2.boxFilter(plane, -1, (side, side), normalize=False, borderType=cv2.BORDER_REPLICATE)


def gradient_magnitude(plane: Array, template: Array) -> Array:
    """The norm of the responses to a template and to its transpose."""
    across, down = correlate(plane, template), correlate(plane, np.ascontiguousarray(template.T))
    across *= across
    across += np.square(down, out=down)
    magnitude: Array = np.sqrt(across, out=across)
    return magnitude


def sobel_magnitude(plane: Array) -> Array:
    return gradient_magnitude(plane, _SOBEL)
