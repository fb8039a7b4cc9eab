"""Tiny pictures of frames, and how much two of them differ."""

from __future__ import annotations

import statistics
import weakref
from typing import NamedTuple

import cv2
import numpy as np

from vqpipe.frames import Array, View

from ..common.eight_bit import divisor

_WIDTH, _HEIGHT = 64, 48
#: The brightest 8-bit level that counts as part of a black bar.
BLACK = 24
#: Pictures whose contrast is near this, in 8-bit levels, differ mostly by coding noise.
_NOISE = 3.0
_BLOCK, _SEARCH = 12, 18


class Thumbnail(NamedTuple):
    #: Luma on the 8-bit scale.
    luma: Array
    #: The luma less its local mean, so that two scenes do not look alike for sharing a bright sky.
    detail: Array
    #: The rows and the columns that lie inside any black bars.
    rows: slice
    columns: slice
    #: The mean and the standard deviation of the luma inside the bars.
    level: float
    contrast: float


_made: dict[int, Thumbnail] = {}


def thumbnail(view: View) -> Thumbnail:
    """Every frame is a neighbour of many others, so its thumbnail is kept for as long as its view lives."""
    key = id(view)
    if key not in _made:
        _made[key] = _make(view)
        weakref.finalize(view, _made.pop, key, None)
    return _made[key]


def _make(view: View) -> Thumbnail:
    # Linear resizing reads only a few samples for each that it writes, which makes this cheap at any size.
    sampled = cv2.resize(view.luma, (4 * _WIDTH, 4 * _HEIGHT), interpolation=cv2.INTER_LINEAR)
    luma = cv2.resize(sampled.astype(np.float32), (_WIDTH, _HEIGHT), interpolation=cv2.INTER_AREA)
    luma = luma / divisor(view)
    rows, columns = _inside_bars(luma.max(axis=1)), _inside_bars(luma.max(axis=0))
    inside = luma[rows, columns]
    detail = np.zeros_like(luma)
    detail[rows, columns] = inside - cv2.blur(inside, (17, 17))
    level, contrast = cv2.meanStdDev(inside)
    return Thumbnail(luma, detail, rows, columns, level.item(), contrast.item())


def _inside_bars(brightest: Array) -> slice:
    """Bars come in pairs, and cover at most half of the picture. Wider dark margins belong to the scene."""
    lit = np.flatnonzero(brightest > BLACK)
    bar = min(int(lit[0]), brightest.size - 1 - int(lit[-1])) if lit.size else 0
    if not 0 < bar < brightest.size // 4:
        return slice(0, brightest.size)
    return slice(bar + 1, brightest.size - bar - 1)


def change(a: Thumbnail, b: Thumbnail) -> float:
    """One less their correlation: 0 for one picture at any brightness, and about 1 for unrelated ones."""
    both = cv2.norm(a.detail) * cv2.norm(b.detail)
    shared = float(np.einsum("ij,ij->", a.detail, b.detail))
    return (both - shared) / (both + a.detail.size * _NOISE**2)


def unexplained_change(a: Thumbnail, b: Thumbnail) -> float:
    """The change that is left when each block of `a` may move. It is about 0.5 for unrelated pictures."""
    changes = []
    for y in range(a.rows.start, a.rows.stop - _BLOCK + 1, _BLOCK):
        for x in range(a.columns.start + 2, a.columns.stop - _BLOCK + 1, _BLOCK):
            block = a.detail[y : y + _BLOCK, x : x + _BLOCK]
            if cv2.norm(block) > _BLOCK * _NOISE / 2:
                around = b.detail[
                    max(y - _SEARCH, 0) : y + _BLOCK + _SEARCH, max(x - _SEARCH, 0) : x + _BLOCK + _SEARCH
                ]
                changes.append(1 - cv2.matchTemplate(around, block, cv2.TM_CCOEFF_NORMED).max())
    return float(statistics.median(changes)) if changes else change(a, b)


def signature(picture: Thumbnail) -> int:
    """48 bits, which a number in a log holds exactly. Each says whether a cell is brighter than the next one."""
    cells = cv2.resize(picture.luma[picture.rows, picture.columns], (9, 6), interpolation=cv2.INTER_AREA)
    return int.from_bytes(np.packbits(cells[:, 1:] > cells[:, :-1]).tobytes())
