"""The six features of a stereo pair (section 3.1 and 3.2)."""

from __future__ import annotations

import numpy as np

from vqpipe.frames import Array

from ..common.blocks import BLOCK, check_alike
from .crossings import crossings
from .segmentation import edge_blocks

#: _e is for edge blocks and _n for the others.
FEATURES = {
    "b_e": "Blockiness of edge blocks",
    "b_n": "Blockiness of non-edge blocks",
    "zc_e": "Zero crossings of edge blocks",
    "zc_n": "Zero crossings of non-edge blocks",
    "azc_e": "Relative disparity of edge blocks",
    "azc_n": "Relative disparity of non-edge blocks",
}
#: The features are raised to negative powers.
FLOOR = 1e-3


def features(left: Array, right: Array, *, divisor: int = 1) -> dict[str, float]:
    """From integer views. `divisor` brings their samples to the 8-bit scale."""
    check_alike(left, right)
    views = (left, right)
    edges = [edge_blocks(x) for x in views]
    *counts, rates = crossings(left, right)
    b = [_by_class(blockiness(x) / divisor, edge) for x, edge in zip(views, edges, strict=True)]  # eq. 8
    zc = [_by_class(count, edge) for count, edge in zip(counts, edges, strict=True)]  # eq. 9
    azc = _by_class(rates, edges[0])  # eq. 17-19
    values = [*np.max(b, axis=0), *np.min(zc, axis=0), *azc]  # eq. 10 and 11
    return {name: max(float(value), FLOOR) for name, value in zip(FEATURES, values, strict=True)}


def blockiness(x: Array) -> Array:
    """Eq. 2 and 7: the mean step across each block's right and lower borders."""
    rows, columns = (x.shape[0] - 2) // BLOCK, (x.shape[1] - 2) // BLOCK
    height, width = rows * BLOCK, columns * BLOCK
    right = np.subtract(x[:height, BLOCK : width + 1 : BLOCK], x[:height, BLOCK - 1 : width : BLOCK], dtype=np.int32)
    lower = np.subtract(x[BLOCK : height + 1 : BLOCK, :width], x[BLOCK - 1 : height : BLOCK, :width], dtype=np.int32)
    across = np.abs(right).reshape(rows, BLOCK, columns).sum(axis=1)
    down = np.abs(lower).reshape(rows, columns, BLOCK).sum(axis=2)
    mean: Array = (across + down) / (2 * BLOCK)
    return mean


def _by_class(values: Array, is_edge: Array) -> list[float]:
    """The means over edge and non-edge blocks. An empty class takes the mean of all."""
    return [float(values[chosen].mean() if chosen.any() else values.mean()) for chosen in (is_edge, ~is_edge)]
