"""How alike two clips are, judged on small thumbnails: for finding offsets and swapped eyes."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...frames import Array
from ..pixels.picture import Eyes

_ROWS, _COLUMNS, _LINES_PER_ROW = 36, 64, 8
#: Pictures with less spread than this, as a fraction of the peak, say nothing: the end of a fade.
_LEAST_SPREAD = 0.015
#: Distances and changes below this are rounding.
_TINY = 1e-6


def thumbnail(eyes: Eyes) -> Array:
    """Each eye's mean luma (or green) in 64x36 cells, as a fraction of the peak. Means average out coding noise."""
    cells = np.empty((len(eyes), _ROWS, _COLUMNS), np.float32)
    for out, picture in zip(cells, eyes, strict=True):
        plane = picture.planes[picture.coding.model == "rgb"]
        height, width = plane.shape
        lines = (2 * np.arange(_ROWS * _LINES_PER_ROW) + 1) * height // (2 * _ROWS * _LINES_PER_ROW)
        rows = plane[lines].reshape(_ROWS, _LINES_PER_ROW, width).sum(axis=1, dtype=f"u{2 * plane.itemsize}")
        edges = np.arange(_COLUMNS + 1) * width // _COLUMNS
        samples = np.maximum(np.diff(edges), 1) * _LINES_PER_ROW
        out[:] = np.add.reduceat(rows, edges[:-1], axis=1, dtype=np.uint32) / (samples * picture.coding.peak)
    return cells.reshape(len(eyes), -1)


def normalised(thumbnails: Sequence[Array]) -> Array:
    """Axes (eye, frame, cell), without brightness and contrast, so that fades and ranges do not matter.

    A featureless picture is NaN.
    """
    cells = np.stack(thumbnails, axis=1)
    cells -= cells.mean(axis=2, keepdims=True)
    length = np.sqrt(_dot(cells, cells))[..., None]
    result: Array = cells / np.where(length > _LEAST_SPREAD * cells.shape[2] ** 0.5, length, np.nan)
    return result


def distances(a: Array, b: Array) -> Array:
    """One minus the correlation of each pair of normalised pictures."""
    result: Array = _dot(a - b, a - b) / 2 + _TINY
    return result


def overlapping(ref: Array, dist: Array, shift: int) -> tuple[Array, Array]:
    """The frames that meet if distorted frame n goes with reference frame n + shift."""
    first, last = max(0, -shift), min(dist.shape[-2], ref.shape[-2] - shift)
    return ref[..., first + shift : last + shift, :], dist[..., first:last, :]


def change_agreements(ref: Array, dist: Array, shifts: Sequence[int]) -> dict[int, float]:
    """For each shift, the correlation of the two clips' changes from frame to frame.

    Pictures themselves would mislead. A coarse encode trails slow change, so in a dissolve it
    looks most like an earlier frame, and in a calm scene its noise drowns the motion.
    """
    a, b = (np.nan_to_num(np.diff(clip, axis=-2)) for clip in (ref, dist))
    agreements = {}
    for shift in shifts:
        x, y = overlapping(a, b, shift)
        agreements[shift] = float(_dot(x, y).sum() / np.sqrt((_dot(x, x).sum() + _TINY) * (_dot(y, y).sum() + _TINY)))
    return agreements


def _dot(a: Array, b: Array) -> Array:
    products: Array = np.einsum("...c,...c->...", a, b)
    return products
