"""Christoffersen's tests: does a hit change the chance that the next observation is one?"""

import math
from functools import lru_cache

import numpy as np

from ...arrays import Floats, Integers
from ...compiled import exact
from ..outcome import Outcome
from ..p_values import REPLICATIONS, chi_squared, monte_carlo
from ..sample import Sample
from .hit_counts import coverage_ratio, kupiec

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
    return outcome._replace(result="clustered" if pairs > hits * (hits - 1) / n else "spread")


def conditional_coverage(sample: Sample, seed: int) -> Outcome:
    """Kupiec's ratio plus the independence ratio."""
    n, level = sample.n, sample.level
    if n < 2:
        return Outcome(reason="needs 2 observations")
    statistic = (kupiec(n, sample.hits, level).statistic or 0.0) + _observed(sample)[0]
    if n * level**2 >= MANY_PAIRS:
        return chi_squared(statistic, 2)
    return monte_carlo(statistic, _right_model_ratios(n, level, seed))


def _observed(sample: Sample) -> tuple[float, int]:
    hit = sample.hit
    pairs = int(np.count_nonzero(hit[1:] & hit[:-1]))
    return _ratio(sample.n, sample.hits, pairs, int(hit[0]), int(hit[-1])), pairs


@exact
def _ratio(n: int, hits: int, pairs: int, first: int, last: int) -> float:
    """2·Σ nᵢⱼ·ln(nᵢⱼ/expected) over the four transitions; ``first`` and ``last`` say whether the ends are hits."""
    steps, total = n - 1, 0.0
    leaving, entering = hits - last, hits - first
    for count, row, column in (
        (pairs, leaving, entering),
        (leaving - pairs, leaving, steps - entering),
        (entering - pairs, steps - leaving, entering),
        (steps - leaving - entering + pairs, steps - leaving, steps - entering),
    ):
        if count:
            total += count * math.log1p((count * steps - row * column) / (row * column))
    return max(2 * total, 0.0)


@exact
def _ratios(n: int, hits: Integers, runs: Integers, uniforms: Floats) -> Floats:
    """The uniforms decide whether the first and last gaps hold runs. Draws repeat, so recent ratios are kept."""
    ratios, keys, kept = np.empty(hits.size), np.full(256, -1), np.empty(256)
    for i in range(hits.size):
        gaps = n - hits[i] + 1
        first = int(uniforms[0, i] * gaps < runs[i])
        last = int(uniforms[1, i] * (gaps - 1) < runs[i] - first or hits[i] == n)
        key = 4 * (hits[i] * (n + 1) + runs[i]) + 2 * first + last
        if keys[key % 256] != key:
            keys[key % 256], kept[key % 256] = key, _ratio(n, hits[i], hits[i] - runs[i], first, last)
        ratios[i] = kept[key % 256]
    return ratios


def _draw_ratios(n: int, hits: Integers | int, rng: np.random.Generator) -> Floats:
    """Draw transition counts without sequences: runs of hits fill a hypergeometric number of the n − k + 1 gaps."""
    runs = rng.hypergeometric(n - hits + 1, np.maximum(hits - 1, 0), hits, REPLICATIONS)
    return _ratios(n, np.full(REPLICATIONS, hits), runs, rng.random((2, REPLICATIONS)))


@lru_cache(maxsize=1024)
def _shuffled_ratios(n: int, hits: int, seed: int) -> Floats:
    return _draw_ratios(n, hits, np.random.default_rng([seed, 2]))


@lru_cache(maxsize=128)
def _right_model_ratios(n: int, level: float, seed: int) -> Floats:
    rng = np.random.default_rng([seed, 3])
    hits = rng.binomial(n, level, REPLICATIONS)
    return coverage_ratio(hits, n, level) + _draw_ratios(n, hits, rng)
