"""Both views' disparity, with a left-right check.

Disparity d means that left column x shows what right column x - d shows. It may be negative, and
it is NaN where a pixel has no match.
"""

from __future__ import annotations

import math

import cv2
import numpy as np

from vqpipe.frames import Array

from .semi_global import FIXED_POINT, semi_global


def match(left: Array, right: Array, *, reach: int, max_width: int) -> tuple[Array, Array]:
    """Both views' disparity within ±`reach` pixels, from uint8 views. Wider views are matched smaller."""
    height, width = left.shape
    shrink = math.ceil(width / max_width)
    if shrink > 1:
        size = (width // shrink, max(height // shrink, 1))
        left, right = (cv2.resize(view, size, interpolation=cv2.INTER_AREA) for view in (left, right))
    scale = width / left.shape[1]
    reach = 8 * math.ceil(reach / scale / 8)  # OpenCV wants the whole range divisible by 16.
    from_left = _match_first(left, right, reach)
    from_right = _match_first(right[:, ::-1], left[:, ::-1], reach)[:, ::-1]
    checked = consistent(from_left, from_right, -1), consistent(from_right, from_left, +1)
    a, b = (cv2.resize(d * np.float32(scale), (width, height), interpolation=cv2.INTER_NEAREST_EXACT) for d in checked)
    return a, b


def _match_first(first: Array, second: Array, reach: int) -> Array:
    fixed = semi_global(first, second, reach=reach)
    return np.where(fixed >= -reach * FIXED_POINT, fixed.astype(np.float32) / FIXED_POINT, np.float32(np.nan))


def partners(disparity: Array, direction: int) -> tuple[Array, Array]:
    """Each pixel's partner in the other view as a flat index, and whether it has one in the picture.

    `direction` is -1 from the left view and +1 from the right.
    """
    height, width = disparity.shape
    columns = np.arange(width, dtype=np.float32) + direction * np.rint(disparity)
    inside = (columns >= 0) & (columns < width)
    return np.where(inside, columns, 0).astype(np.intp) + width * np.arange(height)[:, None], inside


def consistent(own: Array, other: Array, direction: int) -> Array:
    """NaN where the partner's own match does not lead back."""
    index, inside = partners(own, direction)
    return np.where(inside & (np.abs(own - np.take(other, index)) <= 1), own, np.float32(np.nan))


def right_from_left(left: Array) -> Array:
    """The right view's disparity that the left one implies. Where two points meet, the nearer hides the other."""
    index, inside = partners(left, -1)
    right = np.full(left.size, np.nan, np.float32)
    np.fmax.at(right, index[inside], left[inside])
    return right.reshape(left.shape)
