"""SSIM from the moments of a window, in the two-factor form that every kind of window here shares."""

from __future__ import annotations

from typing import Any

from vqpipe.native.primitives import inlined


def stabilisers(peak: float) -> tuple[float, float]:
    """SSIM's C1 and C2."""
    return (0.01 * peak) ** 2, (0.03 * peak) ** 2


@inlined
def ssim_of(mu_product: Any, mu_squares: Any, covariance: Any, variances: Any, c1: float, c2: float) -> Any:
    """From mu_f mu_h, mu_f^2 + mu_h^2, the covariance and the sum of both variances."""
    return ((2 * mu_product + c1) * (2 * covariance + c2)) / ((mu_squares + c1) * (variances + c2))
