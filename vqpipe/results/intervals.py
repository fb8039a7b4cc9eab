"""The 95% interval of a sequence score, or of the difference of two. docs/intervals.md states the method.

Neighbouring frames are alike, but the slowest cosine components of their influence on the score
are nearly independent. The score's own error is the component of frequency zero, so its variance
is extrapolated from theirs. SciPy has the DCT and Student's t, but importing it would cost every
run a fifth of a second.
"""

from __future__ import annotations

import functools
import math
from typing import NamedTuple, TypeAlias

import numpy as np

from ..frames import Array

Interval: TypeAlias = tuple[float, float]

FEWEST_FRAMES = 8
#: A shorter run can lie within one slow swing of the footage, and show no sign of it.
FEWEST_TRUSTED_FRAMES = 100

_MOST_TERMS = 24
_CORNERS = 12
#: Below this corner, frames stay alike for more than a fifth of the run.
_LOW_CORNER = 5


class Margin(NamedTuple):
    half_width: float
    #: False if the run is too short to show how slowly its frames vary. The interval may then be too narrow.
    trusted: bool


def margin(influence: Array) -> Margin:
    """The 97.5% point of a score's error, from the influence on that score of `FEWEST_FRAMES` or more."""
    frames = influence.size
    q = min(frames // 2, _MOST_TERMS)
    terms = cosine_terms(influence, q)
    largest = float(np.abs(terms).max())
    if largest == 0:
        return Margin(0.0, trusted=True)
    corners, prior, g = _spectra(q)
    s = np.sqrt(np.mean((terms / largest) ** 2 / g, axis=1))
    posterior = prior * np.prod(g, axis=1) ** -0.5 * s**-q
    posterior /= posterior.sum()
    half_width = mixture_t975(posterior.tolist(), s.tolist(), q) * largest / math.sqrt(frames)
    trusted = frames >= FEWEST_TRUSTED_FRAMES and posterior[corners < _LOW_CORNER].sum() < 0.5
    return Margin(half_width, bool(trusted))


@functools.cache
def _spectra(q: int) -> tuple[Array, Array, Array]:
    """Each model's corner, its prior, and its variances of terms 1 to q, which fall above the corner."""
    corners = np.append(np.geomspace(2, 8 * q, _CORNERS), np.inf)
    prior = np.append(np.full(_CORNERS, 0.5 / _CORNERS), 0.5)
    return corners, prior, 1 / (1 + (np.pi * np.arange(1, q + 1) / corners[:, None]) ** 2)


def score_interval(score: float, half_width: float, scale: Interval, *, bounded: bool) -> Interval:
    """Fisher-Z for a score `bounded` by ±1, and symmetric otherwise. Neither passes the ends of `scale`."""
    if half_width == 0 or (bounded and abs(score) >= 1):
        return score, score
    if bounded:
        z, z_width = math.atanh(score), half_width / (1 - score**2)
        low, high = math.tanh(z - z_width), math.tanh(z + z_width)
    else:
        low, high = score - half_width, score + half_width
    return min(max(low, scale[0]), score), max(min(high, scale[1]), score)


def difference_interval(difference: float, half_width: float, scale: Interval) -> Interval:
    """Symmetric, and within what two scores on `scale` can differ by."""
    span = scale[1] - scale[0]
    return score_interval(difference, half_width, (-span, span), bounded=False)


def cosine_terms(series: Array, count: int) -> Array:
    """Coefficients 1 to `count` of the orthonormal DCT-II."""
    size, k = series.size, np.arange(1, count + 1)
    terms: Array = (np.fft.rfft(series, 2 * size)[k] * np.exp(-0.5j * np.pi * k / size)).real
    return terms * math.sqrt(2 / size)


def mixture_t975(weights: list[float], scales: list[float], freedom: int) -> float:
    """The 97.5% point of a mixture of scaled Student's t distributions.

    The probability within ±h is concave in h, so Newton's method climbs to it from below and cannot overshoot.
    """
    peak = math.gamma((freedom + 1) / 2) / math.gamma(freedom / 2) / math.sqrt(math.pi * freedom)
    # A model that the data rule out would only slow the climb.
    parts = [(weight, scale) for weight, scale in zip(weights, scales, strict=True) if weight > 1e-14]
    h = 1.96 * min(scale for _, scale in parts)
    while True:
        shortfall, slope = 0.95, 0.0
        for weight, scale in parts:
            t = h / scale
            shortfall -= weight * _probability_within(t, freedom)
            slope += weight * 2 * peak * math.pow(1 + t * t / freedom, -(freedom + 1) / 2) / scale
        h += shortfall / slope
        if not shortfall > 1e-7:
            return h


def _probability_within(t: float, freedom: int) -> float:
    """Of Student's distribution, which is a finite sum in the angle atan(t / sqrt(freedom))."""
    angle = math.atan(t / math.sqrt(freedom))
    odd, cosine = freedom % 2, math.cos(angle)
    term, total = cosine**odd, 0.0
    for power in range(odd, freedom - 1, 2):
        total += term
        term *= cosine**2 * (power + 1) / (power + 2)
    return 2 / math.pi * (angle + math.sin(angle) * total) if odd else math.sin(angle) * total
