"""Christoffersen's tests: does a hit change the chance that the next observation is one?"""

from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy.special import rel_entr

from ..arrays import Floats, Integers
from .coverage import coverage_ratio
from .outcome import Outcome
from .p_values import REPLICATIONS, chi_squared, monte_carlo
from .sample import Sample

MANY_PAIRS = 20
"""The expected number of consecutive hits from which the chi-squared law holds."""


def independence(sample: Sample, seed: int) -> Outcome:
    """The simulation keeps the number of hits, so a wrong hit rate alone does not fail this test."""
    n, hits = sample.n, sample.hits
    if n < 2:
        return Outcome(reason="needs 2 observations")
    statistic, pairs = _observed(sample)
    if min(hits, n - hits) < 2:
        return Outcome(statistic, reason="a p-value needs 2 hits and 2 other observations")
    if min(hits, n - hits) ** 2 / n >= MANY_PAIRS:
        outcome = chi_squared(statistic, 1)
    else:
        outcome = monte_carlo(statistic, _shuffled_ratios(n, hits, seed))
    return replace(outcome, result="clustered" if pairs > hits * (hits - 1) / n else "spread")


def conditional_coverage(sample: Sample, seed: int) -> Outcome:
    """Kupiec's ratio plus the independence ratio."""
    n, level = sample.n, sample.level
    if n < 2:
        return Outcome(reason="needs 2 observations")
    statistic = float(coverage_ratio(sample.hits, n, level)) + _observed(sample)[0]
    if n * level**2 >= MANY_PAIRS:
        return chi_squared(statistic, 2)
    return monte_carlo(statistic, _right_model_ratios(n, level, seed))


def _observed(sample: Sample) -> tuple[float, int]:
    hit = sample.hit
    pairs = int(np.count_nonzero(hit[1:] & hit[:-1]))
    return float(_ratio(sample.n, *np.array([sample.hits, pairs, hit[0], hit[-1]], dtype=np.int64))), pairs


def _ratio(n: int, hits: Integers, pairs: Integers, first: Integers, last: Integers) -> Floats:
    """2·Σ nᵢⱼ·ln(nᵢⱼ/expected) over the four transitions; ``first`` and ``last`` say whether the ends are hits."""
    steps = n - 1
    leaving, entering = hits - last, hits - first
    cells = (
        (pairs, leaving, entering),
        (leaving - pairs, leaving, steps - entering),
        (entering - pairs, steps - leaving, entering),
        (steps - leaving - entering + pairs, steps - leaving, steps - entering),
    )
    return np.maximum(2 * sum(rel_entr(count, row * column / steps) for count, row, column in cells), 0.0)


def _draw_ratios(n: int, hits: Integers, rng: np.random.Generator) -> Floats:
    """Draw transition counts without sequences: runs of hits fill a hypergeometric number of the n − k + 1 gaps."""
    gaps = n - hits + 1
    runs = rng.hypergeometric(gaps, np.maximum(hits - 1, 0), hits)
    first = (rng.random(len(hits)) * gaps < runs).astype(np.int64)
    last = ((rng.random(len(hits)) * (gaps - 1) < runs - first) | (hits == n)).astype(np.int64)
    return _ratio(n, hits, hits - runs, first, last)


@lru_cache(maxsize=512)
def _shuffled_ratios(n: int, hits: int, seed: int) -> Floats:
    return _draw_ratios(n, np.full(REPLICATIONS, hits), np.random.default_rng([seed, 2]))


@lru_cache(maxsize=128)
def _right_model_ratios(n: int, level: float, seed: int) -> Floats:
    rng = np.random.default_rng([seed, 3])
    hits = rng.binomial(n, level, REPLICATIONS)
    return coverage_ratio(hits, n, level) + _draw_ratios(n, hits, rng)
