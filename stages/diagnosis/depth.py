"""The parallax of every pixel, and the depth budget that it shows."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from vqpipe.frames import Array, View

from ..maps.matching.matcher import consistent
from .matches import Matches, vertical_terms
from .pictures import Area, dense_size, grey, local_range, picture_area, rescaled, resized, size_of

#: The search goes this far beyond what is known to be there, and at most this far from the median, in widths.
_MARGIN, _WIDEST = 0.015, 0.13
_EDGE = 0.02
#: A pixel is textured if the levels around it span this much.
_TEXTURE = 8


class Budget(NamedTuple):
    """In % of the width."""

    near: float | None = None
    far: float | None = None
    edge: float | None = None


def levelled(picture: Array, matches: Matches) -> Array:
    """A picture of the right eye, moved up and down so that its rows are the left eye's."""
    size, view_size, fit = size_of(picture), matches.size, matches.fit
    rows, columns = np.indices(size[::-1], np.float32)
    # The shift is smooth, so it is worked out on a coarse grid.
    grid = np.indices((24, 24), np.float32)[::-1].reshape(2, -1).T
    shift = (vertical_terms(rescaled(grid, (24, 24), view_size), view_size) * fit.coefficients).sum(axis=1)
    down = cv2.resize(shift.reshape(24, 24).astype(np.float32), size) * (size[1] / view_size[1])
    return cv2.remap(picture, columns, rows + down, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)


def dense_parallax(views: Sequence[View], matches: Matches) -> tuple[Array, Array]:
    """Each eye's xR - xL in % of the width, on the left eye's rows. NaN where the two eyes' matches disagree."""
    size = dense_size(views[0])
    width = size[0]
    left, right = grey(views[0], size), levelled(grey(views[1], size), matches)
    areas = picture_area(left), picture_area(right)
    # The edge of a bar would be matched as a thing in the screen's plane.
    left, right = areas[0].spread(left), areas[1].spread(right)
    right = cv2.convertScaleAbs(right, alpha=cv2.mean(left)[0] / max(cv2.mean(right)[0], 1))
    maps = []
    for eye, own in enumerate(_both_ways(left, right, *_search_range(left, right, matches))):
        columns = np.arange(width) + (-own if eye else own)
        seen = (columns >= areas[1 - eye].left) & (columns < areas[1 - eye].right)
        parallax = np.full_like(own, np.nan)
        areas[eye].of(parallax)[:] = areas[eye].of(np.where(seen, own * np.float32(100 / width), np.float32(np.nan)))
        maps.append(parallax)
    return maps[0], maps[1]


def _search_range(left: Array, right: Array, matches: Matches) -> tuple[float, float]:
    """The lowest and the highest parallax to look for, in the pixels of these pictures."""
    width, height = size_of(left)
    of_points = matches.parallax[matches.fit.inliers] * width / matches.size[0]
    middle, reach = float(np.median(of_points)), _WIDEST * width
    # Points can miss a whole surface that shows only through gaps, so small pictures are searched widely.
    half = width // 2, height // 2
    rough = 2 * _both_ways(resized(left, half), resized(right, half), (middle - reach) / 2, (middle + reach) / 2)[0]
    ends = [np.percentile(values, (0.5, 99.5)) for values in (of_points, rough[np.isfinite(rough)]) if values.size]
    low, high = float(np.min(ends)) - _MARGIN * width, float(np.max(ends)) + _MARGIN * width
    return max(low, middle - reach), min(high, middle + reach)


def _both_ways(left: Array, right: Array, low: float, high: float) -> tuple[Array, Array]:
    """Each eye's parallax in pixels. NaN where the other eye's match does not lead back."""
    count = 16 * math.ceil((high - low) / 16)
    least = round((low + high - count) / 2)
    # The matcher lets surfaces spread downwards, and more to one side. That would pass for evidence of the eyes'
    # order, so one eye is matched upside down and neither in a mirror, and what they disagree on is dropped.
    in_left = -_semi_global(left, right, 1 - least - count, count)
    in_right = _semi_global(right[::-1], left[::-1], least, count)[::-1]
    return consistent(in_left, in_right, 1), consistent(in_right, in_left, -1)


def _semi_global(first: Array, second: Array, least: int, count: int) -> Array:
    """The first picture's x less the second's, among `count` values from `least` up."""
    # OpenCV leaves out the columns whose search would leave the picture.
    pad = max(least + count, 0), max(-least, 0)
    a, b = (np.pad(picture, ((0, 0), pad), "edge") for picture in (first, second))
    matcher = cv2.StereoSGBM.create(
        least, count, 3, P1=72, P2=432, disp12MaxDiff=count, uniquenessRatio=5, mode=cv2.STEREO_SGBM_MODE_SGBM_3WAY
    )
    matcher.setSpeckleWindowSize(50)
    matcher.setSpeckleRange(2)
    sixteenths = matcher.compute(a, b)[:, pad[0] : pad[0] + first.shape[1]]
    return np.where(sixteenths >= 16 * least, sixteenths / np.float32(16), np.float32(np.nan))


def depth_budget(views: Sequence[View], maps: Sequence[Array]) -> Budget:
    size = size_of(maps[0])
    lumas = [grey(view, size) for view in views]
    textured = [
        np.where(local_range(luma, 5) >= _TEXTURE, parallax, np.nan) for luma, parallax in zip(lumas, maps, strict=True)
    ]
    values = textured[0][np.isfinite(textured[0])]
    if values.size < 0.01 * textured[0].size:
        return Budget()
    near, far = np.percentile(values, (2, 98))
    return Budget(float(near), float(far), _edge(textured, [picture_area(luma) for luma in lumas]))


def _edge(maps: Sequence[Array], areas: Sequence[Area]) -> float | None:
    width = maps[0].shape[1]
    strip = max(round(_EDGE * width), 2)
    pictures = [area.of(parallax) for area, parallax in zip(areas, maps, strict=True)]
    sides = {
        "left": (slice(strip), areas[1].left - areas[0].left),
        "right": (slice(-strip, None), areas[1].right - areas[0].right),
    }
    found = []
    for columns, window in sides.values():
        values = np.concatenate([picture[:, columns].ravel() for picture in pictures])
        matched = values[np.isfinite(values)]
        if matched.size >= 0.05 * values.size:
            # A floating window brings the frame forward, and only what is in front of it is cut off.
            found.append(float(np.percentile(matched, 10)) - min(100 * window / width, 0))
    return min(found, default=None)
