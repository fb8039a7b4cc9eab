"""How things move from one frame to the next: matched points, and the picture as a whole."""

from __future__ import annotations

from typing import NamedTuple

import cv2
import numpy as np

from vqpipe.frames import Array, View

from ..cuts.detection import BLANK
from ..cuts.thumbnails import thumbnail
from .matches import FEWEST, Matches
from .pictures import dense_size, grey, rescaled
from .points import follow


class Motion(NamedTuple):
    """The matches that could be followed to a neighbouring frame of the left eye."""

    matches: Matches
    #: A row of (x, y) for each, in pixels a frame.
    velocity: Array

    @property
    def speed(self) -> float:
        """That of the faster points, in % of the width a frame."""
        return float(100 * np.percentile(np.hypot(*self.velocity.T), 90) / self.matches.size[0])


def track(matches: Matches, view: View, neighbour: View, step: int) -> Motion | None:
    """`neighbour` is the left eye's `view`, `step` frames later. None if too few points can be followed."""
    size = dense_size(view)
    points = rescaled(matches.left, matches.size, size)
    found, _ = follow(grey(view, size), grey(neighbour, size), points)
    good = np.isfinite(found[:, 0])
    if good.sum() < FEWEST:
        return None
    return Motion(matches.subset(good), (found - points)[good] * np.divide(matches.size, size) / step)


def fall(previous: View, view: View) -> float | None:
    """How far the whole picture has moved down, in % of its height. None unless it moves as a whole, and slowly."""
    a, b = thumbnail(previous), thumbnail(view)
    if min(a.contrast, b.contrast) < BLANK:
        return None
    # One step of Lucas and Kanade's method, for a single window that is the whole thumbnail.
    inner = slice(2, -2), slice(2, -2)
    mean = cv2.blur(a.detail + b.detail, (3, 3))
    across, down = (cv2.Sobel(mean, -1, *order, scale=1 / 16)[inner] for order in ((1, 0), (0, 1)))
    planes = np.stack([across, down, cv2.blur(a.detail - b.detail, (3, 3))[inner]]).reshape(3, -1)
    (xx, xy, xt), (_, yy, yt), (_, _, tt) = np.einsum("in,jn->ij", planes, planes).tolist()
    determinant = xx * yy - xy * xy
    if determinant <= 0.1 * xx * yy:
        return None
    u, v = (yy * xt - xy * yt) / determinant, (xx * yt - xy * xt) / determinant
    unexplained = tt - u * xt - v * yt
    return float(100 * v / len(mean)) if unexplained < 0.4 * tt + 0.1 * planes.shape[1] else None
