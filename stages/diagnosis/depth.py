"""The parallax of every pixel, and the depth budget that it shows."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from vqpipe.frames import Array, View

from ..maps.matching.matcher import match
from .matches import Matches, vertical_terms
from .pictures import Area, dense_size, grey, local_range, picture_area, rescaled, size_of

#: The search goes this far beyond the matched points, and at most this far from their middle, in widths.
_MARGIN, _WIDEST = 0.04, 0.16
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
    middle = round((low + high) / 2)
    reach = min((high - low) / 2 + _MARGIN * width, _WIDEST * width)
    # Padding on opposite sides centres the search on the scene, and loses none of the picture's edge.
    pads = (max(middle, 0), max(-middle, 0)), (max(-middle, 0), max(middle, 0))
    padded = [np.pad(picture, ((0, 0), pad), "edge") for picture, pad in zip((left, right), pads, strict=True)]
    disparities = match(padded[0], padded[1], reach=max(round(reach), 1), max_width=padded[0].shape[1])
    maps = []
    for eye, sign in enumerate((1, -1)):
        parallax = middle - disparities[eye][:, pads[eye][0] : pads[eye][0] + width]
        own, other = areas[eye], areas[1 - eye]
        partner = np.arange(width) + sign * parallax
        seen = np.zeros(parallax.shape, bool)
        own.of(seen)[:] = own.of((partner >= other.left) & (partner < other.right))
        maps.append(np.where(seen, parallax * np.float32(100 / width), np.float32(np.nan)))
    return maps[0], maps[1]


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
