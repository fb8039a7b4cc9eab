"""Zero crossings (eq. 3-5) and the search for the most alike block in the other view (eq. 13-16).

In the fast form a block's 64 crossings are the bits of one word, so two blocks compare by an XOR and a count.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from vqpipe.frames import Array
from vqpipe.native.fast_forms import fast_form_of
from vqpipe.native.kernel import Output, kernel
from vqpipe.native.primitives import at, inlined, row

from ..common.blocks import BLOCK, BLOCK_PIXELS, as_blocks, check_alike

SEARCH = 128


class Crossings(NamedTuple):
    """Each has a value per block: the mean of the horizontal and the vertical one."""

    #: Eq. 5 and 7.
    left_counts: Array
    right_counts: Array
    #: Eq. 16 at the best shift within ±128, for the left view's blocks.
    difference_rates: Array


def plain_crossings(left: Array, right: Array) -> Crossings:
    ours, theirs = _plain_zero_crossings(left), _plain_zero_crossings(right)
    left_counts, right_counts = (
        np.mean([as_blocks(z).sum(axis=(1, 3)) for z in view], axis=0) for view in (ours, theirs)
    )
    return Crossings(left_counts, right_counts, np.mean([*map(_plain_least_rates, ours, theirs)], axis=0))


def _plain_zero_crossings(x: Array) -> tuple[Array, Array]:
    """Eq. 3 and 4: where two successive differences have opposite signs."""
    across, down = (np.sign(np.diff(x.astype(np.int32), axis=axis)) for axis in (1, 0))
    return (across[:, :-1] * across[:, 1:] < 0)[:-2], (down[:-1] * down[1:] < 0)[:, :-2]


def _plain_least_rates(left: Array, right: Array) -> Array:
    """Eq. 13-16. A shift may not take the block out of the view."""
    starts = np.arange(left.shape[1] // BLOCK) * BLOCK
    least = np.ones((left.shape[0] // BLOCK, starts.size))
    for shift in range(-SEARCH, SEARCH + 1):
        rates = as_blocks(left ^ np.roll(right, -shift, axis=1)).sum(axis=(1, 3)) / BLOCK_PIXELS
        np.minimum(least, rates, out=least, where=(starts + shift >= 0) & (starts + shift + BLOCK <= left.shape[1]))
    return least


@fast_form_of(plain_crossings)
def crossings(left: Array, right: Array) -> Crossings:
    check_alike(left, right)
    ours, theirs = _crossing_words(left), _crossing_words(right)
    left_counts, right_counts = (
        np.mean([np.bitwise_count(words[:, ::BLOCK]) for words in view], axis=0) for view in (ours, theirs)
    )
    return Crossings(left_counts, right_counts, np.mean([*map(_least_rates, ours, theirs)], axis=0))


def _crossing_words(x: Array) -> list[Array]:
    """Horizontal and vertical crossings of the block that starts at each column of each block row."""
    rows, columns = (x.shape[0] - 2) // BLOCK, x.shape[1] - 2
    across, down = np.empty((2, rows, columns), np.uint8)
    _column_bits(x, across, down)
    shape = (rows, columns - BLOCK + 1)
    return [np.ndarray(shape, np.uint64, bits, 0, (columns, 1)).copy() for bits in (across, down)]


def _least_rates(left: Array, right: Array) -> Array:
    counts = np.empty(left[:, ::BLOCK].shape, np.uint64)
    _search(left, right, counts)
    return counts / BLOCK_PIXELS


@inlined
def _turns(a: Any, b: Any, c: Any) -> Any:
    return np.uint8(((a < b) & (c < b)) | ((a > b) & (c > b)))


@kernel
def _column_bits(x: Array, across: Output, down: Output) -> None:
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
def _search(left: Array, right: Array, out: Output) -> None:
    for block_row in range(out.shape[0]):
        candidates = row(right, block_row)
        for column in range(out.shape[1]):
            start = column * BLOCK
            block, least = at(row(left, block_row), start), np.uint64(BLOCK_PIXELS)
            for n in range(max(start - SEARCH, 0), min(start + SEARCH + 1, candidates.size)):
                least = min(least, _bit_count(block ^ at(candidates, n)))
            row(out, block_row)[column] = least
