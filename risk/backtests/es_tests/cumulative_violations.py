"""Du and Escanciano's tests on H = (level − pit)·1[pit ≤ level]/level, which weighs each hit by its depth."""

import math
from functools import lru_cache

import numpy as np
from scipy.special import ndtr

from ...arrays import Floats, Integers
from ...compiled import exact
from ..hit_sequences import right_model_hits
from ..outcome import Outcome
from ..p_values import MANY_HITS, chi_squared, monte_carlo, simulated_p_value
from ..sample import Sample

LAGS = 5


def du_escanciano_uc(sample: Sample, seed: int) -> Outcome:
    """√n·(mean H − level/2)/√(level·(1/3 − level/4)), two-sided."""
    statistic = _observed(sample)[0]
    if sample.n * sample.level >= MANY_HITS:
        return Outcome(statistic, float(2 * ndtr(-abs(statistic))), "asymptotic")
    simulated = _under_right_model(sample.n, sample.level, seed)[0]
    return Outcome(statistic, simulated_p_value(abs(statistic), np.abs(simulated)), "monte_carlo")


def du_escanciano_cc(sample: Sample, seed: int) -> Outcome:
    """n·Σρⱼ² over the first five autocorrelations of H around level/2."""
    if sample.n <= 2 * LAGS:
        return Outcome(reason=f"needs {2 * LAGS + 1} observations")
    statistic = _observed(sample)[1]
    if math.isnan(statistic):
        return Outcome(reason="pit never varies below the level")
    if sample.n * sample.level >= MANY_HITS:
        return chi_squared(statistic, LAGS)
    return monte_carlo(statistic, _under_right_model(sample.n, sample.level, seed)[1])


def _observed(sample: Sample) -> list[float]:
    rows, depth = sample.violations
    return _statistics(rows, np.array([0, len(rows)]), depth, sample.n, sample.level)[:, 0].tolist()


@lru_cache(maxsize=256)
def _under_right_model(n: int, level: float, seed: int) -> Floats:
    hits = right_model_hits(n, level, seed)
    return _statistics(hits.clock, hits.bounds, _depths(len(hits.clock), seed), n, level)


@lru_cache(maxsize=16)
def _depths(size: int, seed: int) -> Floats:
    return np.random.default_rng([seed, 6]).random(size)


@exact
def _statistics(clock: Integers, bounds: Integers, depths: Floats, n: int, level: float) -> Floats:
    """Both tests' statistics for each sequence.

    H is zero off the hits, so each lag's sum needs only the close pairs and the hits near either end.
    """
    statistics, products = np.empty((2, bounds.size - 1)), np.empty(LAGS + 1)
    close, centre = np.empty(min(n, clock.size) + 1, np.int64), level / 2
    for s in range(bounds.size - 1):
        own, depth = clock[bounds[s] : bounds[s + 1]], depths[bounds[s] : bounds[s + 1]]
        total, squares, found, previous = 0.0, 0.0, 0, -LAGS - 1
        for i in range(own.size):
            total += depth[i]
            squares += depth[i] * depth[i]
            # Listed without a branch, which the processor could not predict.
            close[np.uint64(found)] = i
            found += own[i] - previous <= LAGS
            previous = own[i]
        products[:] = 0.0
        for i in close[:found]:
            j = i - 1
            while j >= 0 and own[i] - own[j] <= LAGS:
                products[own[i] - own[j]] += depth[i] * depth[j]
                j -= 1
        covariances, paired, first, last = 0.0, 2 * total, 0, own.size - 1
        for lag in range(1, LAGS + 1):
            if first < own.size and own[first] - s * n < lag:
                paired, first = paired - depth[first], first + 1
            if last >= 0 and own[last] - s * n >= n - lag:
                paired, last = paired - depth[last], last - 1
            covariances += ((products[lag] - centre * paired) / (n - lag) + centre**2) ** 2
        variance = (squares - 2 * centre * total) / n + centre**2
        statistics[0, s] = (total / n - centre) * math.sqrt(n / (level * (1 / 3 - level / 4)))
        statistics[1, s] = n * covariances / variance**2 if own.size and variance > 0 else np.nan
    return statistics
