"""How far correlations, and the differences between them, would move with other scenes.

Encodes of one scene err alike, so a bootstrap draws whole sources. Studies have few, and percentiles
of so few are too narrow. The spread of the resamples is therefore used as a standard error, with
Student's t.

That serves for a difference, but not for a single correlation. A bootstrap cannot imagine a scene that is misjudged
worse than those at hand, so a study that was lucky in its scenes gets both a high correlation and a narrow interval.
A normal model of the sources can, and the interval is widened to hold that model's too.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import stdtr, stdtrit
from scipy.stats import invwishart, rankdata

from ..frames import Array
from .statistics import Agreement, fisher_interval, verdict

FEWEST_SOURCES = 3

_RESAMPLES = 1000
#: A study of over 10,000 encodes gets fewer, down to a tenth, so that it takes seconds and not minutes.
_MOST_VALUES = 10_000_000
#: Resamples are worked through in batches of about this many values.
_BATCH_VALUES = 1 << 18
_MODEL_DRAWS = 4000


def resample_sources(sources: list[str], target: Array, fitted: Mapping[str, Agreement]) -> dict[str, Any]:
    """The `by_source` section of an evaluation. Each metric must have scores for `FEWEST_SOURCES`."""
    labels, source = np.unique(sources, return_inverse=True)
    resamples = min(_RESAMPLES, max(_MOST_VALUES // target.size, _RESAMPLES // 10))
    draws: dict[str, dict[str, Array]] = {"plcc": {}, "srocc": {}}
    for name, found in fitted.items():
        draws["plcc"][name], draws["srocc"][name] = _correlations(found, target, source, labels.size, resamples)
    # A metric may lack scores for whole sources, and those tell nothing about it.
    counts = {name: np.unique(source[found.rows]).size for name, found in fitted.items()}
    metrics: dict[str, dict[str, Any]] = {name: {} for name in fitted}
    differences: dict[str, Any] = {statistic: {name: {} for name in fitted} for statistic in draws}
    for statistic, drawn in draws.items():
        value = {name: found.statistics[statistic] for name, found in fitted.items()}
        for name, found in fitted.items():
            x, y = found.predicted, target[found.rows]
            if statistic == "srocc":
                x, y = rankdata(found.scores), rankdata(y)
            lows, highs = zip(
                _resampled_interval(value[name], drawn[name], counts[name]),
                _modelled_interval(x, y, source[found.rows]),
                found.statistics[f"{statistic}_ci95"],  # since few sources can agree by chance
                strict=True,
            )
            metrics[name][f"{statistic}_ci95"] = [min(lows), max(highs)]
        for a, b in itertools.permutations(fitted, 2):
            count = min(counts[a], counts[b])
            differences[statistic][a][b] = _difference(value[a] - value[b], _error(drawn[a] - drawn[b], count), count)
    return {"sources": labels.size, "resamples": resamples, "metrics": metrics, "differences": differences}


def _correlations(found: Agreement, target: Array, source: Array, sources: int, resamples: int) -> Array:
    """PLCC and SROCC in each resample, signed so that the whole study's are positive.

    A source that is drawn twice has weight 2. The seed is fixed, so all metrics meet the same resamples.
    """
    rng, y, source = np.random.default_rng(0), target[found.rows], source[found.rows]
    batch = max(_BATCH_VALUES // target.size, 1)
    ranked_x, ranked_y = _Ranking(found.scores), _Ranking(y)
    batches = []
    for start in range(0, resamples, batch):
        counts = rng.multinomial(sources, np.full(sources, 1 / sources), min(batch, resamples - start))
        weights = counts.astype(float)[:, source]
        plcc = _pearson(found.predicted, y, weights)
        batches.append([plcc, _pearson(ranked_x.ranks(weights), ranked_y.ranks(weights), weights)])
    whole = np.ones((1, y.size))
    signs = [_pearson(found.predicted, y, whole), _pearson(ranked_x.ranks(whole), ranked_y.ranks(whole), whole)]
    signed: Array = np.concatenate(batches, axis=1) * np.where(np.array(signs) < 0, -1, 1)
    return signed


class _Ranking:
    """Sorts once, since a resample changes only how often each value occurs."""

    def __init__(self, values: Array) -> None:
        self._order = np.argsort(values)
        _, self._tie, counts = np.unique(values, return_inverse=True, return_counts=True)
        self._starts = np.cumsum(counts) - counts

    def ranks(self, weights: Array) -> Array:
        """For each row of weights: each value's rank, with ties sharing their mean, less a half."""
        tied = np.add.reduceat(weights[:, self._order], self._starts, axis=1)
        ranks: Array = (np.cumsum(tied, axis=1) - tied / 2)[:, self._tie]
        return ranks


