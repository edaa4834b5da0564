"""Likelihood ratios on waits: Kupiec's time until first failure and Haas's time between failures."""

from functools import lru_cache

import numpy as np
from scipy.special import gammaincc

from ...arrays import Floats, Integers
from ...compiled import exact
from ..hit_sequences import HitSequences, right_model_hits, shared_size
from ..outcome import Outcome
from ..p_values import MANY_HITS, at_least, simulated_p_value
from ..sample import Sample
from .hit_counts import coverage_ratio, kupiec


def geometric_law(rate: float, longest: int) -> tuple[Floats, Floats]:
    """Waits from 1 to ``longest``, or until they are negligible, and their probabilities, which sum to 1."""
    waits = np.arange(1.0, min(longest, int(40 / rate)) + 1)
    weights = np.exp((waits - 1) * np.log1p(-rate))
    return waits, weights / weights.sum()


def time_until_first_failure(sample: Sample) -> Outcome:
    """Kupiec's ratio for one hit in the first wait. One wait has no asymptotic law, so its own is summed."""
    if not sample.hits:
        return Outcome(reason="no hits")
    return _first_failure(sample.n, int(sample.sequence.clock[0]) + 1, sample.level)


@lru_cache(maxsize=4096)
def _first_failure(n: int, wait: int, level: float) -> Outcome:
    statistic = float(_wait_ratios(level, shared_size(wait))[wait - 1])
    ratios, probabilities = _ratio_law(n, level)
    return Outcome(statistic, min(1.0, float(probabilities[at_least(ratios, statistic)].sum())), "exact")


def haas(sample: Sample, seed: int) -> Outcome:
    """That ratio summed over every wait, plus Kupiec's ratio for the whole sample."""
    if not sample.hits:
        return Outcome(reason="no hits")
    n, level = sample.n, sample.level
    statistic = float(_wait_totals(sample.sequence, level)[0]) + (kupiec(n, sample.hits, level).statistic or 0.0)
    tail = float(_tails(statistic, sample.hits, n, level))
    if n * level >= MANY_HITS:
        return Outcome(statistic, tail, "asymptotic")
    # The sum grows with the number of hits, so samples are ranked by their approximate tail probability.
    return Outcome(statistic, simulated_p_value(-tail, -_right_model_tails(n, level, seed)), "monte_carlo")


@lru_cache(maxsize=128)
def _wait_ratios(level: float, longest: int) -> Floats:
    return coverage_ratio(1, np.arange(1, longest + 1), level)


@lru_cache(maxsize=128)
def _ratio_law(n: int, level: float) -> tuple[Floats, Floats]:
    waits, probabilities = geometric_law(level, n)
    return _wait_ratios(level, shared_size(len(waits)))[: len(waits)], probabilities


@lru_cache(maxsize=128)
def _ratio_moments(n: int, level: float) -> tuple[float, float]:
    ratios, probabilities = _ratio_law(n, level)
    mean = float((probabilities * ratios).sum())
    return mean, float((probabilities * np.square(ratios - mean)).sum())


def _tails(statistics: Floats | float, hits: Integers | int, n: int, level: float) -> Floats:
    """The upper tail under the gamma law with the statistic's true mean and variance.

    One wait's ratio has a mean near 1.15, not 1, so Haas's chi-squared law rejects every long sample.
    """
    one_mean, one_variance = _ratio_moments(n, level)
    mean, variance = hits * one_mean + 1, hits * one_variance + 2
    return gammaincc(mean**2 / variance, statistics * mean / variance)


def _wait_totals(hits: HitSequences, level: float) -> Floats:
    """Each sequence's sum of ratios, with the first wait counted from its start."""
    longest = shared_size(min(hits.n, int(40 / level)))
    totals, complete = _look_up(hits.clock, hits.bounds, hits.n, _wait_ratios(level, longest))
    return (
        totals if complete else _look_up(hits.clock, hits.bounds, hits.n, _wait_ratios(level, shared_size(hits.n)))[0]
    )


@exact
def _look_up(clock: Integers, bounds: Integers, n: int, by_wait: Floats) -> tuple[Floats, bool]:
    """The sums of ``by_wait``, and whether it was long enough for every wait."""
    totals = np.empty(bounds.size - 1)
    for s in range(totals.size):
        own, total, start = clock[bounds[s] : bounds[s + 1]], 0.0, s * n
        for i in range(own.size):
            if own[i] - start >= by_wait.size:
                return totals, False
            total += by_wait[np.uint64(own[i] - start)]
            start = own[i] + 1
        totals[s] = total
    return totals, True


@lru_cache(maxsize=128)
def _right_model_tails(n: int, level: float, seed: int) -> Floats:
    hits = right_model_hits(n, level, seed)
    statistics = _wait_totals(hits, level) + coverage_ratio(hits.counts, n, level)
    return np.where(hits.counts > 0, _tails(statistics, hits.counts, n, level), np.nan)
