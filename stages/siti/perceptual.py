"""The 2022 method's scale: code values to light, and light through the PQ curve (ITU-R BT.2100)."""

from __future__ import annotations

import functools

import numpy as np

from vqpipe.frames import Array

_HLG_A, _HLG_B, _HLG_C = 0.17883277, 0.28466892, 0.55991073
_PQ_M1, _PQ_M2 = 2610 / 16384, 2523 / 32
_PQ_C1, _PQ_C2, _PQ_C3 = 3424 / 4096, 2413 / 128, 2392 / 128


@functools.cache
def perceptual_table(bit_depth: int, full_range: bool, transfer: str) -> Array:
    """For each code value, its place from 0 to 255. Codes beyond black or white are clipped."""
    codes, step = np.arange(1 << bit_depth), 1 << bit_depth - 8
    signal = np.clip(codes / codes[-1] if full_range else (codes - 16 * step) / (219 * step), 0, 1)
    if transfer == "sdr":
        signal = _pq(0.1 + 299.9 * signal**2.4)
    elif transfer in ("hlg", "hlg_bt2100"):
        # siti-tools subtracts b where BT.2100 adds it. "hlg" follows it, so that results compare.
        b = _HLG_B if transfer == "hlg_bt2100" else -_HLG_B
        scene = np.where(signal <= 0.5, signal**2 / 3, (np.exp((signal - _HLG_C) / _HLG_A) + b) / 12)
        signal = _pq(0.01 + 999.99 * scene**1.2)
    return (255 * signal).astype(np.float32)


def _pq(candelas: Array) -> Array:
    power = (candelas / 10_000) ** _PQ_M1
    signal: Array = ((_PQ_C1 + _PQ_C2 * power) / (1 + _PQ_C3 * power)) ** _PQ_M2
    return signal
