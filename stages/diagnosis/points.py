"""Corners of one picture, found again in another to a fraction of a pixel."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import cv2
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from vqpipe.frames import Array

from .pictures import picture_area, rescaled, resized, size_of

_CELLS = 1000
_WINDOW = 16
_FLOW_WIDTH = 320
#: A corner's weaker gradient must be over half a level a pixel, which coding noise on a flat wall does not reach.
_WEAKEST_CORNER = 2.5e-5
#: The mean difference of two windows that match, as a share of their contrast. Unrelated ones reach about 0.9.
_WORST_FIT = 0.55
_CONVERGED = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 12, 0.01)


def corners(luma: Array) -> Array:
    """The strongest corner of each cell of a grid, so that they cover the picture evenly. Strongest first."""
    step = 2 if luma.shape[1] > 640 else 1
    small = resized(luma, (luma.shape[1] // step, luma.shape[0] // step))
    strength = cv2.cornerMinEigenVal(cv2.GaussianBlur(small, (5, 5), 1 / step), 7 if step == 1 else 5)
    cell = max(round((strength.size / _CELLS) ** 0.5), 4)
    down, across = strength.shape[0] // cell, strength.shape[1] // cell
    grid = strength[: down * cell, : across * cell].reshape(down, cell, across, cell).swapaxes(1, 2)
    cells = grid.reshape(down, across, cell * cell)
    strongest = cells.max(axis=2).ravel()
    order = np.argsort(-strongest, kind="stable")[: np.count_nonzero(strongest > _WEAKEST_CORNER)]
    rows, columns = np.divmod(order, across)
    y, x = np.divmod(cells.argmax(axis=2)[rows, columns], cell)
    points = (np.column_stack([columns * cell + x, rows * cell + y]) * step).astype(np.float32)
    inside: Array = points[picture_area(luma).holds(points, _WINDOW / 2 + 2)]
    return inside


def follow(first: Array, second: Array, points: Array) -> tuple[Array, Array]:
    """Where `points` of one uint8 picture are in another, or NaN, and how uncertain the height of each is.

    The uncertainty has no unit. It is high where the windows fit badly, or hold only steep edges.
    """
    a, b = normalised(first), normalised(second)
    x, y = np.clip(points.astype(int) - _WINDOW // 2, 0, np.subtract(size_of(a), _WINDOW)).T
    windows = sliding_window_view(a, (_WINDOW, _WINDOW))[y, x].astype(np.float32)
    worst, area = _WORST_FIT * windows.std(axis=(1, 2)), picture_area(second)
    attempts = []
    for flow in _rough_flows(first, second, points):
        found, misfit = _refine(a, b, points, points + flow)
        back, _ = _refine(b, a, found, points)
        good = (misfit < worst) & (np.hypot(*(back - points).T) < 0.5) & area.holds(found, _WINDOW / 2)
        attempts.append((good, found, misfit))
        if good.mean() > 0.5:
            break
    good, found, misfit = max(attempts, key=lambda attempt: attempt[0].sum())
    down, across = np.gradient(windows, axis=(1, 2))
    xx, xy, yy = (np.einsum("nij,nij->n", *pair) for pair in ((across, across), (across, down), (down, down)))
    return np.where(good[:, None], found, np.float32(np.nan)), (misfit + 1) * np.sqrt(xx / np.fmax(xx * yy - xy**2, 1))


def normalised(luma: Array) -> Array:
    """Band-passed, and of even contrast, so that neither brightness nor sharpness disturbs a match."""
    smooth = cv2.GaussianBlur(luma.astype(np.float32), (5, 5), 0.9)
    detail = cv2.subtract(smooth, cv2.blur(smooth, (11, 11)))
    energy = cv2.blur(cv2.multiply(detail, detail), (15, 15))
    return cv2.convertScaleAbs(cv2.divide(detail, cv2.sqrt(energy + 2.0)).clip(-3, 3), alpha=40, beta=128)


def _refine(first: Array, second: Array, points: Array, guesses: Array) -> tuple[Array, Array]:
    found, converged, misfit = cv2.calcOpticalFlowPyrLK(
        first,
        second,
        points,
        guesses.copy(),
        winSize=(_WINDOW, _WINDOW),
        maxLevel=0,
        criteria=_CONVERGED,
        flags=cv2.OPTFLOW_USE_INITIAL_FLOW,
    )
    return found, np.where(converged.ravel(), misfit.ravel(), np.inf)


def _rough_flows(first: Array, second: Array, points: Array) -> Iterator[Array]:
    """Guesses at each point's move, by dense inverse search on small pictures.

    The first starts from the shift that phase correlation finds. Stripes can mislead that, so the second starts from 0.
    """
    width, height = size_of(first)
    shrink = max(min(width / _FLOW_WIDTH, height / 32), 1)
    size = round(width / shrink), round(height / shrink)
    a, b = (normalised(resized(picture, size)) for picture in (first, second))
    coarse = [resized(picture, (size[0] // 4 * 2, size[1] // 4 * 2)).astype(np.float32) - 128 for picture in (a, b)]
    window = cv2.createHanningWindow(size_of(coarse[0]), cv2.CV_32F)
    across, down = (round(2 * part) for part in cv2.phaseCorrelate(coarse[0], coarse[1], window)[0])
    x, y = np.rint(rescaled(points, (width, height), size)).astype(int).clip(0, np.subtract(size, 1)).T
    for shift in [(across, down), (0, 0)] if math.hypot(across, down) > 4 else [(across, down)]:
        search: Any = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_FAST)
        search.setFinestScale(1)
        search.setVariationalRefinementIterations(0)
        flow = search.calc(a, np.roll(b, np.negative(shift), axis=(1, 0)), None)[y, x] + shift
        yield (flow * np.divide((width, height), size)).astype(np.float32)
