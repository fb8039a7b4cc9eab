"""Views at the sizes that they are measured at, and the part of them that holds the picture."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import cv2
import numpy as np

from vqpipe.frames import Array, View
from vqpipe.media.pixels.colour import displayed_rgb

from ..common.eight_bit import divisor
from ..cuts.thumbnails import BLACK

Size = tuple[int, int]

_POINT_PIXELS = 960 * 600
_DENSE_WIDTH = 480


def size_of(plane: Array) -> Size:
    return plane.shape[1], plane.shape[0]


def point_size(view: View) -> Size:
    """The size at which points are matched: the view's own, or a half, a third ... of it."""
    width, height = size_of(view.luma)
    shrink = math.ceil(math.sqrt(width * height / _POINT_PIXELS))
    return max(width // shrink, 1), max(height // shrink, 1)


def dense_size(view: View) -> Size:
    """The size at which every pixel is matched."""
    width, height = size_of(view.luma)
    shrink = max(width / _DENSE_WIDTH, height / (1.25 * _DENSE_WIDTH), 1)
    return max(round(width / shrink), 1), max(round(height / shrink), 1)


def resized(plane: Array, size: Size) -> Array:
    # OpenCV averages areas fastest when it halves.
    while plane.shape[1] >= 2 * size[0] and plane.shape[0] >= 2 * size[1] and not np.any(np.mod(plane.shape, 2)):
        plane = cv2.resize(plane, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
    return plane if size_of(plane) == size else cv2.resize(plane, size, interpolation=cv2.INTER_AREA)


def rescaled(points: Array, old: Size, new: Size) -> Array:
    """The places of the same (x, y) points after a picture is resized."""
    places: Array = (points + 0.5) * np.divide(new, old) - 0.5
    return places.astype(np.float32)


def grey(view: View, size: Size) -> Array:
    """The luma as uint8."""
    return cv2.convertScaleAbs(resized(view.luma, size), alpha=1 / divisor(view))


def rgb(view: View, size: Size) -> Array:
    """Red, green and blue from 0 to 1, in the last axis."""
    chroma = (resized(view.chroma[0], size), resized(view.chroma[1], size)) if view.chroma else None
    small = replace(view, luma=resized(view.luma, size), chroma=chroma)
    return cv2.merge(displayed_rgb(small, size, resized))


class Area(NamedTuple):
    """A rectangle of pixels. `right` and `bottom` are the first ones outside it."""

    left: int
    top: int
    right: int
    bottom: int

    def of(self, plane: Array) -> Array:
        return plane[self.top : self.bottom, self.left : self.right]

    def spread(self, plane: Array) -> Array:
        """The plane, with this area's outermost pixels repeated over all that lies outside it."""
        height, width = plane.shape
        return np.pad(self.of(plane), ((self.top, height - self.bottom), (self.left, width - self.right)), "edge")

    def holds(self, points: Array, margin: float) -> Array:
        low, high = (self.left + margin, self.top + margin), (self.right - 1 - margin, self.bottom - 1 - margin)
        inside: Array = np.all((points >= low) & (points <= high), axis=1)
        return inside


def picture_area(luma: Array) -> Area:
    """What lies inside black bars, or inside the masks of a floating window."""
    top, bottom = _between_bars(luma)
    left, right = _between_bars(luma[top:bottom].T)
    return Area(left, top, right, bottom)


def _between_bars(lines: Array) -> tuple[int, int]:
    # A bar may hold a subtitle, so a line belongs to it unless much of the line is lit.
    lit = np.flatnonzero((lines[:, ::4] > BLACK).mean(axis=1) > 0.25)
    count = len(lines)
    if not lit.size:
        return 0, count
    start, end = (_bar_width(lines, int(lit[0])), _bar_width(lines[::-1], count - 1 - int(lit[-1])))
    return start, count - end


def _bar_width(lines: Array, dark: int) -> int:
    """`dark` lines come before the first lit one. A bar is taken to include that one, which scaling has dimmed."""
    if not 0 < dark < 0.35 * len(lines):
        return 0
    # A dark part of the scene is never as even as a bar.
    low, high = np.percentile(lines[:dark, ::4], (25, 70))
    return dark + 1 if high < BLACK - 4 and (high - low <= 1 or dark < 8) else 0


def local_range(luma: Array, size: int) -> Array:
    """The brightest less the darkest level in a square around each pixel."""
    return cv2.morphologyEx(luma, cv2.MORPH_GRADIENT, np.ones((size, size), np.uint8))
