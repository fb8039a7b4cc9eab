"""Gabor energy: how strongly each place in a view stimulates its eye (Chen et al., 2013)."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from vqpipe.frames import Array
from vqpipe.native.fast_forms import fast_form_of
from vqpipe.native.kernel import Output, kernel
from vqpipe.native.lanes import LANES, lanes, norms, store, whole_lanes
from vqpipe.native.primitives import inlined, row

SIGMA, RADIANS_PER_PIXEL, REACH = 5.910729, 0.5919476, 18
_OFFSETS = np.arange(-REACH, REACH + 1)
_ENVELOPE = np.exp(-(_OFFSETS**2) / (2 * SIGMA**2))


def _wave(degrees: float) -> Array:
    """A Gabor filter, before its mean is taken away and it is scaled."""
    t = math.radians(degrees)
    across, down = (_ENVELOPE * np.exp(1j * RADIANS_PER_PIXEL * _OFFSETS * part) for part in (math.cos(t), math.sin(t)))
    return np.outer(down, across)


def plain_gabor_energy(view: Array) -> Array:
    """The sum of the responses' magnitudes at four angles, with zeros outside the view."""
    from scipy.signal import fftconvolve

    energy = np.zeros(view.shape)
    for degrees in (0, 45, 90, 135):
        gabor = _wave(degrees) - _wave(degrees).mean()
        energy += np.abs(fftconvolve(view.astype(np.float64), gabor / np.linalg.norm(gabor), mode="same"))
    return energy.astype(np.float32)


@fast_form_of(plain_gabor_energy, tolerance=1e-5)
def gabor_energy(view: Array) -> Array:
    """Each filter is a product of a column and a row, less a constant. Both diagonals are made of the same parts."""
    height, width = view.shape
    columns = whole_lanes(width)
    padded = np.zeros((height + 2 * REACH, columns), np.float32)
    padded[REACH:-REACH, :width] = view
    energy = np.empty((height, columns), np.float32)
    _energy(padded, np.zeros((6, columns + 2 * REACH), np.float32), energy)
    return energy[:, :width]


def _half(taps: Array) -> Array:
    """From the centre outwards. The other half is the same, or its negative."""
    return taps[REACH:].astype(np.float32)


_SLANTED = RADIANS_PER_PIXEL * math.sqrt(0.5)
_GAUSSIAN, _BOX = _half(_ENVELOPE), _half(np.ones(_OFFSETS.size))
_COS, _SIN = (_half(_ENVELOPE * wave(RADIANS_PER_PIXEL * _OFFSETS)) for wave in (np.cos, np.sin))
_SLANTED_COS, _SLANTED_SIN = (_half(_ENVELOPE * wave(_SLANTED * _OFFSETS)) for wave in (np.cos, np.sin))
_MEAN, _SLANTED_MEAN = (float(_wave(degrees).mean().real) for degrees in (0, 45))
_GAIN, _SLANTED_GAIN = (float(1 / np.linalg.norm(_wave(degrees) - _wave(degrees).mean())) for degrees in (0, 45))


@kernel
def _energy(padded: Array, filtered: Output, out: Output) -> None:
    """The rows of `filtered` take the view filtered downwards by each kind of taps, between margins of zeros."""
    gaussian, cos, sin = row(filtered, 0), row(filtered, 1), row(filtered, 2)
    slanted_cos, slanted_sin, box = row(filtered, 3), row(filtered, 4), row(filtered, 5)
    for y in range(out.shape[0]):
        for x in range(0, out.shape[1], LANES):
            centre = lanes(row(padded, y + REACH), x)
            g = c = sc = b = centre  # Every even filter has 1 at its centre.
            s = ss = centre * 0
            for k in range(1, REACH + 1):
                below, above = lanes(row(padded, y + REACH + k), x), lanes(row(padded, y + REACH - k), x)
                even, odd = below + above, below - above
                g, c, sc, b = g + _GAUSSIAN[k] * even, c + _COS[k] * even, sc + _SLANTED_COS[k] * even, b + even
                s, ss = s + _SIN[k] * odd, ss + _SLANTED_SIN[k] * odd
            for target, values in ((gaussian, g), (cos, c), (sin, s), (slanted_cos, sc), (slanted_sin, ss), (box, b)):
                store(target, x + REACH, values)
        for x in range(0, out.shape[1], LANES):
            total, _ = _along(box, x, _BOX, _BOX)
            real, imaginary = _along(gaussian, x, _COS, _SIN)
            straight = norms(real - _MEAN * total, imaginary)
            real, imaginary = _along(cos, x, _GAUSSIAN, _BOX)[0], _along(sin, x, _GAUSSIAN, _BOX)[0]
            straight = straight + norms(real - _MEAN * total, imaginary)
            cos_cos, cos_sin = _along(slanted_cos, x, _SLANTED_COS, _SLANTED_SIN)
            sin_cos, sin_sin = _along(slanted_sin, x, _SLANTED_COS, _SLANTED_SIN)
            real = cos_cos - _SLANTED_MEAN * total
            slanted = norms(real - sin_sin, cos_sin + sin_cos) + norms(real + sin_sin, cos_sin - sin_cos)
            store(row(out, y), x, _GAIN * straight + _SLANTED_GAIN * slanted)


@inlined
def _along(samples: Array, x: int, even_taps: Array, odd_taps: Array) -> tuple[Any, Any]:
    """The responses of a row to an even filter and to an odd one. The compiler drops one that goes unused."""
    even = lanes(samples, x + REACH)
    odd = even * 0
    for k in range(1, REACH + 1):
        right, left = lanes(samples, x + REACH + k), lanes(samples, x + REACH - k)
        even, odd = even + even_taps[k] * (right + left), odd + odd_taps[k] * (right - left)
    return even, odd
