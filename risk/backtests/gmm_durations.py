"""The GMM duration test: under a right model, orthonormal polynomials of the waits between hits have mean zero."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from ..arrays import Floats
from .hit_sequences import HitSequences, right_model_hits
from .outcome import Outcome
from .p_values import MANY_HITS, chi_squared, monte_carlo
from .sample import Sample

MAX_ORDER = 5

Family = Callable[[int, Floats, float], Floats]
"""The factor Aⱼ(c) of the recursion Pⱼ₊₁ = Aⱼ(c)·Pⱼ − j/(j + 1)·Pⱼ₋₁, from j, the waits c and the level."""


def laguerre(j: int, waits: Floats, level: float) -> Floats:
    """Orthonormal for exponential waits (Colletaz, Hurlin and Tokpavi)."""
    return (2 * j + 1 - level * waits) / (j + 1)


def geometric(j: int, waits: Floats, level: float) -> Floats:
    """Orthonormal for geometric waits (Candelon, Colletaz, Hurlin and Tokpavi)."""
    return ((1 - level) * (2 * j + 1) + level * (j - waits + 1)) / ((j + 1) * np.sqrt(1 - level))


def polynomials(family: Family, waits: Floats, level: float, order: int) -> list[Floats]:
    """P₁ to the given order, at ``waits``."""
    values = [np.zeros_like(waits), np.ones_like(waits)]
    for j in range(order):
        values.append(family(j, waits, level) * values[-1] - j / (j + 1) * values[-2])
    return values[2:]


def gmm_duration(sample: Sample, family: Family, order: int, seed: int) -> Outcome:
    """J = Σₖ (Σ Pₖ(c))²/S over the S waits between consecutive hits."""
    if sample.hits < 2:
        return Outcome(reason="needs 2 hits")
    statistic = float(_statistics(HitSequences.observed(sample.hit), family, sample.level, order)[0])
    if sample.n * sample.level < MANY_HITS:
        return monte_carlo(statistic, _right_model_statistics(sample.n, family, sample.level, order, seed))
    outcome = chi_squared(statistic, order)
    if family is laguerre and order > 1:
        return outcome.noting("rejects right models too often in long samples: judge by j_geometric_cc")
    return outcome


def _statistics(hits: HitSequences, family: Family, level: float, order: int) -> Floats:
    squares = np.zeros(hits.size)
    for by_wait in polynomials(family, np.arange(hits.waits.max(initial=0) + 1.0), level, order):
        values = by_wait[hits.waits]
        values[hits.firsts] = 0.0
        squares += np.square(hits.total(values))
    return np.divide(squares, hits.counts - 1, out=np.full(hits.size, np.nan), where=hits.counts > 1)


@lru_cache(maxsize=512)
def _right_model_statistics(n: int, family: Family, level: float, order: int, seed: int) -> Floats:
    return _statistics(right_model_hits(n, level, seed), family, level, order)
