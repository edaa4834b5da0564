"""Tests on the number of hits. Most years of most series share a few counts, so the outcomes are remembered."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import bdtr, bdtrc, gammaln, ndtr, rel_entr

from ...arrays import Floats, Integers
from ..outcome import Outcome
from ..p_values import MANY_HITS, at_least, chi_squared

KUPIEC_HITS = 50
"""The expected number of hits from which Kupiec's ratio is close enough to chi-squared."""

YELLOW, RED = 0.95, 0.9999


def coverage_ratio(hits: ArrayLike, n: ArrayLike, level: float) -> Floats:
    """Kupiec's 2·[k·ln(k/(n·level)) + (n − k)·ln((n − k)/(n·(1 − level)))], with 0·ln 0 = 0."""
    hits, n = np.asarray(hits), np.asarray(n)
    return np.maximum(2 * (rel_entr(hits, n * level) + rel_entr(n - hits, n * (1 - level))), 0.0)


def log_probability(hits: Integers | int, n: int, level: float) -> Floats:
    ways = gammaln(n + 1) - gammaln(hits + 1) - gammaln(n - hits + 1)
    return ways + hits * np.log(level) + (n - hits) * np.log1p(-level)


@lru_cache(maxsize=256)
def hit_count_law(n: int, level: float) -> tuple[Integers, Floats]:
    """Every number of hits whose probability a float can hold, and the logarithm of that probability."""
    reach = 40 * np.sqrt(n * level) + 200
    counts = np.arange(max(0, int(n * level - reach)), min(n, int(n * level + reach)) + 1)
    return counts, log_probability(counts, n, level)


@lru_cache(maxsize=2048)
def kupiec(n: int, hits: int, level: float) -> Outcome:
    statistic = float(coverage_ratio(hits, n, level))
    if n * level >= KUPIEC_HITS:
        return chi_squared(statistic, 1)
    counts, logs = hit_count_law(n, level)
    return Outcome(statistic, _mass(logs[at_least(coverage_ratio(counts, n, level), statistic)]), "exact")


@lru_cache(maxsize=2048)
def kupiec_t(n: int, hits: int, level: float) -> Outcome:
    """(p̂ − level)/√(p̂(1 − p̂)/n), two-sided."""
    if hits in (0, n):
        return Outcome(reason="the hit rate has no standard error with no hits or only hits")

    def ratio(rate: Floats | float) -> Floats:
        return (rate - level) / np.sqrt(rate * (1 - rate) / n)

    statistic = float(ratio(hits / n))
    if n * level >= MANY_HITS:
        return Outcome(statistic, float(2 * ndtr(-abs(statistic))), "asymptotic")
    counts, logs = hit_count_law(n, level)
    defined = (counts > 0) & (counts < n)
    extreme = at_least(np.abs(ratio(counts[defined] / n)), abs(statistic))
    return Outcome(statistic, min(1.0, _mass(logs[defined][extreme]) / _mass(logs[defined])), "exact")


@lru_cache(maxsize=2048)
def binomial(n: int, hits: int, level: float) -> Outcome:
    """The probability of every count that is no more likely than the one seen."""
    _, logs = hit_count_law(n, level)
    observed = float(log_probability(hits, n, level))
    return Outcome(float(hits), _mass(logs[logs <= observed + 1e-7]), "exact")


@lru_cache(maxsize=2048)
def traffic_light(n: int, hits: int, level: float) -> Outcome:
    """Basel's zones, from the probability of at most this many hits in the whole sample."""
    at_most = float(bdtr(hits, n, level))
    as_many = float(bdtrc(hits - 1, n, level)) if hits else 1.0
    if hits and at_most >= YELLOW:
        return Outcome(at_most, as_many, "exact", result="red" if at_most >= RED else "yellow")
    if n * level < 1:
        return Outcome(at_most, as_many, "exact", reason="too few observations for a green light")
    return Outcome(at_most, as_many, "exact", result="green")


def _mass(logs: Floats) -> float:
    return min(1.0, float(np.exp(logs).sum()))
