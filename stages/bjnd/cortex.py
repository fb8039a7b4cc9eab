"""Daly's contrast sensitivity and cortex transform. p is in cycles per pixel, and theta in radians."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

import numpy as np

from vqpipe.frames import Array

PIXELS_PER_DEGREE = 32
DISTANCE_METRES = 0.5
ADAPTATION_CANDELAS = 30
RINGS, FANS = 5, 6


def contrast_sensitivity(p: Array, theta: Array, pixels: int) -> Array:
    area = pixels / PIXELS_PER_DEGREE**2
    a = 0.801 * (1 + 0.7 / ADAPTATION_CANDELAS) ** -0.2
    b = 0.3 * (1 + 100 / ADAPTATION_CANDELAS) ** 0.15

    def s1(c: Array) -> Array:
        size_term = ((3.23 * (c**2 * area) ** -0.3) ** 5 + 1) ** -0.2
        value: Array = size_term * 0.9 * a * c * np.exp(-0.9 * b * c) * np.sqrt(1 + 0.06 * np.exp(0.9 * b * c))
        return value

    c = np.where(p > 0, p, 1) * PIXELS_PER_DEGREE
    accommodation, obliqueness = 0.856 * DISTANCE_METRES**0.14, 0.11 * np.cos(4 * theta) + 0.89
    return np.where(p > 0, 250 * np.minimum(s1(c / (accommodation * obliqueness)), s1(c)), 0)


def mesa(p: Array, k: int) -> Array:
    """A low-pass that falls from 1 at (2/3) 2^-k to 0 at (4/3) 2^-k."""
    return _raised_cosine(p * 2**k * 1.5 - 1)


def cortex_filters(p: Array, theta: Array) -> Iterator[Array]:
    """Five rings by six fans, then the base band. Together they make mesa_0."""
    base = np.where(p < 1 / 24, np.exp(-((72 * p) ** 2) / 2), 0)
    width = math.pi / FANS
    # The distance from each fan's centre, with opposite directions the same.
    fans = [_raised_cosine(np.abs((theta - n * width) % math.pi - math.pi / 2) / width) for n in range(FANS)]
    for outer, inner in itertools.pairwise([*(mesa(p, k) for k in range(RINGS)), base]):
        ring = outer - inner
        yield from (ring * fan for fan in fans)
    yield base


def _raised_cosine(x: Array) -> Array:
    """1 up to x = 0, and 0 from x = 1."""
    value: Array = (1 + np.cos(np.pi * np.clip(x, 0, 1))) / 2
    return value