def _pearson(x: Array, y: Array, weights: Array) -> Array:
    """For each row of weights. It is NaN where a resample has no spread."""
    with np.errstate(invalid="ignore", divide="ignore"):
        total = weights.sum(axis=1, keepdims=True)
        x, y = (values - (weights * values).sum(axis=1, keepdims=True) / total for values in (x, y))
        xy, xx, yy = (np.einsum("ij,ij,ij->i", weights, a, b) for a, b in ((x, y), (x, x), (y, y)))
        r: Array = xy / np.sqrt(xx * yy)
    return r


def _error(drawn: Array, sources: int) -> float:
    """A bootstrap of n things sees only (n - 1) / n of their variance."""
    return float(np.nanstd(drawn)) * math.sqrt(sources / (sources - 1))


def _t975(sources: int) -> float:
    return float(stdtrit(sources - 1, 0.975))


def _resampled_interval(r: float, drawn: Array, sources: int) -> list[float]:
    """On the scale of Fisher's Z."""
    # A resample of few sources can be in perfect order, and its infinite z must not swamp the others.
    highest = 1 - (1 - min(r, 1 - 1e-9)) / 20
    return fisher_interval(r, _t975(sources) * _error(np.arctanh(np.clip(drawn, -highest, highest)), sources))


def _modelled_interval(x: Array, y: Array, source: Array) -> list[float]:
    """For the size of the correlation, if the sources' means are normal, and so are the encodes about them.

    The covariance of x and y is a part between the sources plus a part within them. Each part is drawn from what its
    degrees of freedom leave possible, and the interval holds the middle 95% of the correlations that result.
    """
    points = np.column_stack([(values - values.mean()) / values.std() for values in (x, y)])
    points[:, 0] *= math.copysign(1, points[:, 0] @ points[:, 1])
    _, source, sizes = np.unique(source, return_inverse=True, return_counts=True)
    means = np.column_stack([np.bincount(source, column) / sizes for column in points.T])[source]
    between = sizes.size * _possible_covariances(means, sizes.size - 1, seed=0)
    within = (x.size - sizes.size) * _possible_covariances(points - means, x.size - sizes.size, seed=1)
    total = between + within
    low, high = np.quantile(total[:, 0, 1] / np.sqrt(total[:, 0, 0] * total[:, 1, 1]), [0.025, 0.975]).clip(-1, 1)
    return [float(low), float(high)]


def _possible_covariances(deviations: Array, freedom: int, seed: int) -> Array:
    """Draws of the covariance of normal pairs that have left these deviations from their mean."""
    spreads, axes = np.linalg.eigh(deviations.T @ deviations)
    # Cholesky's root would fail for a perfect correlation.
    root = axes * np.sqrt(np.maximum(spreads, 0)) @ axes.T
    covariances: Array = root @ _inverse_wishart(max(freedom, 2), seed) @ root
    return covariances


@functools.lru_cache(maxsize=8)
def _inverse_wishart(freedom: int, seed: int) -> Array:
    draws: Array = invwishart.rvs(freedom, np.eye(2), _MODEL_DRAWS, np.random.default_rng(seed))
    return draws


def _difference(difference: float, error: float, sources: int) -> dict[str, Any]:
    # Two forms of one metric differ by rounding alone, which must not count as a finding.
    t, half_width = difference / max(error, 1e-7), _t975(sources) * error
    p = float(2 * stdtr(sources - 1, -abs(t)))
    ci95 = [difference - half_width, difference + half_width]
    return {"difference": difference, "ci95": ci95, "p": p, "verdict": verdict(p, difference > 0)}
