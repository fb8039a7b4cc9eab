"""Zero crossings (eq. 3-5) and the search for the most alike block in the other view (eq. 13-16).

A block's 64 crossings are the bits of one word, so comparing two blocks is an XOR and a count.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from vqpipe.frames import Array
from vqpipe.native.kernel import kernel
from vqpipe.native.primitives import at, inlined, row

from ..common.blocks import BLOCK, BLOCK_PIXELS

SEARCH = 128


def crossing_words(x: Array) -> list[Array]:
    """Horizontal and vertical crossings of the block that starts at each column of each block row."""
    rows, columns = (x.shape[0] - 2) // BLOCK, x.shape[1] - 2
    across, down = np.empty((2, rows, columns), np.uint8)
    _column_bits(x, across, down)
    shape = (rows, columns - BLOCK + 1)
    return [np.ndarray(shape, np.uint64, bits, 0, (columns, 1)).copy() for bits in (across, down)]


def crossing_counts(words: Array) -> Array:
    """Eq. 5, for the blocks of the grid."""
    counts: Array = np.bitwise_count(words[:, ::BLOCK])
    return counts


def least_difference_rates(left: Array, right: Array) -> Array:
    """Eq. 16 at the best shift within ±128, for the left view's blocks of the grid."""
    counts = np.empty(left[:, ::BLOCK].shape, np.uint64)
    _search(left, right, counts)
    return counts / BLOCK_PIXELS


@inlined
def _turns(a: Any, b: Any, c: Any) -> Any:
    return np.uint8(((a < b) & (c < b)) | ((a > b) & (c > b)))


@kernel
def _column_bits(x: Array, across: Array, down: Array) -> None:
    for block_row in range(across.shape[0]):
        for n in range(across.shape[1]):
            horizontal = vertical = np.uint8(0)
            for k in range(BLOCK):
                m = block_row * BLOCK + k
                here = row(x, m)
                horizontal = np.uint8(horizontal | _turns(here[n], at(here, n + 1), at(here, n + 2)) << k)
                vertical = np.uint8(vertical | _turns(here[n], row(x, m + 1)[n], row(x, m + 2)[n]) << k)
            row(across, block_row)[n], row(down, block_row)[n] = horizontal, vertical


@inlined
def _bit_count(word: Any) -> Any:
    """LLVM knows this idiom, and uses the processor's instruction where there is one."""
    u = np.uint64
    word -= (word >> u(1)) & u(0x5555555555555555)
    word = (word & u(0x3333333333333333)) + ((word >> u(2)) & u(0x3333333333333333))
    return (((word + (word >> u(4))) & u(0x0F0F0F0F0F0F0F0F)) * u(0x0101010101010101)) >> u(56)


@kernel
def _search(left: Array, right: Array, out: Array) -> None:
    for block_row in range(out.shape[0]):
        candidates = row(right, block_row)
        for column in range(out.shape[1]):
            start = column * BLOCK
            block, least = at(row(left, block_row), start), np.uint64(BLOCK_PIXELS)
            for n in range(max(start - SEARCH, 0), min(start + SEARCH + 1, candidates.size)):
                least = min(least, _bit_count(block ^ at(candidates, n)))
            row(out, block_row)[column] = least
