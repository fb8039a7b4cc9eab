"""The largest response at each pixel in any of the 31 cortex bands (eq. 7 and 9)."""

from __future__ import annotations

import functools
import threading
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.fft

from vqpipe.frames import Array
from vqpipe.native.fast_forms import fast_form_of
from vqpipe.native.kernel import Output, kernel
from vqpipe.native.lanes import (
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

from .cortex import contrast_sensitivity, cortex_filters
from .fourier import get, put, take_step, transform_of

#: Each round reads and writes the maxima once. More bands to a round would themselves overflow the cache.
_BANDS_AT_ONCE = 4
_building = threading.Lock()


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
    rounds = [bands[first : first + _BANDS_AT_ONCE] for first in range(0, len(bands), _BANDS_AT_ONCE)]
    most_rows = max(sum(band.stop - band.start for band in together) for together in rounds)
    filtered = aligned_zeros((most_rows, 2 * SINGLES), np.float32)
    z, turned = aligned_zeros((width, 2 * SINGLES), np.float32), aligned_zeros((2 * SINGLES, 2 * SINGLES), np.float32)
    largest = aligned_zeros((whole_singles(height) // SINGLES * width, SINGLES), np.float32)
    for together in rounds:
        # Each band's start and stop in the spectrum, and how much further on its rows lie in `filtered`.
        extents, place = np.zeros((_BANDS_AT_ONCE, 3), np.int64), 0
        for number, band in enumerate(together):
            _filter_columns(spectrum, *band, down.steps, down.roots, filtered[place:])
            extents[number] = band.start, band.stop, place - band.start
            place += band.stop - band.start
        _largest_in_rows(filtered, extents, across.steps, across.roots, turned, z, largest)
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
        top = number * padded
        for n in range(top, top + height):
            if used < rows.size and rows[used] == start + n:
                (real, imaginary), factor = get(spectrum, start + n), singles(row(gain, used), 0)
                put(out, n, (factor * real, factor * imaginary))
                used += 1
            else:
                put(out, n, (zeros, zeros))
        for step in range(len(steps)):
            take_step(out, top, row(steps, step), roots)


@kernel
def _largest_in_rows(
    filtered: Array, extents: Array, steps: Array, roots: Array, turned: Output, z: Output, largest: Output
) -> None:
    """Bands are real, so the transform of a + i b has band a in its real part and band b in its imaginary part."""
    width = len(z)
    strips = len(largest) // width
    for strip in range(strips):
        for band in range(0, _BANDS_AT_ONCE, 2):
            _gather_pair(filtered, extents, band, strip, strips, turned, z)
            for step in range(len(steps)):
                start, stop = take_step(z, 0, row(steps, step), roots)
                for x in range(start, stop):  # These rows are still in the nearest cache.
                    (first, second), so_far = get(z, x), row(largest, strip * width + x)
                    store(so_far, 0, greater(greater(abs(first), abs(second)), singles(so_far, 0)))


@inlined
def _gather_pair(filtered: Array, extents: Array, band: int, strip: int, strips: int, turned: Array, z: Array) -> None:
    """Fills `z` with the whole spectrum of a + i b for a strip of rows, from the half that each band has."""
    width, a_extent, b_extent = len(z), row(extents, band), row(extents, band + 1)
    a_shift, b_shift = a_extent[2], b_extent[2]
    for left in range(0, width // 2 + 1, SINGLES):
        top = left * strips + strip * SINGLES
        _turn(filtered, a_shift + top, a_extent[0] <= top < a_extent[1], turned, 0)
        _turn(filtered, b_shift + top, b_extent[0] <= top < b_extent[1], turned, SINGLES)
        for u in range(left, min(left + SINGLES, width // 2 + 1)):
            # The next slice lies far off in memory, where the processor does not look ahead by itself.
            ahead = top + SINGLES * strips + u - left
            if ahead < a_extent[1]:
                _fetch(row(filtered, a_shift + ahead))
            if ahead < b_extent[1]:
                _fetch(row(filtered, b_shift + ahead))
            (a_real, a_imaginary), (b_real, b_imaginary) = get(turned, u - left), get(turned, SINGLES + u - left)
            if u == 0 or 2 * u == width:
                put(z, u, (a_real, b_real))
            else:
                put(z, u, (a_real - b_imaginary, b_real + a_imaginary))
                put(z, width - u, (a_real + b_imaginary, b_real - a_imaginary))


@inlined
def _fetch(samples: Array) -> None:
    prefetch(samples, 0)
    prefetch(samples, SINGLES)


@inlined
def _turn(filtered: Array, top: int, is_used: bool, turned: Array, first_row: int) -> None:
    """Puts the picture's rows in the lanes, in place of its columns. Outside a band's extent, all is zero."""
    if is_used:
        transpose_tile(filtered, top, 0, turned, first_row, 0)
        transpose_tile(filtered, top, SINGLES, turned, first_row, SINGLES)
    else:
        zeros = singles(row(turned, first_row), 0) * 0
        for n in range(first_row, first_row + SINGLES):
            put(turned, n, (zeros, zeros))
