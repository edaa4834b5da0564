"""Engle and Manganelli's test: can the last four hits or the VaR itself predict a hit?"""

from functools import lru_cache

import numpy as np
from scipy.sparse import csr_array

from ..arrays import Floats, Integers
from .hit_sequences import HitSequences, right_model_hits
from .outcome import Outcome
from .p_values import MANY_HITS, chi_squared, monte_carlo
from .sample import Sample

LAGS = 4
MIN_OBSERVATIONS = 2 * LAGS + 3


def dynamic_quantile(sample: Sample, seed: int) -> Outcome:
    """The explained sum of squares of hit − level, over level·(1 − level). A redundant regressor is dropped."""
    n, level = sample.n, sample.level
    if n < MIN_OBSERVATIONS:
        return Outcome(reason=f"needs {MIN_OBSERVATIONS} observations")
    shifted = _shifted_value_at_risk(sample.value_at_risk)
    statistics, ranks = _Regressions(HitSequences.observed(sample.hit)).explain(shifted, level)
    if n * level >= MANY_HITS:
        return chi_squared(float(statistics[0]), int(ranks[0]))
    return monte_carlo(float(statistics[0]), _right_model_regressions(n, level, seed).explain(shifted, level)[0])


def _shifted_value_at_risk(value_at_risk: Floats) -> Floats:
    """Column ``j`` holds the VaR that meets a hit ``j`` rows later: centred, of length 1, or 0 if it is constant."""
    used = value_at_risk[LAGS:]
    shifted = np.zeros((len(value_at_risk), LAGS + 1))
    if np.ptp(used) > 1e-12 * np.abs(used).max():
        centred = (used - used.mean()) / np.ptp(used)
        centred /= np.sqrt(np.square(centred).sum())
        for lag in range(LAGS + 1):
            shifted[LAGS - lag : len(value_at_risk) - lag, lag] = centred
    return shifted


class _Regressions:
    """The cross-products of each sequence with its own lags, which no VaR series changes."""

    def __init__(self, hits: HitSequences) -> None:
        self.rows = hits.n - LAGS
        self.indicator = csr_array((np.ones(len(hits.position)), hits.position, hits.bounds), (hits.size, hits.n))
        _, later, distance = hits.close_pairs
        edge = np.flatnonzero((hits.position < LAGS) | (hits.position >= hits.n - LAGS))

        def in_regression(chosen: Integers, lag: int) -> Integers:
            row = hits.position[chosen] + lag
            return np.bincount(hits.sequence[chosen[(row >= LAGS) & (row < hits.n)]], minlength=hits.size)

        inner = hits.counts - np.bincount(hits.sequence[edge], minlength=hits.size)
        self.sums = np.array([inner + in_regression(edge, lag) for lag in range(LAGS + 1)])
        products = np.zeros((LAGS + 1, LAGS + 1, hits.size))
        for far in range(LAGS + 1):
            products[far, far] = self.sums[far]
            for near in range(far):
                products[near, far] = products[far, near] = in_regression(later[distance == far - near], near)
        self.centred = products - self.sums[:, None] * self.sums / self.rows

    def explain(self, shifted: Floats, level: float) -> tuple[Floats, Integers]:
        """Each sequence's statistic and number of regressors, by eliminating one regressor at a time."""
        with_var = (self.indicator @ shifted).T
        has_var = bool(shifted.any())
        products = self.centred - with_var[:, None] * with_var
        explained = np.square(self.sums[0] - self.rows * level) / self.rows + np.square(with_var[0])
        rank = np.full(len(explained), 1 + has_var)
        for lag in range(LAGS, 0, -1):
            pivot, column = products[lag, lag], products[:lag, lag]
            usable = pivot > 1e-8
            weight = np.divide(1.0, pivot, out=np.zeros_like(pivot), where=usable)
            explained += np.square(column[0]) * weight
            rank += usable
            products = products[:lag, :lag] - column[:, None] * (column * weight)
        return explained / (level * (1 - level)), rank


@lru_cache(maxsize=32)
def _right_model_regressions(n: int, level: float, seed: int) -> _Regressions:
    return _Regressions(right_model_hits(n, level, seed))
