"""The parallax of every pixel, and the depth budget that it shows."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from vqpipe.frames import Array, View

from ..maps.matching.matcher import partners
from .matches import Matches, vertical_terms
from .pictures import Area, dense_size, grey, local_range, picture_area, rescaled, size_of

#: The search goes this far beyond the matched points, and at most this far from their middle, in widths.
_MARGIN, _WIDEST = 0.035, 0.16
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
    right = cv2.convertScaleAbs(right, alpha=cv2.mean(areas[0].of(left))[0] / max(cv2.mean(areas[1].of(right))[0], 1))
    low, high = np.percentile(matches.parallax[matches.fit.inliers], (1, 99)) * width / matches.size[0]
    middle, reach = (low + high) / 2, min((high - low) / 2 + _MARGIN * width, _WIDEST * width)
    least, count = round(middle - reach), 16 * math.ceil(reach / 8)
    # The matcher lets surfaces spread downwards, and more to one side. That would pass for evidence of the eyes'
    # order, so one eye is matched upside down and neither in a mirror, and what they disagree on is dropped.
    in_left = -_semi_global(left, right, 1 - least - count, count)
    in_right = _semi_global(right[::-1], left[::-1], least, count)[::-1]
    maps = []
    for eye, (own, other, direction) in enumerate(((in_left, in_right, 1), (in_right, in_left, -1))):
        index, inside = partners(own, direction)
        columns = np.arange(width) + direction * own
        agreed = inside & (np.abs(own - other.take(index)) <= 1)
        agreed &= (columns >= areas[1 - eye].left) & (columns < areas[1 - eye].right)
        parallax = np.full_like(own, np.nan)
        areas[eye].of(parallax)[:] = areas[eye].of(np.where(agreed, own * np.float32(100 / width), np.float32(np.nan)))
        maps.append(parallax)
    return maps[0], maps[1]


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
