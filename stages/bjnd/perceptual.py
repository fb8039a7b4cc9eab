"""The perceptual image (eq. 7-9): at each pixel, the largest threshold elevation in any cortex band."""

from __future__ import annotations

import functools
import itertools
import threading
from collections.abc import Iterator
from typing import NamedTuple

import cv2
import numpy as np
import scipy.fft

from vqpipe.frames import Array, View
from vqpipe.native.fast_forms import fast_form_of
from vqpipe.native.kernel import Output, kernel
from vqpipe.native.lanes import (
    CACHE_LINE_BYTES,
    SINGLES,
    aligned_zeros,
    greater,
    prefetch,
    singles,
    store,
    transpose_tile,
    whole_singles,
)
from vqpipe.native.primitives import at, inlined, row

from ..common.eight_bit import divisor
from .cortex import contrast_sensitivity, cortex_filters
from .fourier import get, inverse_transform, put, transform_of

K1, K2 = 0.0153, 392.5
_building = threading.Lock()


def perceptual_image(view: View) -> Array:
    light = 0.1 + 99.9 * (np.arange(view.peak + 1) / divisor(view) / 255) ** 2.2
    table = (light / (light + (12.6 * light) ** 0.63)).astype(np.float32)
    response: Array = cv2.LUT(view.luma, table) if view.bit_depth == 8 else table.take(view.luma, mode="clip")
    response -= response.mean()  # The CSF drops the mean anyway, and without it single precision goes further.
    # Eq. 8 with s = 1 and b = 4 is (1 + (k1 k2 x)^4)^(1/4). It is monotone, so it can follow the maximum.
    x = largest_band_response(response)
    x *= K1 * K2
    np.square(np.square(x, out=x), out=x)
    x += 1
    elevation: Array = np.sqrt(np.sqrt(x, out=x), out=x)
    return elevation


class _Band(NamedTuple):
    """A cortex filter times the CSF, cut to the columns of the spectrum in which it is not zero."""

    columns: slice
    gain: Array


def plain_largest_band_response(picture: Array) -> Array:
    spectrum, largest = scipy.fft.rfft2(picture), np.zeros(picture.shape, np.float32)
    columns = np.zeros_like(spectrum)
    with _building:
        bands = _bands(*picture.shape)
    for used, gain in bands:
        columns[:, used] = scipy.fft.ifft(spectrum[:, used] * gain, axis=0, overwrite_x=True)
        for top in range(0, len(picture), 32):  # A strip of rows stays in the cache.
            band = scipy.fft.irfft(columns[top : top + 32], picture.shape[1], axis=1)  # eq. 7
            np.maximum(largest[top : top + 32], np.abs(band, out=band), out=largest[top : top + 32])  # eq. 9
        columns[:, used] = 0
    return largest


@functools.lru_cache(maxsize=1)
def _bands(height: int, width: int) -> list[_Band]:
    return list(_each_band(height, width))


def _each_band(height: int, width: int) -> Iterator[_Band]:
    u, v = np.fft.rfftfreq(width), np.fft.fftfreq(height)[:, None]
    p, theta = np.hypot(u, v), np.arctan2(v, u)
    sensitivity = contrast_sensitivity(p, theta, height * width)
    for cortex in cortex_filters(p, theta):
        gain = (sensitivity * cortex).astype(np.float32)
        if (used := np.flatnonzero(gain.any(axis=0))).size:
            columns = slice(int(used[0]), int(used[-1]) + 1)
            yield _Band(columns, gain[:, columns].copy())


