"""How alike pictures are, judged on a sparse grid: for finding offsets and swapped eyes."""

from __future__ import annotations

import functools
from collections.abc import Sequence

import numpy as np

from ..frames import Array
from .clip import Eyes

_GRID_ROWS, _GRID_COLUMNS = 24, 48
#: Pictures with less spread than this, as a fraction of the peak, say nothing: the end of a fade.
_LEAST_SPREAD = 0.015
#: Keeps the ratio of two near-zero distances at 1.
_LEAST_DISTANCE = 1e-5


def sketch(eyes: Eyes) -> Array:
    """Samples at the same relative places whatever the size, one row per eye, as fractions of the peak."""
    samples = np.empty((len(eyes), _GRID_ROWS * _GRID_COLUMNS), np.float32)
    for out, picture in zip(samples, eyes, strict=True):
        plane = picture.planes[picture.coding.model == "rgb"]  # luma, or green
        np.multiply(plane[_grid(plane.shape)].ravel(), np.float32(1 / picture.coding.peak), out=out)
    return samples


@functools.cache
def _grid(shape: tuple[int, int]) -> tuple[Array, ...]:
    rows = (np.arange(_GRID_ROWS) + 0.5) * shape[0] / _GRID_ROWS
    columns = (np.arange(_GRID_COLUMNS) + 0.5) * shape[1] / _GRID_COLUMNS
    return np.ix_(rows.astype(int), columns.astype(int))


def normalised(sketches: Sequence[Array]) -> Array:
    """Axes (eye, frame, sample), without brightness and contrast, so fades and ranges do not matter."""
    samples = np.stack(sketches, axis=1)
    samples -= samples.mean(axis=2, keepdims=True)
    length = np.sqrt(np.einsum("efs,efs->ef", samples, samples))[..., None]
    result: Array = samples / np.where(length > _LEAST_SPREAD * samples.shape[2] ** 0.5, length, np.nan)
    return result


def distances(a: Array, b: Array) -> Array:
    """One minus the correlation of matching pictures; NaN where one is featureless."""
    result: Array = np.maximum(1 - np.einsum("...s,...s->...", a, b), 0) + _LEAST_DISTANCE
    return result


def distances_at(ref: Array, dist: Array, shift: int) -> Array:
    """For each distorted frame n, its distance from reference frame n + shift, or NaN."""
    result = np.full(dist.shape[:-1], np.nan)
    first, last = max(0, -shift), min(dist.shape[-2], ref.shape[-2] - shift)
    if first < last:
        result[..., first:last] = distances(ref[..., first + shift : last + shift, :], dist[..., first:last, :])
    return result
