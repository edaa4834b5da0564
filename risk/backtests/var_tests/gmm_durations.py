"""The GMM duration test: under a right model, orthonormal polynomials of the waits between hits have mean zero."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial

from ...arrays import Floats
from ...compiled import exact
from ..hit_sequences import MAX_POWER, HitSequences, right_model_hits
from ..outcome import Outcome
from ..p_values import MANY_HITS, chi_squared, monte_carlo
from ..sample import Sample

MAX_ORDER = MAX_POWER

Family = Callable[[int, Floats, float], Floats]
"""The factor Aⱼ(c) of the recursion Pⱼ₊₁ = Aⱼ(c)·Pⱼ − j/(j + 1)·Pⱼ₋₁, from j, the waits c and the level."""


def laguerre(j: int, waits: Floats, level: float) -> Floats:
    """Orthonormal for exponential waits (Colletaz, Hurlin and Tokpavi)."""
    return (2 * j + 1 - level * waits) / (j + 1)


def geometric(j: int, waits: Floats, level: float) -> Floats:
    """Orthonormal for geometric waits (Candelon, Colletaz, Hurlin and Tokpavi)."""
    return ((1 - level) * (2 * j + 1) + level * (j - waits + 1)) / ((j + 1) * np.sqrt(1 - level))


def polynomials(family: Family, waits: Any, level: float, order: int) -> list[Any]:
    """P₁ to the given order, at ``waits``: an array, or a ``Polynomial`` to get their coefficients."""
    values = [0 * waits, 0 * waits + 1]
    for j in range(order):
        values.append(family(j, waits, level) * values[-1] - j / (j + 1) * values[-2])
    return values[2:]


def gmm_duration(sample: Sample, family: Family, order: int, seed: int) -> Outcome:
    """J = Σₖ (Σ Pₖ(c))²/S over the S waits between consecutive hits."""
    if sample.hits < 2:
        return Outcome(reason="needs 2 hits")
    statistic = float(_statistics(sample.sequence, family, sample.level, order)[0])
    if sample.n * sample.level < MANY_HITS:
        return monte_carlo(statistic, _right_model_statistics(sample.n, family, sample.level, order, seed))
    outcome = chi_squared(statistic, order)
    if family is laguerre and order > 1:
        return outcome.noting("rejects right models too often in long samples: judge by j_geometric_cc")
    return outcome


def _statistics(hits: HitSequences, family: Family, level: float, order: int) -> Floats:
    return _from_powers(_coefficients(family, level, order), hits.wait_powers)


@lru_cache(maxsize=128)
def _coefficients(family: Family, level: float, order: int) -> Floats:
    table = np.zeros((order, order + 1))
    for row, polynomial in zip(table, polynomials(family, Polynomial([0.0, 1.0]), level, order), strict=True):
        row[: len(polynomial.coef)] = polynomial.coef
    return table


@exact
def _from_powers(coefficients: Floats, powers: Floats) -> Floats:
    """A polynomial's sum over the waits needs only the sums of their powers, which all four tests share."""
    statistics = np.empty(powers.shape[1])
    for s in range(statistics.size):
        squares = 0.0
        for k in range(coefficients.shape[0]):
            total = 0.0
            for power in range(k + 2):
                total += coefficients[k, power] * powers[power, s]
            squares += total * total
        statistics[s] = squares / powers[0, s] if powers[0, s] else np.nan
    return statistics


@lru_cache(maxsize=512)
def _right_model_statistics(n: int, family: Family, level: float, order: int, seed: int) -> Floats:
    return _statistics(right_model_hits(n, level, seed), family, level, order)
