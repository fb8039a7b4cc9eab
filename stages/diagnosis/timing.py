"""Whether the eyes show the same instant.

Cameras in step see a point at the same height, apart from what the vertical fit explains. If the right one is
late, each point is off by the delay times its own vertical speed.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from vqpipe.frames import Frame, View

from ..cuts.detection import REACH, is_cut
from .eye_order import looming_evidence
from .matches import FEWEST, Matches, match_views, robust_fit, vertical_terms
from .motion import Motion, track

#: A time shift is given only if its standard error is below this, in frames.
_FINEST = 0.025
#: Fast motion, in % of the width a frame, and a loose vertical fit, in widths.
_FAST, _LOOSE = 0.5, 0.0005

#: The two eyes of each frame that is near and in the same shot, by its distance.
Views = Mapping[int, Sequence[View]]


class Timing(NamedTuple):
    shift: float | None = None
    speed: float | None = None
    looming: float | None = None


def timing(frame: Frame, matches: Matches) -> Timing:
    """`matches` are the frame's own."""
    first, last = 0 if is_cut(frame) else -REACH, 0 if is_cut(frame, 1) else REACH
    views = {n: each.source for n, each in {0: frame, **frame.neighbours}.items() if first <= n <= last}
    step = 1 if 1 in views else -1
    motion = track(matches, views[0][0], views[step][0], step) if step in views else None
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
        if abs(rest) < 0.1:
            return whole + rest if error < _FINEST else None
        # Speed and parallax share the noise of one frame, and that alone can make a small shift.
        if abs(rest) < 0.3 and abs(rest) < 9 * error:
            return None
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
    return track(matches, views[n][0], views[n + step][0], step)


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
