"""The search for parameters: differential evolution, then least squares from its best finds."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import differential_evolution, least_squares

from ..calibration import Calibrated
from ..evaluation.mappings import LOGISTIC_BOUNDS, logistic_through
from ..frames import Array

_GENERATIONS, _MEMBERS_PER_PARAMETER, _POLISHED = 30, 8, 3
#: Within `LOGISTIC_BOUNDS`, where it pays to search for the logistic's centre and log slope.
_LIKELY_LOGISTIC = ((-0.5, 1.5), (0.0, 3.0))
_MIDDLING_LOGISTIC = (0.5, 1.0)


class Samples(NamedTuple):
    #: Each logged column, with the frames of all encodes one after another.
    columns: dict[str, Array]
    lengths: Array
    target: Array

    def subset(self, chosen: Array) -> Samples:
        frames = np.repeat(chosen, self.lengths)
        return Samples({name: c[frames] for name, c in self.columns.items()}, self.lengths[chosen], self.target[chosen])

    def scores(self, stage: Calibrated, parameters: dict[str, float]) -> Array:
        """Each encode's mean over its frames, as scoring pools it."""
        starts = np.cumsum(self.lengths) - self.lengths
        means: Array = np.add.reduceat(stage.predict(parameters, self.columns), starts) / self.lengths
        return means


class Model(NamedTuple):
    parameters: dict[str, float]
    #: On the viewers' scale.
    predict: Callable[[Samples], Array]


def optimise(stage: Calibrated, samples: Samples, seed: int) -> Model:
    """Least squared error on the viewers' scale. A metric that is not on it gets there by a logistic, fitted along."""
    free, mapped = stage.free_parameters(), stage.target_range() is None
    bounds = [(parameter.low, parameter.high) for parameter in free.values()]

    def fitted(vector: Array) -> tuple[dict[str, float], Array, Callable[[Array], Array]]:
        parameters = dict(zip(free, map(float, vector), strict=False))
        scores = samples.scores(stage, parameters)
        if not mapped:
            return parameters, scores, lambda x: x
        low, span = scores.min(), np.ptp(scores) or 1.0
        curve = logistic_through((scores - low) / span, samples.target, vector[-2], vector[-1])
        return parameters, scores, lambda x: curve((x - low) / span)

    def residuals(vector: Array) -> Array:
        _, scores, to_scale = fitted(vector)
        errors: Array = to_scale(scores) - samples.target
        return errors

    search = differential_evolution(
        lambda vector: float(np.sum(residuals(vector) ** 2)),
        [*bounds, *_LIKELY_LOGISTIC] if mapped else bounds,
        maxiter=_GENERATIONS,
        popsize=_MEMBERS_PER_PARAMETER,
        polish=False,
        rng=seed,
    )
    starts = [*search.population[np.argsort(search.population_energies)[:_POLISHED]], *_plain_starts(stage, samples)]
    limits = np.transpose([*bounds, *LOGISTIC_BOUNDS] if mapped else bounds)
    polished = [least_squares(residuals, start, bounds=limits, x_scale="jac", max_nfev=200) for start in starts]
    parameters, _, to_scale = fitted(min(polished, key=lambda found: found.cost).x)
    return Model(parameters, lambda others: to_scale(others.scores(stage, parameters)))


def _plain_starts(stage: Calibrated, samples: Samples) -> list[Array]:
    """Starts that a random search would hardly hit."""
    free, scale = stage.free_parameters(), stage.target_range()
    starts = []
    defaults = [parameter.default for parameter in free.values()]
    if None not in defaults:
        starts.append(np.array(defaults if scale else [*defaults, *_MIDDLING_LOGISTIC], float))
    if scale:
        # All zero but the first parameter, which is set to predict the mean: there the output is not saturated.
        name, first = next(iter(free.items()))
        trials = [dict.fromkeys(free, 0.0) | {name: value} for value in np.linspace(first.low, first.high, 401)[1:-1]]
        level = min(trials, key=lambda trial: abs(samples.scores(stage, trial).mean() - samples.target.mean()))
        starts.append(np.array(list(level.values())) + 0.01)
    return starts
