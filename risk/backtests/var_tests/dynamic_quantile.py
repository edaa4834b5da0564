"""Engle and Manganelli's test: can the last four hits or the VaR itself predict a hit?"""

from functools import lru_cache

import numpy as np

from ...arrays import Floats, Integers
from ...compiled import exact
from ..hit_sequences import HitSequences, right_model_hits
from ..outcome import Outcome
from ..p_values import MANY_HITS, chi_squared, monte_carlo
from ..sample import Sample

LAGS = 4
MIN_OBSERVATIONS = 2 * LAGS + 3


def dynamic_quantile(sample: Sample, seed: int) -> Outcome:
    """The explained sum of squares of hit − level, over level·(1 − level). A redundant regressor is dropped."""
    n, level = sample.n, sample.level
    if n < MIN_OBSERVATIONS:
        return Outcome(reason=f"needs {MIN_OBSERVATIONS} observations")
    regressor = _regressor(sample.value_at_risk)
    statistics, ranks = _Regressions(sample.sequence).explain(regressor, level)
    if n * level >= MANY_HITS:
        return chi_squared(float(statistics[0]), int(ranks[0]))
    return monte_carlo(float(statistics[0]), _right_model_regressions(n, level, seed).explain(regressor, level)[0])


class _Regressions:
    """The cross-products of each sequence with its own lags, which no VaR series changes."""

    def __init__(self, hits: HitSequences) -> None:
        self.hits = hits
        self.sums, self.centred = _lag_products(hits.clock, hits.bounds, hits.n)

    def explain(self, regressor: Floats, level: float) -> tuple[Floats, Integers]:
        return _explain(self.hits.clock, self.hits.bounds, self.sums, self.centred, regressor, level)


@lru_cache(maxsize=64)
def _right_model_regressions(n: int, level: float, seed: int) -> _Regressions:
    return _Regressions(right_model_hits(n, level, seed))


@exact
def _regressor(value_at_risk: Floats) -> Floats:
    """The VaR, centred and of length 1, or 0 if it is constant. It is 0 outside the regression, up to row n + LAGS."""
    used, regressor = value_at_risk[LAGS:], np.zeros(value_at_risk.size + LAGS)
    lowest, highest, total = used[0], used[0], 0.0
    for value in used:
        lowest, highest, total = min(lowest, value), max(highest, value), total + value
    if highest - lowest > 1e-12 * max(highest, -lowest):
        inside, mean, squares = regressor[LAGS:], total / used.size, 0.0
        total = 0.0
        for t in range(used.size):
            inside[t] = (used[t] - mean) / (highest - lowest)
            total += inside[t]
        # The second centring removes the rounding of the first, which is large for a VaR that hardly moves.
        mean = total / used.size
        for t in range(used.size):
            inside[t] -= mean
            squares += inside[t] * inside[t]
        for t in range(used.size):
            inside[t] /= np.sqrt(squares)
    return regressor


@exact
def _lag_products(clock: Integers, bounds: Integers, n: int) -> tuple[Floats, Floats]:
    """Over rows LAGS to n − 1: each sequence's hits, and the centred product of lags i ≤ j in row j(j + 1)/2 + i."""
    size = bounds.size - 1
    hits, centred = np.empty(size), np.empty(((LAGS + 1) * (LAGS + 2) // 2, size))
    pairs, sums = np.empty((LAGS + 1, LAGS + 1)), np.empty(LAGS + 1)
    for s in range(size):
        own = clock[bounds[s] : bounds[s + 1]]
        # pairs[gap, lag] counts the hits that are in the regression at that lag, and have another `gap` rows earlier.
        one = two = three = four = 0
        for back in range(1, min(LAGS + 1, own.size)):
            later = own[back:]
            for i in range(later.size):
                gap = later[i] - own[i]
                one, two, three, four = one + (gap == 1), two + (gap == 2), three + (gap == 3), four + (gap == 4)
        for lag in range(LAGS + 1):
            pairs[0, lag], pairs[1, lag], pairs[2, lag], pairs[3, lag], pairs[4, lag] = own.size, one, two, three, four
        for edge in (range(min(LAGS, own.size)), range(max(LAGS, own.size - LAGS), own.size)):
            for i in edge:
                for lag in range(LAGS + 1):
                    if not LAGS <= own[i] - s * n + lag < n:
                        for j in range(max(0, i - LAGS), i + 1):
                            if own[i] - own[j] <= LAGS:
                                pairs[own[i] - own[j], lag] -= 1
        for far in range(LAGS + 1):
            sums[far] = pairs[0, far]
            for near in range(far + 1):
                centred[far * (far + 1) // 2 + near, s] = pairs[far - near, near] - sums[near] * sums[far] / (n - LAGS)
        hits[s] = sums[0]
    return hits, centred


@exact
def _explain(
    clock: Integers, bounds: Integers, hits: Floats, centred: Floats, regressor: Floats, level: float
) -> tuple[Floats, Integers]:
    """Each sequence's statistic and number of regressors, by eliminating one regressor at a time."""
    size, n = bounds.size - 1, regressor.size - LAGS
    with_var = np.empty((LAGS + 1, size))
    lag1, lag2, lag3, lag4 = regressor[1:], regressor[2:], regressor[3:], regressor[4:]
    for s in range(size):
        own, now, one, two, three, four = clock[bounds[s] : bounds[s + 1]], 0.0, 0.0, 0.0, 0.0, 0.0
        for i in range(own.size):
            t = np.uint64(own[i] - s * n)  # Unsigned, which spares the check for an index from the end.
            now, one, two, three, four = (
                now + regressor[t],
                one + lag1[t],
                two + lag2[t],
                three + lag3[t],
                four + lag4[t],
            )
        with_var[0, s], with_var[1, s], with_var[2, s], with_var[3, s], with_var[4, s] = now, one, two, three, four

    products, weight = np.empty_like(centred), np.empty(size)
    varies = False
    for value in regressor:
        varies |= value != 0.0
    explained, rank = np.empty(size), np.full(size, 1 + varies)
    for far in range(LAGS + 1):
        for near in range(far + 1):
            cell = far * (far + 1) // 2 + near
            for s in range(size):
                products[cell, s] = centred[cell, s] - with_var[near, s] * with_var[far, s]
    for s in range(size):
        explained[s] = (hits[s] - (n - LAGS) * level) ** 2 / (n - LAGS) + with_var[0, s] ** 2
    for lag in range(LAGS, 0, -1):
        column = products[lag * (lag + 1) // 2 :]
        for s in range(size):
            weight[s] = 1.0 / column[lag, s] if column[lag, s] > 1e-8 else 0.0
        for s in range(size):
            explained[s] += column[0, s] ** 2 * weight[s]
            rank[s] += weight[s] > 0.0
        for far in range(1, lag):
            for near in range(far + 1):
                target = products[far * (far + 1) // 2 + near]
                for s in range(size):
                    target[s] -= column[near, s] * (column[far, s] * weight[s])
    for s in range(size):
        explained[s] /= level * (1 - level)
    return explained, rank
