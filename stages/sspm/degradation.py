"""Structural degradation (eq. 1-4): how much a view changes when it is smoothed."""

from __future__ import annotations

import numpy as np

from vqpipe.frames import Array

from ..common.blocks import BLOCK_PIXELS, as_blocks
from ..ssim.gaussian import gaussian_ssim, mean_and_spreads

#: Of the mean (m) or the spread (v), in the interior (i) or on the exterior (e) of the 8x8 blocks.
KINDS = ("m_i", "m_e", "v_i", "v_e")
_INTERIOR_PIXELS = 6 * 6


def structural_degradation(x: Array) -> list[float]:
    """One number for each of `KINDS`, from samples of 0 to 255."""
    mean, spread_at_pixel, spread_in_window = mean_and_spreads(x)
    sd_m = gaussian_ssim(x, mean, peak=255)
    sd_v = gaussian_ssim(spread_at_pixel, spread_in_window, peak=255)
    return [*_interior_and_exterior(sd_m), *_interior_and_exterior(sd_v)]


def _interior_and_exterior(ssim: Array) -> tuple[float, float]:
    by_position = as_blocks(ssim).mean(axis=0, dtype=np.float64).mean(axis=1)
    interior = by_position[1:-1, 1:-1].sum()
    return interior / _INTERIOR_PIXELS, (by_position.sum() - interior) / (BLOCK_PIXELS - _INTERIOR_PIXELS)
