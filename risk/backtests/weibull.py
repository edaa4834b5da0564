"""Christoffersen and Pelletier's duration test: a Weibull shape below 1 means that hits come in bursts."""

from functools import lru_cache

import numpy as np
from scipy.special import ndtr

from ..arrays import Floats, Integers
from .outcome import Outcome
from .p_values import REPLICATIONS, simulated_p_value
from .sample import Sample
from .waiting_times import geometric_law

MIN_HITS = 3
SIMULATE_BELOW = 50
MAX_HIT_RATE = 0.6
MAX_SHAPE = 50.0
"""Evenly spaced hits have no finite estimate."""


def weibull_duration(sample: Sample, seed: int) -> Outcome:
    """The likelihood ratio of Weibull against exponential waits, with the waits at both ends censored.

    Waits are whole numbers, which pushes the shape above 1 and makes the ratio grow with the sample. So the p-value
    is not chi-squared: it is the chance of so low a shape when the same number of hits falls at random.
    """
    n, hits = sample.n, sample.hits
    if hits < MIN_HITS or hits == n:
        return Outcome(reason=f"needs {MIN_HITS} hits and another observation")
    quiet = np.diff(np.flatnonzero(sample.hit), prepend=-1, append=n) - 1
    waits = _Waits(quiet[None, :])
    shape = waits.best_shape()
    statistic = max(0.0, float(2 * (waits.log_likelihood(shape) - waits.log_likelihood(np.ones(1)))[0]))
    result = f"shape {shape[0]:.3f}"
    if hits >= SIMULATE_BELOW:
        if hits > MAX_HIT_RATE * n:
            return Outcome(statistic, reason="too many of the observations are hits", result=result)
        return Outcome(statistic, _chance_of_lower_shape(float(shape[0]), n, hits), "asymptotic", result=result)
    # The score falls as the shape rises, so its sign at our estimate tells whose estimate is lower, with no refit.
    scores, _ = _shuffled_waits(n, hits, seed).score(shape)
    return Outcome(statistic, simulated_p_value(0.0, -scores), "monte_carlo", result=result)


class _Waits:
    """One sequence a row, from the lengths of its k + 1 stretches without a hit. The scale is profiled out."""

    def __init__(self, quiet: Integers) -> None:
        waits = quiet + 1.0
        waits[:, -1] -= 1
        # A hit at either end leaves no censored wait there.
        self.present = np.ones(waits.shape, dtype=bool)
        self.present[:, [0, -1]] = quiet[:, [0, -1]] > 0
        self.logs = np.log(np.maximum(waits, 1.0) / waits.max(axis=1, keepdims=True))
        self.complete = waits.shape[1] - 2
        self.mean_log = self.logs[:, 1:-1].mean(axis=1)

    def _powers(self, shape: Floats) -> Floats:
        return np.exp(shape[:, None] * self.logs) * self.present

    def log_likelihood(self, shape: Floats) -> Floats:
        """Up to a constant that is the same for every shape."""
        return self.complete * (np.log(shape) + shape * self.mean_log - np.log(self._powers(shape).sum(axis=1)))

    def score(self, shape: Floats) -> tuple[Floats, Floats]:
        """1/b + mean ln d − Σ dᵇ ln d / Σ dᵇ, and its slope."""
        powers = self._powers(shape)
        total = powers.sum(axis=1)
        mean = np.einsum("ij,ij->i", powers, self.logs) / total
        variance = np.einsum("ij,ij,ij->i", powers, self.logs, self.logs) / total - mean**2
        return 1 / shape + self.mean_log - mean, -1 / shape**2 - variance

    def best_shape(self) -> Floats:
        shape = np.ones(len(self.logs))
        for _ in range(100):
            score, slope = self.score(shape)
            previous, shape = shape, np.clip(shape - score / slope, shape / 2, np.minimum(2 * shape, MAX_SHAPE))
            if np.abs(shape - previous).max() < 1e-11:
                break
        return shape


@lru_cache(maxsize=128)
def _shuffled_waits(n: int, hits: int, seed: int) -> _Waits:
    # A multinomial with uniformly drawn probabilities makes every placing of the hits equally likely.
    rng = np.random.default_rng([seed, 4])
    return _Waits(rng.multinomial(n - hits, rng.dirichlet(np.ones(hits + 1), REPLICATIONS)))


def _chance_of_lower_shape(shape: float, n: int, hits: int) -> float:
    """The log of the estimate is normal around the shape that best fits geometric waits, by the delta method."""
    waits, probabilities = geometric_law(hits / n, n)
    logs = np.log(waits)

    def mean(values: Floats) -> float:
        return float((probabilities * values).sum())

    limit = 1.0
    for _ in range(100):
        weights = np.exp(limit * (logs - logs[-1]))
        weights /= mean(weights)
        centred = logs - mean(weights * logs)
        slope = 1 / limit**2 + mean(weights * centred**2)
        step = (1 / limit + mean(centred)) / slope
        limit += step
        if abs(step) < 1e-8:
            break
    influence = logs - weights * centred
    influence -= mean(influence)
    # The waits have a fixed total, which removes the part of the score that moves with their mean.
    spread = waits - mean(waits)
    influence -= spread * mean(influence * spread) / mean(spread**2)
    # The estimate's median is high by about one part in the number of hits.
    gap = np.log(shape / limit) - 1 / hits
    return float(ndtr(gap * limit * slope * np.sqrt((hits - 1) / mean(influence**2))))
