"""Du and Escanciano's tests on H = (level − pit)·1[pit ≤ level]/level, which weighs each hit by its depth."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy.special import ndtr

from ..arrays import Floats
from .hit_sequences import MAX_LAG, HitSequences, right_model_hits
from .outcome import Outcome
from .p_values import MANY_HITS, chi_squared, monte_carlo, simulated_p_value
from .sample import Sample

Statistics = Callable[[HitSequences, Floats, float], Floats]


def du_escanciano_uc(sample: Sample, seed: int) -> Outcome:
    """√n·(mean H − level/2)/√(level·(1/3 − level/4)), two-sided."""
    statistic = float(_mean_statistics(*_violations(sample), sample.level)[0])
    if sample.n * sample.level >= MANY_HITS:
        return Outcome(statistic, float(2 * ndtr(-abs(statistic))), "asymptotic")
    simulated = _under_right_model(_mean_statistics, sample.n, sample.level, seed)
    return Outcome(statistic, simulated_p_value(abs(statistic), np.abs(simulated)), "monte_carlo")


def du_escanciano_cc(sample: Sample, seed: int) -> Outcome:
    """n·Σρⱼ² over the first five autocorrelations of H around level/2."""
    if sample.n <= 2 * MAX_LAG:
        return Outcome(reason=f"needs {2 * MAX_LAG + 1} observations")
    statistic = float(_portmanteau_statistics(*_violations(sample), sample.level)[0])
    if np.isnan(statistic):
        return Outcome(reason="pit never varies below the level")
    if sample.n * sample.level >= MANY_HITS:
        return chi_squared(statistic, MAX_LAG)
    return monte_carlo(statistic, _under_right_model(_portmanteau_statistics, sample.n, sample.level, seed))


def _violations(sample: Sample) -> tuple[HitSequences, Floats]:
    below = sample.pit < sample.level
    return HitSequences.observed(below), 1 - sample.pit[below] / sample.level


def _mean_statistics(hits: HitSequences, depth: Floats, level: float) -> Floats:
    return (hits.total(depth) / hits.n - level / 2) * np.sqrt(hits.n / (level * (1 / 3 - level / 4)))


def _portmanteau_statistics(hits: HitSequences, depth: Floats, level: float) -> Floats:
    """H is zero off the hits, so each lag's sum needs only the close pairs and the hits near either end."""
    n, centre = hits.n, level / 2
    total = hits.total(depth)
    earlier, later, distance = hits.close_pairs
    edge = np.flatnonzero((hits.position < MAX_LAG) | (hits.position >= n - MAX_LAG))
    squares = np.zeros(hits.size)
    for lag in range(1, MAX_LAG + 1):
        first, second = earlier[distance == lag], later[distance == lag]
        products = np.bincount(hits.sequence[first], depth[first] * depth[second], hits.size)
        unpaired = edge[(hits.position[edge] < lag) | (hits.position[edge] >= n - lag)]
        paired = 2 * total - np.bincount(hits.sequence[unpaired], depth[unpaired], hits.size)
        squares += np.square((products - centre * paired) / (n - lag) + centre**2)
    variance = (hits.total(np.square(depth)) - 2 * centre * total) / n + centre**2
    defined = (hits.counts > 0) & (variance > 0)
    return np.divide(n * squares, variance**2, out=np.full(hits.size, np.nan), where=defined)


@lru_cache(maxsize=256)
def _under_right_model(statistics: Statistics, n: int, level: float, seed: int) -> Floats:
    hits = right_model_hits(n, level, seed)
    return statistics(hits, np.random.default_rng([seed, 6]).random(len(hits.position)), level)
