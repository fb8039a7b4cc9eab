"""One view's quality (eq. 2-8): the share of wavelet coefficients whose error is visible."""

from __future__ import annotations

import functools
import math

import numpy as np
import pywt

from vqpipe.frames import Array

LEVELS = 4
PIXELS_PER_DEGREE = 32
#: For each kind of band: g of eq. 3, and the amplitudes A of Table 1 at levels 1 to 4.
_BANDS = {
    "approximation": (1.501, (0.62171, 0.34537, 0.18004, 0.09140)),
    "straight": (1.0, (0.67234, 0.41317, 0.22727, 0.11792)),
    "diagonal": (0.534, (0.72709, 0.49428, 0.28688, 0.15214)),
}
_A, _K, _F0 = 0.495, 0.466, 0.401


def watson_threshold(level: int, band: str) -> float:
    """Eq. 2, with Watson's k where the paper misprints l."""
    g, amplitudes = _BANDS[band]
    return float(2 * _A * 10 ** (_K * math.log10(2**level * _F0 * g / PIXELS_PER_DEGREE) ** 2) / amplitudes[level - 1])


@functools.cache
def band_weight(level: int) -> float:
    """Eq. 5: the mean of the contrast sensitivity (eq. 4) over the level's octave."""
    nodes, weights = np.polynomial.legendre.leggauss(32)
    f = PIXELS_PER_DEGREE / 2 ** (level + 1) * (1.5 + nodes / 2)
    return float((weights * 2.6 * (0.0192 + 0.114 * f) * np.exp(-((0.114 * f) ** 1.1))).sum() / 2)


def view_quality(f: Array, h: Array) -> float:
    """Eq. 8, from samples of 0 to 255."""
    # The transform is linear, so eq. 6 needs only that of the error.
    approximation = np.subtract(f, h, dtype=np.float64)
    weights, shares = [], []
    for level in range(1, LEVELS + 1):
        approximation, details = pywt.dwt2(approximation, "bior4.4", mode="symmetric")
        for errors, band in zip(details, ("straight", "straight", "diagonal"), strict=True):
            weights.append(band_weight(level))
            shares.append(_visible_share(errors, watson_threshold(level, band)))
    weights.append(1.0)
    shares.append(_visible_share(approximation, watson_threshold(LEVELS, "approximation")))
    return math.log2(6 + np.average(shares, weights=weights))


def _visible_share(errors: Array, threshold: float) -> float:
    """Eq. 7."""
    return float(np.count_nonzero(np.abs(errors) > threshold) / errors.size)
