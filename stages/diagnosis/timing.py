"""Whether the eyes show the same instant.

Cameras in step see a point at the same height, apart from what the vertical fit explains. If the right one is
late, each point is off by the delay times its own vertical speed.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import cv2
import numpy as np

from vqpipe.frames import Array, Frame, View

from ..cuts.detection import BLANK, REACH, is_cut
from ..cuts.thumbnails import thumbnail
from .matches import FEWEST, Matches, centred, match_views, robust_fit, vertical_terms
from .pictures import dense_size, grey, rescaled
from .points import follow

#: A time shift is given only if its standard error is below this, in frames.
_FINEST = 0.025
#: Fast motion, in % of the width a frame, and a loose vertical fit, in widths.
_FAST, _LOOSE = 0.5, 0.0005

#: The two eyes of each frame that is near and in the same shot, by its distance.
Views = Mapping[int, Sequence[View]]


class Motion(NamedTuple):
    """The matches that could be followed to a neighbouring frame of the left eye."""

    matches: Matches
    #: A row of (x, y) for each, in pixels a frame.
    velocity: Array

    @property
    def speed(self) -> float:
        """That of the faster points, in % of the width a frame."""
        return float(100 * np.percentile(np.hypot(*self.velocity.T), 90) / self.matches.size[0])


class Timing(NamedTuple):
    shift: float | None = None
    speed: float | None = None
    looming: float | None = None


def timing(frame: Frame, matches: Matches) -> Timing:
    """`matches` are the frame's own."""
    first, last = 0 if is_cut(frame) else -REACH, 0 if is_cut(frame, 1) else REACH
    views = {n: each.source for n, each in {0: frame, **frame.neighbours}.items() if first <= n <= last}
    step = 1 if 1 in views else -1
    motion = _motion(matches, views[0][0], views[step][0], step) if step in views else None
    if motion is None:
        return Timing()
    shift = _settled_shift(views, motion, 0, step)
    # Eyes that are several frames apart in fast motion match too badly to point the way, so the search starts there.
    if shift is None and motion.speed > _FAST and matches.fit.spread > _LOOSE * matches.size[0]:
        for whole in (2, -2):
            if shift is None:
                shift = _settled_shift(views, _paired(views, whole, step), whole, step)
    return Timing(shift, motion.speed, looming_evidence(motion))


def _settled_shift(views: Views, motion: Motion | None, whole: int, step: int) -> float | None:
    """Pairs the frames that each estimate suggests, until less than a frame of shift is left between them."""
    tried = set()
    while motion and (whole, step) not in tried and (estimate := _remaining_shift(motion)):
        tried.add((whole, step))
        rest, error = estimate
        # Motion is not quite straight, so an estimate holds only between the two frames that it was taken from.
        if abs(rest) < 0.15:
            return whole + rest if error < _FINEST else None
        if 0 < -rest * step < 0.7:
            # Noise shrinks an estimate. The one from the frame on the other side shrinks alike, and so corrects it.
            other = _paired(views, whole - step, -step)
            back, back_error = (other and _remaining_shift(other)) or (0.0, math.inf)
            if min(error, back_error) < _FINEST and 0.75 < (back - rest) * step < 1.15:
                return whole + rest / abs(back - rest)
            return whole + rest if error < _FINEST / 2 else None
        if abs(rest) < 4 * error:
            return None
        whole, step = whole + round(rest), -1 if rest > round(rest) else 1
        motion = _paired(views, whole, step)
    return None


def _paired(views: Views, whole: int, step: int) -> Motion | None:
    """Of a left frame that is matched with the right frame `whole` frames later."""
    n = min((n for n in views if n + step in views and n + whole in views), key=abs, default=None)
    if n is None or (matches := match_views(views[n][0], views[n + whole][1])) is None:
        return None
    return _motion(matches, views[n][0], views[n + step][0], step)


def _motion(matches: Matches, view: View, neighbour: View, step: int) -> Motion | None:
    size = dense_size(view)
    points = rescaled(matches.left, matches.size, size)
    found, _ = follow(grey(view, size), grey(neighbour, size), points)
    good = np.isfinite(found[:, 0])
    if good.sum() < FEWEST:
        return None
    return Motion(matches.subset(good), (found - points)[good] * np.divide(matches.size, size) / step)


def _remaining_shift(motion: Motion) -> tuple[float, float] | None:
    """The shift and its standard error. None unless enough points move up or down in their own way."""
    matches, fall = motion.matches, motion.velocity[:, 1]
    # A camera that is mounted too high also gives vertical parallax, which grows with the horizontal one.
    terms = np.column_stack([vertical_terms(matches.right, matches.size), matches.parallax / matches.size[0]])
    moving = np.abs(robust_fit(terms, fall, matches.uncertainty).residuals) > max(0.0008 * matches.size[0], 0.6)
    if moving.sum() < FEWEST:
        return None
    fit = robust_fit(np.column_stack([terms, -fall]), matches.vertical_parallax, matches.uncertainty)
    return float(fit.coefficients[-1]), float(fit.errors[-1])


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


def fall(previous: View, view: View) -> float | None:
    """How far the whole picture has moved down, in % of its height. None unless it moves as a whole, and slowly."""
    a, b = thumbnail(previous), thumbnail(view)
    if min(a.contrast, b.contrast) < BLANK:
        return None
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
