"""The perceptual image (eq. 7-9): at each pixel, the largest threshold elevation in any cortex band."""

from __future__ import annotations

import functools
import threading

import numpy as np
import scipy.fft

from vqpipe.frames import Array

from .cortex import contrast_sensitivity, cortex_filters

K1, K2, B = 0.0153, 392.5, 4
_STRIP_ROWS = 32
_building = threading.Lock()


def perceptual_image(y: Array) -> Array:
    """From single-precision luma of 0 to 255."""
    light = 0.1 + 99.9 * (y / 255) ** 2.2
    response = light / (light + (12.6 * light) ** 0.63)
    # The CSF drops the mean anyway, and without it single precision goes further.
    spectrum = scipy.fft.rfft2(response - response.mean())
    with _building:
        bands = _bands(*y.shape)
    largest = np.zeros(y.shape, np.float32)
    columns = np.zeros_like(spectrum)
    for first, last, gain in bands:
        columns[:, first:last] = scipy.fft.ifft(spectrum[:, first:last] * gain, axis=0, overwrite_x=True)
        for top in range(0, y.shape[0], _STRIP_ROWS):  # a strip stays in the cache
            rows = slice(top, top + _STRIP_ROWS)
            band = scipy.fft.irfft(columns[rows], y.shape[1], axis=1)  # eq. 7
            np.maximum(largest[rows], np.abs(band, out=band), out=largest[rows])  # eq. 9
        columns[:, first:last] = 0
    # Eq. 8 with s = 1. It is monotone, so it can follow the maximum.
    elevation: Array = (1 + (K1 * K2 * largest) ** B) ** (1 / B)
    return elevation


@functools.lru_cache(maxsize=1)
def _bands(height: int, width: int) -> list[tuple[int, int, Array]]:
    """Each band's filter times the CSF, cut to the columns of the spectrum in which it is not zero."""
    u, v = np.fft.rfftfreq(width), np.fft.fftfreq(height)[:, None]
    p, theta = np.hypot(u, v), np.arctan2(v, u)
    sensitivity = contrast_sensitivity(p, theta, height * width)
    bands = []
    for cortex in cortex_filters(p, theta):
        gain = (sensitivity * cortex).astype(np.float32)
        if (used := np.flatnonzero(gain.any(axis=0))).size:
            bands.append((int(used[0]), int(used[-1]) + 1, gain[:, used[0] : used[-1] + 1].copy()))
    return bands
