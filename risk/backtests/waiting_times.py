"""Likelihood ratios on waits: Kupiec's time until first failure and Haas's time between failures."""

from functools import lru_cache

import numpy as np
from scipy.special import gammaincc

from ..arrays import Floats
from .coverage import coverage_ratio
from .hit_sequences import HitSequences, right_model_hits
from .outcome import Outcome
from .p_values import MANY_HITS, at_least, simulated_p_value
from .sample import Sample


def geometric_law(rate: float, longest: int) -> tuple[Floats, Floats]:
    """Waits from 1 to ``longest``, or until they are negligible, and their probabilities, which sum to 1."""
    waits = np.arange(1.0, min(longest, int(40 / rate)) + 1)
    weights = np.exp((waits - 1) * np.log1p(-rate))
    return waits, weights / weights.sum()


def time_until_first_failure(sample: Sample) -> Outcome:
    """Kupiec's ratio for one hit in the first wait. One wait has no asymptotic law, so its own is summed."""
    if not sample.hits:
        return Outcome(reason="no hits")
    statistic = float(coverage_ratio(1, sample.hit.argmax() + 1, sample.level))
    ratios, probabilities = _ratio_law(sample.n, sample.level)
    return Outcome(statistic, min(1.0, float(probabilities[at_least(ratios, statistic)].sum())), "exact")


def haas(sample: Sample, seed: int) -> Outcome:
    """That ratio summed over every wait, plus Kupiec's ratio for the whole sample."""
    if not sample.hits:
        return Outcome(reason="no hits")
    statistics, tails = _haas(HitSequences.observed(sample.hit), sample.level)
    statistic, tail = float(statistics[0]), float(tails[0])
    if sample.n * sample.level >= MANY_HITS:
        return Outcome(statistic, tail, "asymptotic")
    # The sum grows with the number of hits, so samples are ranked by their approximate tail probability.
    return Outcome(
        statistic, simulated_p_value(-tail, -_right_model_tails(sample.n, sample.level, seed)), "monte_carlo"
    )


@lru_cache(maxsize=64)
def _ratio_law(n: int, level: float) -> tuple[Floats, Floats]:
    waits, probabilities = geometric_law(level, n)
    return coverage_ratio(1, waits, level), probabilities


def _haas(hits: HitSequences, level: float) -> tuple[Floats, Floats]:
    """The statistic, and its upper tail under the gamma law with its true mean and variance.

    One wait's ratio has a mean near 1.15, not 1, so Haas's chi-squared law rejects every long sample.
    """
    ratios, probabilities = _ratio_law(hits.n, level)
    one_mean = (probabilities * ratios).sum()
    one_variance = (probabilities * np.square(ratios - one_mean)).sum()
    by_wait = coverage_ratio(1, np.arange(1, hits.waits.max(initial=1) + 1), level)
    statistics = hits.total(by_wait[hits.waits - 1]) + coverage_ratio(hits.counts, hits.n, level)
    mean, variance = hits.counts * one_mean + 1, hits.counts * one_variance + 2
    return statistics, np.where(hits.counts > 0, gammaincc(mean**2 / variance, statistics * mean / variance), np.nan)


@lru_cache(maxsize=128)
def _right_model_tails(n: int, level: float, seed: int) -> Floats:
    return _haas(right_model_hits(n, level, seed), level)[1]
