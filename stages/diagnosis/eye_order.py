"""Evidence of which eye is which. None of it uses the sign of parallax, which convergence can set at will.

Each measure is positive for eyes in the right order, and changes its sign when they are swapped.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from vqpipe.frames import Array, View

from .depth import levelled
from .matches import Matches, centred, robust_fit
from .motion import Motion
from .pictures import rgb, size_of

#: A step in parallax is measured between pixels this far to each side, and must be at least this high.
_SIDE, _LOWEST_STEP = 3, 1.5
#: The contour is looked for this far to each side of the step.
_SEARCH = 10
#: Colours that differ by this share of white are a mismatch, or a full edge.
_DIFFERENT = 0.08
#: Steps within a square of this size mostly lie on one contour, and vote together.
_CELL = 16
#: The variance that is granted to chance in any picture. Without it, a few mistakes that agree would look certain.
_DOUBT = 10


class _Steps(NamedTuple):
    """Places in the left view where parallax falls from left to right, so that the right view lacks a band."""

    rows: Array
    columns: Array
    #: The parallax of the surface on each side, in pixels.
    before: Array
    after: Array
    #: The column of the right view at which the two surfaces meet.
    seams: Array


def occlusion_evidence(views: Sequence[View], matches: Matches, maps: Sequence[Array]) -> float:
    """In standard deviations: whether the bands that only one eye sees belong to the farther surface.

    A true left eye sees more background on the left of an object, so the object's contour ends the band on the
    right. In a right eye that is taken for a left one, the contour is at the band's other end.
    """
    size = size_of(maps[0])
    left, right = rgb(views[0], size), levelled(rgb(views[1], size), matches)
    right = cv2.transform(right, np.diag(np.divide(cv2.mean(left)[:3], np.fmax(cv2.mean(right)[:3], 0.01))))
    left, right = cv2.blur(left, (1, 3)), cv2.blur(right, (1, 3))
    in_left, in_right = (parallax * np.float32(size[0] / 100) for parallax in maps)
    cells = np.zeros((size[1] // _CELL + 1, size[0] // _CELL + 1))
    steps = _steps(in_left)
    np.add.at(cells, (steps.rows // _CELL, steps.columns // _CELL), _votes(left, right, steps))
    # In a mirror, the right eye is a left eye.
    steps = _steps(in_right[:, ::-1])
    votes = _votes(cv2.flip(right, 1), cv2.flip(left, 1), steps)
    np.add.at(cells, (steps.rows // _CELL, (size[0] - 1 - steps.columns) // _CELL), votes)
    # The power keeps a few crowded cells from outvoting the rest.
    weights = np.abs(cells) ** 0.7
    return float((np.sign(cells) * weights).sum() / np.sqrt((weights**2).sum() + _DOUBT))


def _steps(parallax: Array) -> _Steps:
    width = parallax.shape[1]
    matched, columns = np.isfinite(parallax), np.arange(width, dtype=np.int16)
    previous = np.maximum.accumulate(np.where(matched, columns, 0), axis=1)[:, : -2 * _SIDE]
    following = np.minimum.accumulate(np.where(matched, columns, width - 1)[:, ::-1], axis=1)[:, ::-1][:, 2 * _SIDE :]
    before, after = np.take_along_axis(parallax, previous, 1), np.take_along_axis(parallax, following, 1)
    # An unmatched stretch that is much wider than the step is a failure to match, and no occlusion.
    is_step = (before - after >= _LOWEST_STEP) & (following - previous <= before - after + 2 * _SIDE + 8)
    rows, ends = np.nonzero(np.diff(is_step, prepend=False, append=False))
    middles = rows[::2], (ends[::2] + ends[1::2] - 1) // 2
    seams = (previous[middles] + before[middles] + following[middles] + after[middles]) / 2
    return _Steps(middles[0], middles[1] + _SIDE, before[middles], after[middles], np.rint(seams))


def _votes(left: Array, right: Array, steps: _Steps) -> Array:
    """From -1 to 1 for each step."""
    if not steps.rows.size:
        return np.zeros(0)

    def colours(picture: Array, columns: Array) -> Array:
        rows = np.broadcast_to(steps.rows[:, None], columns.shape).astype(np.float32)
        return cv2.remap(picture, columns.astype(np.float32), rows, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)

    def edges(line: Array) -> Array:
        return _unlikeness(line[:, 3:], line[:, :-3])

    columns = steps.seams[:, None] + np.arange(-_SEARCH, _SEARCH + 1)
    seen = colours(right, columns)
    as_before, as_after = (colours(left, columns - side[:, None]) for side in (steps.before, steps.after))
    # The seam is likely where one surface stops matching and the other starts, and where there is an edge.
    unlike_before, unlike_after = _unlikeness(seen, as_before), _unlikeness(seen, as_after)
    cost = np.cumsum(unlike_before - unlike_after, axis=1)[:, 1:-2]
    cost -= cost.min(axis=1, keepdims=True)
    likelihood = np.exp(3 * edges(seen) - 2 * cost)
    contour = 2 * (likelihood * (edges(as_after) - edges(as_before))).sum(axis=1) / likelihood.sum(axis=1)

    # The band also has the colour of the surface that it belongs to.
    seam = columns[:, :1] + likelihood.argmax(axis=1)[:, None] + 1.5
    beside = np.array([1.5, 2.5, 3.5])
    across = (steps.before - steps.after)[:, None] * np.array([0.3, 0.5, 0.7])
    band = colours(left, seam - steps.before[:, None] + across).mean(axis=1)
    surface_before, surface_after = (colours(right, seam + side * beside).mean(axis=1) for side in (-1, 1))
    to_before, to_after = np.abs(band - surface_before).mean(axis=1), np.abs(band - surface_after).mean(axis=1)
    likeness = 2 * (to_after - to_before) / (to_after + to_before + _DIFFERENT / 2)

    # Many steps are the matcher's mistakes. A true one is high, has a sharp seam between surfaces of different
    # colours, and matches well on both sides.
    trust = (
        np.interp(steps.before - steps.after, (_LOWEST_STEP, 5), (0, 1))
        * np.interp(np.minimum(cost[:, 0], cost[:, -1]), (0, 2), (0.2, 1))
        * np.interp(np.abs(surface_before - surface_after).mean(axis=1), (_DIFFERENT / 4, 2 * _DIFFERENT), (0, 1))
        * np.interp(np.where(columns < seam, unlike_before, unlike_after).mean(axis=1), (0.3, 0.6), (1, 0))
    )
    votes: Array = trust * (contour.clip(-1, 1) + likeness.clip(-1, 1)) / 2
    return votes


def _unlikeness(a: Array, b: Array) -> Array:
    """From 0 to 1."""
    difference = np.abs(a - b)
    total: Array = difference[..., 0] + difference[..., 1] + difference[..., 2]
    return np.minimum(total / (3 * _DIFFERENT), 1)


def ground_evidence(parallax: Array) -> float:
    """The share of the picture where lower is nearer, less the share where it is farther."""
    apart = max(len(parallax) // 24, 1)
    rise = parallax[:-apart] - parallax[apart:]
    return (np.count_nonzero(rise > 0.08) - np.count_nonzero(rise < -0.08)) / max(int(np.isfinite(rise).sum()), 1)


def looming_evidence(motion: Motion) -> float | None:
    """1 or -1: whether what parallax calls nearer also grows faster as the camera travels.

    None unless the camera moves along its axis, since a sideways move with a pan can mimic either order.
    """
    matches = motion.matches
    x, y = centred(matches.left, matches.size)
    far, near = np.percentile(matches.parallax, (98, 2))
    if far - near < 0.005 * matches.size[0]:
        return None
    nearness, one, zero = (far - matches.parallax) / (far - near), np.ones_like(x), np.zeros_like(x)
    # Growth, and growth with nearness; then moves across and down, and the camera's pan, tilt and roll.
    across = [x, x * nearness, nearness, zero, one, zero, -y]
    down = [y, y * nearness, zero, nearness, zero, one, x]
    terms = np.vstack([np.column_stack(across), np.column_stack(down)])
    fit = robust_fit(terms, motion.velocity.T.ravel() / matches.size[0] * 1000, np.ones(len(terms)))
    at_far, gain = fit.coefficients[:2]
    at_near = at_far + gain
    # Perspective makes a pan or a tilt stretch the picture a little, too.
    if abs(gain) < max(25 * fit.errors[1], 5, 0.7 * math.hypot(*fit.coefficients[4:6])):
        return None
    # The farthest things hardly grow at all. Any other outcome is the work of a zoom, or of things that move.
    if min(abs(at_near), abs(at_far)) > max(abs(at_near), abs(at_far)) / 3:
        return None
    return 1.0 if abs(at_near) > abs(at_far) else -1.0
