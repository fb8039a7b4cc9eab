"""Gabor energy: how strongly each place in a view stimulates its eye (Chen et al., 2013)."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from vqpipe.frames import Array
from vqpipe.native.fast_forms import fast_form_of
from vqpipe.native.kernel import Output, kernel
from vqpipe.native.lanes import SINGLES, aligned_zeros, norms, prefetch, singles, store, whole_singles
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
    columns = whole_singles(width)
    padded = np.zeros((height, columns + 2 * REACH), np.float32)
    padded[:, REACH : REACH + width] = view
    energy = np.empty((height, columns), np.float32)
    _energy(padded, aligned_zeros(((height + 2 * REACH) * _KINDS * SINGLES,), np.float32), energy)
    return energy[:, :width]


def _half(taps: Array) -> Array:
    """From the centre outwards. The other half is the same, or its negative."""
    return taps[REACH:].astype(np.float32)


_SLANTED = RADIANS_PER_PIXEL * math.sqrt(0.5)
_KINDS = 6
_GAUSSIAN = _half(_ENVELOPE)
_COS, _SIN = (_half(_ENVELOPE * wave(RADIANS_PER_PIXEL * _OFFSETS)) for wave in (np.cos, np.sin))
_SLANTED_COS, _SLANTED_SIN = (_half(_ENVELOPE * wave(_SLANTED * _OFFSETS)) for wave in (np.cos, np.sin))
_MEAN, _SLANTED_MEAN = (float(_wave(degrees).mean().real) for degrees in (0, 45))
_GAIN, _SLANTED_GAIN = (float(1 / np.linalg.norm(_wave(degrees) - _wave(degrees).mean())) for degrees in (0, 45))


@kernel
def _energy(padded: Array, strip: Output, out: Output) -> None:
    """A few columns at a time are filtered across, by six kinds of taps side by side in `strip`, and then down."""
    for x in range(0, out.shape[1], SINGLES):
        for y in range(out.shape[0]):
            prefetch(row(padded, y + 8), x + 2 * REACH + SINGLES - 1)
            _filter_across(row(padded, y), x + REACH, strip, (y + REACH) * _KINDS)
        for y in range(out.shape[0]):
            prefetch(row(out, y + 4), x)
            store(row(out, y), x, _filter_down(strip, (y + REACH) * _KINDS))


@inlined
def _filter_across(samples: Array, x: int, strip: Array, place: int) -> None:
    box = gaussian = cos = slanted_cos = singles(samples, x)  # Every even filter has 1 at its centre.
    sin = slanted_sin = box * 0
    for k in range(1, REACH + 1):
        right, left = singles(samples, x + k), singles(samples, x - k)
        even, odd = right + left, right - left
        box, gaussian = box + even, gaussian + _GAUSSIAN[k] * even
        cos, sin = cos + _COS[k] * even, sin + _SIN[k] * odd
        slanted_cos, slanted_sin = slanted_cos + _SLANTED_COS[k] * even, slanted_sin + _SLANTED_SIN[k] * odd
    for kind, values in enumerate((box, gaussian, cos, sin, slanted_cos, slanted_sin)):
        store(strip, (place + kind) * SINGLES, values)


@inlined
def _filter_down(strip: Array, place: int) -> Any:
    """Each sum is named after its taps across and its taps down. One loop keeps all nine going at once."""
    box, gaussian_cos, cos_gaussian, sin_gaussian, cos_cos, sin_cos = _kinds(strip, place)
    gaussian_sin = cos_sin = sin_sin = box * 0
    for k in range(1, REACH + 1):
        a, b = _kinds(strip, place + k * _KINDS), _kinds(strip, place - k * _KINDS)
        box = box + (a[0] + b[0])
        gaussian_cos, gaussian_sin = gaussian_cos + _COS[k] * (a[1] + b[1]), gaussian_sin + _SIN[k] * (a[1] - b[1])
        cos_gaussian = cos_gaussian + _GAUSSIAN[k] * (a[2] + b[2])
        sin_gaussian = sin_gaussian + _GAUSSIAN[k] * (a[3] + b[3])
        cos_cos, cos_sin = cos_cos + _SLANTED_COS[k] * (a[4] + b[4]), cos_sin + _SLANTED_SIN[k] * (a[4] - b[4])
        sin_cos, sin_sin = sin_cos + _SLANTED_COS[k] * (a[5] + b[5]), sin_sin + _SLANTED_SIN[k] * (a[5] - b[5])
    straight = norms(gaussian_cos - _MEAN * box, gaussian_sin) + norms(cos_gaussian - _MEAN * box, sin_gaussian)
    real = cos_cos - _SLANTED_MEAN * box
    slanted = norms(real - sin_sin, cos_sin + sin_cos) + norms(real + sin_sin, cos_sin - sin_cos)
    return _GAIN * straight + _SLANTED_GAIN * slanted


@inlined
def _kinds(strip: Array, place: int) -> tuple[Any, ...]:
    x = place * SINGLES
    first = singles(strip, x), singles(strip, x + SINGLES), singles(strip, x + 2 * SINGLES)
    return (*first, singles(strip, x + 3 * SINGLES), singles(strip, x + 4 * SINGLES), singles(strip, x + 5 * SINGLES))
