"""How the eyes differ in brightness and colour around matched points."""

from __future__ import annotations

from collections.abc import Sequence

import cv2
import numpy as np

from vqpipe.frames import Array, View

from .matches import FEWEST, Matches
from .pictures import dense_size, rescaled, rgb, size_of

_MEAN_WINDOW = 11
#: Ratios are taken only between these shares of white.
_DARK, _CLIPPED = 0.1, 0.97


def gain_and_cast(views: Sequence[View], matches: Matches) -> tuple[float | None, float | None]:
    """In %: the gain of the right eye's luma, and that of its red less that of its blue."""
    left, left_fine = _local_means(views[0], matches.left)
    right, right_fine = _local_means(views[1], matches.right)
    usable = left_fine & right_fine
    ratios = right / np.maximum(left, _DARK)
    gain = _interquartile_mean(ratios[usable[:, 3], 3] - 1)
    if any(view.chroma is None for view in views):
        return gain, None
    both = usable[:, 0] & usable[:, 2]
    return gain, _interquartile_mean(ratios[both, 0] - ratios[both, 2])


def _local_means(view: View, points: Array) -> tuple[Array, Array]:
    """Red, green, blue and luma around each point, and whether each is neither dark nor clipped."""
    size = dense_size(view)
    colours = rgb(view, size)
    x, y = np.rint(rescaled(points, size_of(view.luma), size)).astype(int).T
    window = (_MEAN_WINDOW, _MEAN_WINDOW)
    means, brightest = cv2.blur(colours, window)[y, x], cv2.dilate(colours, np.ones(window, np.uint8))[y, x]
    kr, kb = view.matrix or (0.299, 0.114)
    means = np.column_stack([means, (means * (kr, 1 - kr - kb, kb)).sum(axis=1)])
    brightest = np.column_stack([brightest, brightest.max(axis=1)])
    return means, (means > _DARK) & (brightest < _CLIPPED)


def _interquartile_mean(shares: Array) -> float | None:
    if shares.size < FEWEST:
        return None
    quarter = shares.size // 4
    return 100 * float(np.sort(shares)[quarter:-quarter].mean())
