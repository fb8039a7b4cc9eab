"""A map as a picture to lay over its view."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import cv2
import matplotlib
import numpy as np
from matplotlib.colors import ListedColormap, to_hex

from ..frames import Array
from ..report.pictures import CLASS_COLOURS, png, value_range
from ..stage import Map


def overlay(arrays: Sequence[Array], eye: int, described: Map, size: tuple[int, int]) -> tuple[bytes, dict[str, Any]]:
    """A PNG that is clear where the map has no value, and its key. Both eyes share one scale."""
    key: dict[str, Any]
    count = len(described.classes)
    if count:
        colours: Any = ListedColormap(np.resize(CLASS_COLOURS, count))
        low, high = -0.5, count - 0.5
        key = {"classes": [[name, to_hex(colours(n))] for n, name in enumerate(described.classes)]}
    else:
        # Where a map has a direction, what is bad is bright.
        name = {True: "inferno_r", False: "inferno", None: "viridis"}[described.higher_is_better]
        colours = matplotlib.colormaps[name]
        low, high = value_range(arrays)
        key = {"ends": [f"{low:.4g}", f"{high:.4g}"], "colours": [to_hex(colours(at)) for at in np.linspace(0, 1, 9)]}
    shades = colours((arrays[eye].astype(np.float32) - low) / (high - low), bytes=True)
    return png(_placed(shades, size), quickly=True), key


def _placed(shades: Array, size: tuple[int, int]) -> Array:
    """Blocks are counted from the top left corner. A map of pixels that lacks a border lies in the middle."""
    width, height = size
    cell = max(min(round(width / shades.shape[1]), round(height / shades.shape[0])), 1)
    shades = cv2.resize(shades, None, fx=cell, fy=cell, interpolation=cv2.INTER_NEAREST)[:height, :width]
    rows, columns = shades.shape[:2]
    top, left = ((height - rows) // 2, (width - columns) // 2) if cell == 1 else (0, 0)
    placed = np.zeros((height, width, 4), np.uint8)
    placed[top : top + rows, left : left + columns] = shades
    return placed
