"""The image metrics' constants assume samples from 0 to 255."""

from __future__ import annotations

import numpy as np

from vqpipe.frames import Array, View


def divisor(view: View) -> int:
    return 1 << view.bit_depth - 8


def on_8_bit_scale(view: View) -> Array:
    """The luma in single precision, which holds it exactly."""
    if view.bit_depth == 8:
        return view.luma.astype(np.float32)
    scaled: Array = np.multiply(view.luma, np.float32(1 / divisor(view)), dtype=np.float32)
    return scaled
