"""Curves from a metric's scores to the viewers' scale, fitted by least squares.

Scores are first brought to [0, 1] and made to rise with the target, so a fit cannot depend on
their scale or sign. No fit has a random or user-chosen start.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial
from scipy.optimize import minimize
from scipy.special import expit

from ..frames import Array

Curve = Callable[[Array], Array]

#: Of a logistic's centre and the logarithm of its slope, for scores in [0, 1].
LOGISTIC_BOUNDS = ((-10.0, 11.0), (np.log(0.05), np.log(500)))
_U = Polynomial([0.0, 1.0])


class FitFailed(Exception):
    pass


class Mapping(NamedTuple):
    apply: Curve
    monotone: bool


def fit_mapping(name: str, x: Array, y: Array) -> Mapping:
    """`x` must not be constant."""
    if name == "none":
        return Mapping(lambda scores: scores, True)
    ends = x.min(), x.max()
    origin, far = ends if np.dot((x - ends[0]) / np.ptp(x), y - y.mean()) >= 0 else ends[::-1]
    u = (x - origin) / (far - origin)
    try:
        curve = _FITS[name](u, y)
    except (np.linalg.LinAlgError, ValueError) as error:
        raise FitFailed(str(error)) from error
    drawn = curve(np.linspace(0, 1, 2001))
    if not np.isfinite(drawn).all():
        raise FitFailed("the curve is not finite")
    steps, noise = np.diff(drawn), 1e-11 * np.ptp(y)
    return Mapping(
        lambda scores: curve((scores - origin) / (far - origin)), bool(min(-steps.min(), steps.max()) <= noise)
    )


def _combination(terms: list[Polynomial], u: Array, y: Array) -> Polynomial:
    terms = [Polynomial([1.0]), *terms]
    weights = np.linalg.lstsq(np.column_stack([term(u) for term in terms]), y)[0]
    return sum((weight * term for weight, term in zip(weights, terms, strict=True)), Polynomial([0.0]))


def _line(u: Array, y: Array) -> Polynomial:
    return _combination([_U], u, y)


def _free_cubic(u: Array, y: Array) -> Polynomial:
    return _combination([_U, _U**2, _U**3], u, y)


def _monotone_cubic(u: Array, y: Array) -> Curve:
    """Exact: the best is the free cubic, or has slope zero at 0, at 1, at both, or at a point between."""
    families = [[_U**2, _U**3], [(_U - 1) ** 2, (_U - 1) ** 3], [3 * _U**2 - 2 * _U**3]]
    families += [[(_U - t) ** 3] for t in _touching_points(u, y)]
    candidates = [_free_cubic(u, y), _line(u, y), *(_combination(terms, u, y) for terms in families)]
    return min(filter(_is_monotone, candidates), key=lambda cubic: float(np.sum((cubic(u) - y) ** 2)))


def _touching_points(u: Array, y: Array) -> list[float]:
    """Where the correlation of y with (u - t)^3 is stationary in t, and the two ends."""
    powers = np.stack([u**3, -3 * u**2, 3 * u])  # the coefficients of 1, t and t^2; t^3 only adds a constant
    powers -= powers.mean(axis=1, keepdims=True)
    covariance, gram = Polynomial(powers @ y), powers @ powers.T
    variance = Polynomial([np.fliplr(gram).trace(2 - degree) for degree in range(5)])
    roots: Array = (2 * covariance.deriv() * variance - covariance * variance.deriv()).trim(1e-12).roots()
    return [0.0, 1.0, *(float(root.real) for root in roots if 0 < root.real < 1)]


def _is_monotone(cubic: Polynomial) -> bool:
    slope = cubic.deriv()
    turns: Array = slope.deriv().roots()
    values = slope(np.array([0, 1, *(t.real for t in turns if 0 < t.real < 1)]))
    return bool(min(-values.min(), values.max()) <= 1e-10 * np.abs(values).max())


def logistic_through(u: Array, y: Array, centre: float, log_slope: float, with_line: bool = False) -> Curve:
    """The best logistic of this centre and slope. Its other parameters are linear."""
    # Mirrored where that keeps the data in the lower tail, in which floats are dense.
    slope = np.exp(log_slope) * (1 if centre > 0.5 else -1)
    scale = max(expit(slope * (np.array([0, 1]) - centre)).max(), 1e-300)

    def terms(v: Array) -> Array:
        columns = [np.ones_like(v), expit(slope * (v - centre)) / scale]
        return np.column_stack([*columns, v] if with_line else columns)

    weights = np.linalg.lstsq(terms(u), y)[0]
    return lambda v: terms(v) @ weights


def _logistic(u: Array, y: Array, with_line: bool) -> Curve:
    def error(shape: Array) -> float:
        return float(np.mean((logistic_through(u, y, shape[0], shape[1], with_line)(u) - y) ** 2) / y.var())

    centres = np.unique([*np.linspace(-0.5, 1.5, 17), *np.quantile(u, np.linspace(0.1, 0.9, 9))])
    grid = [np.array(shape) for shape in itertools.product(centres, np.log([1, 2, 4, 8, 16, 40, 100]))]
    # A simplex, since Gauss-Newton crawls where the residuals are large.
    options = {"xatol": 1e-8, "fatol": 1e-14, "maxfev": 1000}
    starts = sorted(grid, key=error)[:5]
    fits = [minimize(error, start, method="Nelder-Mead", bounds=LOGISTIC_BOUNDS, options=options) for start in starts]
    centre, log_slope = min(fits, key=lambda fit: fit.fun).x
    return logistic_through(u, y, centre, log_slope, with_line)


_FITS: dict[str, Callable[[Array, Array], Curve]] = {
    "cubic": _monotone_cubic,
    "cubic_free": _free_cubic,
    "logistic4": functools.partial(_logistic, with_line=False),
    "logistic5": functools.partial(_logistic, with_line=True),
    "linear": _line,
}
