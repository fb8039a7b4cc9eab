"""`rivalry_ssim`: each eye's Gaussian SSIM, weighted by how strongly that eye draws the viewer.

Blur lowers an eye's local variance and so its weight, and noise raises both.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from vqpipe.frames import Array, Frame
from vqpipe.native.fast_forms import fast_form_of
from vqpipe.native.kernel import Output, kernel
from vqpipe.native.primitives import row
from vqpipe.stage import Column, Metric, Needs, Stage

from ..common.blocks import check_alike
from ..common.eight_bit import on_8_bit_scale
from .formula import ssim_of, stabilisers
from .gaussian import RADIUS, TAPS, WINDOW, across, window_mean

_C1, _C2 = stabilisers(255)
#: A mean variance below this is the rounding of a flat picture's zero.
_FLAT = 1e-9


class Eye(NamedTuple):
    """Means over the windows that fit in the view. V and V' are the variances of the reference and the encode."""

    ssim: float
    #: V' (V' + C2) / (V + C2).
    weighted_gain: float
    #: V'.
    variance: float

    @property
    def strength(self) -> float:
        return self.weighted_gain / self.variance if self.variance > _FLAT else 1.0


def plain_measure_eye(f: Array, h: Array) -> Eye:
    """From samples of 0 to 255."""
    f, h = f.astype(np.float64), h.astype(np.float64)
    mu_f, mu_h, ff, hh, fh = (window_mean(x)[RADIUS:-RADIUS, RADIUS:-RADIUS] for x in (f, h, f * f, h * h, f * h))
    v_f, v_h = ff - mu_f**2, hh - mu_h**2
    ssim = ssim_of(mu_f * mu_h, mu_f**2 + mu_h**2, fh - mu_f * mu_h, v_f + v_h, _C1, _C2)
    v_f, v_h = np.maximum(v_f, 0), np.maximum(v_h, 0)
    return Eye(float(ssim.mean()), float((v_h * (v_h + _C2) / (v_f + _C2)).mean()), float(v_h.mean()))


@fast_form_of(plain_measure_eye, tolerance=1e-9)
def measure_eye(f: Array, h: Array) -> Eye:
    check_alike(f, h)
    height, width = f.shape[0] - 2 * RADIUS, f.shape[1] - 2 * RADIUS
    sums = np.zeros((len(Eye._fields), width))
    _window_sums(f, h, *np.empty((5, f.shape[1])), *sums)
    return Eye(*(sums.sum(axis=1) / (height * width)).tolist())


@kernel
def _window_sums(
    f: Array,
    h: Array,
    sum_f: Output,
    sum_h: Output,
    ff: Output,
    hh: Output,
    fh: Output,
    ssim: Output,
    weighted_gain: Output,
    variance: Output,
) -> None:
    for top in range(f.shape[0] - 2 * RADIUS):
        for x in range(f.shape[1]):
            sf = sh = sff = shh = sfh = 0.0
            for k in range(WINDOW):
                a, b = np.float64(row(f, top + k)[x]), np.float64(row(h, top + k)[x])
                wa, wb = TAPS[k] * a, TAPS[k] * b
                sf, sh, sff, shh, sfh = sf + wa, sh + wb, sff + wa * a, shh + wb * b, sfh + wa * b
            sum_f[x], sum_h[x], ff[x], hh[x], fh[x] = sf, sh, sff, shh, sfh
        for x in range(ssim.size):
            mu_f, mu_h = across(sum_f, x), across(sum_h, x)
            v_f, v_h = across(ff, x) - mu_f * mu_f, across(hh, x) - mu_h * mu_h
            covariance = across(fh, x) - mu_f * mu_h
            ssim[x] += ssim_of(mu_f * mu_h, mu_f * mu_f + mu_h * mu_h, covariance, v_f + v_h, _C1, _C2)
            v_f, v_h = max(v_f, 0.0), max(v_h, 0.0)
            weighted_gain[x] += v_h * (v_h + _C2) / (v_f + _C2)
            variance[x] += v_h


class RivalrySsim(Stage):
    name = "rivalry_ssim"

    def needs(self) -> Needs:
        return Needs(stereo=True, min_size=WINDOW)

    def gives(self) -> list[Metric | Column]:
        description = "Gaussian SSIM of both eyes, in which a blurred eye counts less and a noisy eye more"
        return [
            Metric(self.name, description, per_view=False, bounded=True, limits=(-1, 1)),
            Column("rivalry_ssim_left_share", "The left eye's share of the weight"),
        ]

    def compute(self, frame: Frame) -> dict[str, Any]:
        left, right = (measure_eye(*map(on_8_bit_scale, views)) for views in zip(frame.ref, frame.dist, strict=True))
        share = left.strength**2 / (left.strength**2 + right.strength**2)
        score = min(right.ssim + share * (left.ssim - right.ssim), 1.0)  # Rounding could take it past its limit.
        return {self.name: score, "rivalry_ssim_left_share": share}
