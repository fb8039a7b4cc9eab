"""The 95% interval of a sequence score, allowing for the likeness of neighbouring frames.

The slowest cosine components of the frames' influence on the score are nearly independent, and
their mean square estimates the long-run variance. SciPy has the DCT and Student's t, but
importing it would cost every run a fifth of a second.
"""

from __future__ import annotations

import functools
import math

import numpy as np

from ..frames import Array

FEWEST_FRAMES = 8


def score_interval(score: float, influence: Array, *, bounded: bool) -> tuple[float, float] | None:
    frames = influence.size
    if frames < FEWEST_FRAMES:
        return None
    freedom = max(3, round(math.sqrt(frames) / 2.5))
    standard_error = math.sqrt(float(np.mean(cosine_terms(influence, freedom) ** 2)) / frames)
    half_width = student_t975(freedom) * standard_error
    if half_width == 0 or (bounded and abs(score) >= 1):
        return score, score
    if not bounded:
        return score - half_width, score + half_width
    z, half_width = math.atanh(score), half_width / (1 - score**2)
    return min(math.tanh(z - half_width), score), max(math.tanh(z + half_width), score)


def cosine_terms(series: Array, count: int) -> Array:
    """Coefficients 1 to `count` of the orthonormal DCT-II."""
    size, k = series.size, np.arange(1, count + 1)
    terms: Array = (np.fft.rfft(series, 2 * size)[k] * np.exp(-0.5j * np.pi * k / size)).real
    return terms * math.sqrt(2 / size)


@functools.cache
def student_t975(freedom: int) -> float:
    """By bisection on the angle atan(t / sqrt(freedom)), in which the distribution is a finite sum."""
    low, high = 0.0, math.pi / 2
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if _probability_within(middle, freedom) < 0.95 else (low, middle)
    return math.sqrt(freedom) * math.tan(low)


def _probability_within(angle: float, freedom: int) -> float:
    odd, cosine = freedom % 2, math.cos(angle)
    term, total = cosine**odd, 0.0
    for power in range(odd, freedom - 1, 2):
        total += term
        term *= cosine**2 * (power + 1) / (power + 2)
    return 2 / math.pi * (angle + math.sin(angle) * total) if odd else math.sin(angle) * total
