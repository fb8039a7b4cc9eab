"""How well one metric agrees with viewers, and whether two metrics differ (ITU-T P.1401)."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import special, stats

from ..frames import Array
from .mappings import FitFailed, fit_mapping
from .options import MAPPINGS

FIELDS = (
    *("n", "status", "direction", "plcc", "plcc_ci95", "srocc", "krocc", "rmse"),
    *("rmse_dof", "rmse_dof_ci95", "mae", "outlier_ratio", "rmse_star", "raw_plcc", "monotone", "srocc_ci95"),
)
_LEVEL = 0.05
_CURVE_POINTS = 60


class Agreement(NamedTuple):
    #: By the names in `FIELDS`, with None for what cannot be had.
    statistics: dict[str, Any]
    #: The rows that were used, with their scores before and after the mapping.
    rows: Array
    scores: Array
    predicted: Array
    #: Points on the fitted curve.
    curve: list[list[float]]


def agreement(scores: Array, target: Array, rows: Array, margins: Array | None, mapping: str) -> Agreement:
    """Over those of `rows` that have a score. `margins` are the half-widths of the target's intervals."""
    rows = rows[np.isfinite(scores[rows])]
    x, y = scores[rows], target[rows]
    n, freedom = x.size, x.size - MAPPINGS[mapping]
    found: dict[str, Any] = dict.fromkeys(FIELDS) | {"n": n}

    def unfitted(status: str) -> Agreement:
        return Agreement(found | {"status": status}, rows, x, x, [])

    if n >= 3 and (_is_constant(x) or _is_constant(y)):
        return unfitted("constant scores" if _is_constant(x) else "constant subjective scores")
    if n >= 3:
        raw = correlations(x, y)
        found |= {"srocc": abs(raw["srocc"]), "krocc": abs(raw["krocc"]), "raw_plcc": abs(raw["plcc"])}
        found["srocc_ci95"] = srocc_interval(found["srocc"], n)
        found["direction"] = "increasing" if (raw["srocc"] or raw["plcc"]) >= 0 else "decreasing"
    if n < 4 or freedom < 1:
        return unfitted(f"too few points: {mapping} needs {max(4, MAPPINGS[mapping] + 1)}")
    try:
        fitted = fit_mapping(mapping, x, y)
    except FitFailed as failure:
        return unfitted(f"fit failed: {failure}")
    predicted = fitted.apply(x)
    if _is_constant(predicted):
        return unfitted("fit failed: the best curve is flat")
    errors = np.abs(predicted - y)
    plcc, rmse_dof = abs(pearson(predicted, y)), math.sqrt(np.sum(errors**2) / freedom)
    found |= {
        "status": "ok",
        "plcc": plcc,
        "plcc_ci95": plcc_interval(plcc, n),
        "rmse": math.sqrt(np.mean(errors**2)),
        "rmse_dof": rmse_dof,
        "rmse_dof_ci95": [rmse_dof * math.sqrt(freedom / special.chdtri(freedom, q)) for q in (0.025, 0.975)],
        "mae": float(errors.mean()),
        "monotone": fitted.monotone,
    }
    if margins is not None:
        found["outlier_ratio"] = float(np.mean(errors > margins[rows]))
        found["rmse_star"] = math.sqrt(np.sum(np.maximum(errors - margins[rows], 0) ** 2) / freedom)
    along = np.linspace(x.min(), x.max(), _CURVE_POINTS)
    return Agreement(found, rows, x, predicted, np.column_stack([along, fitted.apply(along)]).tolist())


def correlations(x: Array, y: Array) -> dict[str, float]:
    """With their signs. Neither series may be constant."""
    return {"plcc": pearson(x, y), "srocc": float(stats.spearmanr(x, y)[0]), "krocc": float(stats.kendalltau(x, y)[0])}


def _is_constant(values: Array) -> bool:
    return bool(np.ptp(values) <= 1e-13 * np.abs(values).max())


def pearson(x: Array, y: Array) -> float:
    return float(np.corrcoef((x - x.min()) / np.ptp(x), y)[0, 1])


def _fisher_z(r: float) -> float:
    return math.atanh(max(min(r, 1 - 1e-16), -1 + 1e-16))


def fisher_interval(r: float, half_width: float) -> list[float]:
    """`half_width` is on the scale of atanh(r)."""
    return [math.tanh(_fisher_z(r) + sign * half_width) for sign in (-1, 1)]


def plcc_interval(r: float, n: int) -> list[float] | None:
    """Cardoso et al., eq. 27-32."""
    return fisher_interval(r, 1.96 / math.sqrt(n - 3)) if n > 3 else None


def srocc_interval(r: float, n: int) -> list[float] | None:
    """Ranks vary more than values do, and the more so the higher their correlation is."""
    if n <= 3:
        return None
    # A perfect order has an infinite z, and would claim certainty. One swap of neighbours stands in for it.
    nearest = min(abs(r), 1 - 12 / (n**3 - n))
    low, high = fisher_interval(nearest, 1.96 * math.sqrt((1 + nearest**2 / 2) / (n - 3)))
    high = max(high, abs(r))
    return [low, high] if r >= 0 else [-high, -low]


def compare_plcc(a: dict[str, Any], b: dict[str, Any]) -> dict[str, Any]:
    """The two-sided Fisher-Z test. The verdict is on `a`."""
    z = (_fisher_z(a["plcc"]) - _fisher_z(b["plcc"])) / math.sqrt(1 / (a["n"] - 3) + 1 / (b["n"] - 3))
    return _test(z, float(2 * special.ndtr(-abs(z))), z > 0)


def compare_rmse(a: dict[str, Any], b: dict[str, Any], mapping: str) -> dict[str, Any]:
    """The F test of the larger mean square against the smaller. The verdict is on `a`."""
    smaller, larger = sorted((a, b), key=lambda found: found["rmse_dof"])
    ratio = (max(larger["rmse_dof"], 1e-12) / max(smaller["rmse_dof"], 1e-12)) ** 2
    p = special.fdtrc(larger["n"] - MAPPINGS[mapping], smaller["n"] - MAPPINGS[mapping], ratio)
    return _test(ratio, float(p), smaller is a)


def _test(statistic: float, p: float, ahead: bool) -> dict[str, Any]:
    return {"statistic": statistic, "p": p, "verdict": verdict(p, ahead)}


def verdict(p: float, ahead: bool) -> str:
    return "same" if p >= _LEVEL else "better" if ahead else "worse"