@fast_form_of(plain_largest_band_response, tolerance=1e-5, shape=(150, 240))
def largest_band_response(picture: Array) -> Array:
    """The spectrum is cut into slices of `SINGLES` columns, which are stacked."""
    height, width = picture.shape
    down, across = transform_of(height), transform_of(width)
    if down is None or across is None:
        return plain_largest_band_response(picture)
    half = scipy.fft.rfft2(picture.astype(np.float32, copy=False), norm="forward")
    spectrum = aligned_zeros((whole_singles(half.shape[1]) // SINGLES * whole_singles(height), 2 * SINGLES), np.float32)
    _stack(half.view(np.float32), spectrum)
    with _building:
        bands = _stacked_bands(height, width)
    a, b = aligned_zeros((2, *spectrum.shape), np.float32)
    z, turned = aligned_zeros((width, 2 * SINGLES), np.float32), aligned_zeros((2 * SINGLES, 2 * SINGLES), np.float32)
    largest = aligned_zeros((whole_singles(height) // SINGLES * width, SINGLES), np.float32)
    nothing = _StackedBand(0, 0, bands[0].rows[:0], bands[0].gain[:0])
    for first, second in itertools.zip_longest(bands[::2], bands[1::2], fillvalue=nothing):
        _filter_columns(spectrum, *first, down.steps, down.roots, a)
        _filter_columns(spectrum, *second, down.steps, down.roots, b)
        extents = [first.start, first.stop, second.start, second.stop]
        _largest_in_rows(a, b, np.array(extents), across.steps, across.roots, turned, z, largest)
    in_columns = np.empty((whole_singles(height), whole_singles(width)), np.float32)
    _unstack(largest, across.places, turned, in_columns)
    return in_columns.take(down.places, axis=0)[:, :width]


class _StackedBand(NamedTuple):
    #: The rows of the stacked spectrum that hold its slices.
    start: int
    stop: int
    #: Those of them in which its gain is not all zero, and that gain.
    rows: Array
    gain: Array


@functools.lru_cache(maxsize=1)
def _stacked_bands(height: int, width: int) -> list[_StackedBand]:
    bands = []
    for columns, gain in _each_band(height, width):
        start = columns.start // SINGLES * whole_singles(height)
        padded = np.pad(gain, ((0, -height % SINGLES), (columns.start % SINGLES, -columns.stop % SINGLES)))
        stack = padded.reshape(len(padded), -1, SINGLES).swapaxes(0, 1).reshape(-1, SINGLES)
        used = np.flatnonzero(stack.any(axis=1))
        bands.append(_StackedBand(start, start + len(stack), start + used, stack[used]))
    return bands


@kernel
def _stack(half: Array, out: Output) -> None:
    """`half` has each real part beside its imaginary one."""
    height, columns = half.shape[0], half.shape[1] // 2
    for y in range(height):
        for left in range(0, columns, SINGLES):
            source, target = row(half, y), row(out, left * -(-height // SINGLES) + y)
            for n in range(min(SINGLES, columns - left)):
                target[n], target[np.uint64(SINGLES + n)] = at(source, 2 * (left + n)), at(source, 2 * (left + n) + 1)


@kernel
def _unstack(largest: Array, places: Array, tile: Output, out: Output) -> None:
    """Puts the columns in order, and the rows out of the lanes again."""
    for strip in range(len(out) // SINGLES):
        for left in range(0, places.size, SINGLES):
            for n in range(min(SINGLES, places.size - left)):
                store(row(tile, n), 0, singles(row(largest, strip * places.size + places[left + n]), 0))
            transpose_tile(tile, 0, 0, out, strip * SINGLES, left)


@kernel
def _filter_columns(
    spectrum: Array, start: int, stop: int, rows: Array, gain: Array, steps: Array, roots: Array, out: Output
) -> None:
    height, used, zeros = roots.shape[1], 0, singles(row(spectrum, 0), 0) * 0
    padded = -(-height // SINGLES) * SINGLES
    for number in range((stop - start) // padded):
        top = start + number * padded
        for n in range(top, top + height):
            if used < rows.size and rows[used] == n:
                (real, imaginary), factor = get(spectrum, n), singles(row(gain, used), 0)
                put(out, n, (factor * real, factor * imaginary))
                used += 1
            else:
                put(out, n, (zeros, zeros))
        inverse_transform(out, top, steps, roots)


@kernel
def _largest_in_rows(
    a: Array, b: Array, extents: Array, steps: Array, roots: Array, turned: Output, z: Output, largest: Output
) -> None:
    """Both bands are real, so the transform of a + i b has one in its real part and one in its imaginary part."""
    width = len(z)
    strips = len(largest) // width
    for strip in range(strips):
        for left in range(0, width // 2 + 1, SINGLES):
            top = left * strips + strip * SINGLES
            _turn(a, top, extents[0] <= top < extents[1], turned, 0)
            _turn(b, top, extents[2] <= top < extents[3], turned, SINGLES)
            for u in range(left, min(left + SINGLES, width // 2 + 1)):
                _fetch(a, top + SINGLES * strips + u - left, extents[1])
                _fetch(b, top + SINGLES * strips + u - left, extents[3])
                (a_real, a_imaginary), (b_real, b_imaginary) = get(turned, u - left), get(turned, SINGLES + u - left)
                if u == 0 or 2 * u == width:
                    put(z, u, (a_real, b_real))
                else:
                    put(z, u, (a_real - b_imaginary, b_real + a_imaginary))
                    put(z, width - u, (a_real + b_imaginary, b_real - a_imaginary))
        inverse_transform(z, 0, steps, roots)
        for x in range(width):
            (first, second), so_far = get(z, x), row(largest, strip * width + x)
            store(so_far, 0, greater(singles(so_far, 0), greater(abs(first), abs(second))))


@inlined
def _fetch(band: Array, n: int, end: int) -> None:
    """The next slice lies far off in memory, where the processor does not look ahead by itself."""
    if n < end:
        for x in range(0, 2 * SINGLES, CACHE_LINE_BYTES // 4):
            prefetch(row(band, n), x)


@inlined
def _turn(band: Array, top: int, is_used: bool, turned: Array, first_row: int) -> None:
    """Puts the picture's rows in the lanes, in place of its columns. Outside a band's extent, all is zero."""
    if not is_used:
        zeros = singles(row(turned, first_row), 0) * 0
        for n in range(first_row, first_row + SINGLES):
            put(turned, n, (zeros, zeros))
        return
    transpose_tile(band, top, 0, turned, first_row, 0)
    transpose_tile(band, top, SINGLES, turned, first_row, SINGLES)
