"""How well one metric agrees with viewers, and whether two metrics differ (ITU-T P.1401)."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy import stats

from ..frames import Array
from .mappings import MAPPINGS, FitFailed, fit_mapping

FIELDS = (
    *("n", "status", "direction", "plcc", "plcc_ci95", "srocc", "krocc", "rmse"),
    *("rmse_dof", "rmse_dof_ci95", "mae", "outlier_ratio", "rmse_star", "raw_plcc", "monotone"),
)
_LEVEL = 0.05
_CURVE_POINTS = 60


def agreement(x: Array, y: Array, margins: Array | None, mapping: str) -> tuple[dict[str, Any], list[list[float]]]:
    """The statistics, None where they cannot be had, and points on the fitted curve.

    `margins` are the half-widths of the viewers' scores' intervals.
    """
    n, freedom = x.size, x.size - MAPPINGS[mapping]
    found: dict[str, Any] = dict.fromkeys(FIELDS) | {"n": n}
    if n >= 3 and (_is_constant(x) or _is_constant(y)):
        return found | {"status": "constant scores" if _is_constant(x) else "constant subjective scores"}, []
    if n >= 3:
        srocc, raw = float(stats.spearmanr(x, y)[0]), pearson(x, y)
        found |= {"srocc": abs(srocc), "krocc": abs(float(stats.kendalltau(x, y)[0])), "raw_plcc": abs(raw)}
        found["direction"] = "increasing" if (srocc or raw) >= 0 else "decreasing"
    if n < 4 or freedom < 1:
        return found | {"status": f"too few points: {mapping} needs {max(4, MAPPINGS[mapping] + 1)}"}, []
    try:
        fitted = fit_mapping(mapping, x, y)
    except FitFailed as failure:
        return found | {"status": f"fit failed: {failure}"}, []
    predicted = fitted.apply(x)
    if _is_constant(predicted):
        return found | {"status": "fit failed: the best curve is flat"}, []
    errors = np.abs(predicted - y)
    plcc, rmse_dof = abs(pearson(predicted, y)), math.sqrt(np.sum(errors**2) / freedom)
    found |= {
        "status": "ok",
        "plcc": plcc,
        "plcc_ci95": correlation_interval(plcc, n),
        "rmse": math.sqrt(np.mean(errors**2)),
        "rmse_dof": rmse_dof,
        "rmse_dof_ci95": [rmse_dof * math.sqrt(freedom / stats.chi2.ppf(q, freedom)) for q in (0.975, 0.025)],
        "mae": float(errors.mean()),
        "monotone": fitted.monotone,
    }
    if margins is not None:
        found["outlier_ratio"] = float(np.mean(errors > margins))
        found["rmse_star"] = math.sqrt(np.sum(np.maximum(errors - margins, 0) ** 2) / freedom)
    along = np.linspace(x.min(), x.max(), _CURVE_POINTS)
    return found, np.column_stack([along, fitted.apply(along)]).tolist()


def _is_constant(values: Array) -> bool:
    return bool(np.ptp(values) <= 1e-13 * np.abs(values).max())


def pearson(x: Array, y: Array) -> float:
    return float(np.corrcoef((x - x.min()) / np.ptp(x), y)[0, 1])


def _fisher_z(r: float) -> float:
    return math.atanh(min(r, 1 - 1e-16))


def correlation_interval(r: float, n: int) -> list[float]:
    """Cardoso et al., eq. 27-32."""
    return [math.tanh(_fisher_z(r) + sign * 1.96 / math.sqrt(n - 3)) for sign in (-1, 1)]


def compare_plcc(a: dict[str, Any], b: dict[str, Any]) -> dict[str, Any]:
    """The two-sided Fisher-Z test. The verdict is on `a`."""
    z = (_fisher_z(a["plcc"]) - _fisher_z(b["plcc"])) / math.sqrt(1 / (a["n"] - 3) + 1 / (b["n"] - 3))
    return _verdict(z, float(2 * stats.norm.sf(abs(z))), z > 0)


def compare_rmse(a: dict[str, Any], b: dict[str, Any], mapping: str) -> dict[str, Any]:
    """The F test of the larger mean square against the smaller. The verdict is on `a`."""
    smaller, larger = sorted((a, b), key=lambda found: found["rmse_dof"])
    ratio = (max(larger["rmse_dof"], 1e-12) / max(smaller["rmse_dof"], 1e-12)) ** 2
    p = stats.f.sf(ratio, larger["n"] - MAPPINGS[mapping], smaller["n"] - MAPPINGS[mapping])
    return _verdict(ratio, float(p), smaller is a)


def _verdict(statistic: float, p: float, ahead: bool) -> dict[str, Any]:
    return {"statistic": statistic, "p": p, "verdict": "same" if p >= _LEVEL else "better" if ahead else "worse"}
