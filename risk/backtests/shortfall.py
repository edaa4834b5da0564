"""Tests on the size of the losses beyond VaR. Their p-values are one-sided: is expected shortfall too small?"""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy.special import gammaincc, ndtr

from ..arrays import Floats, Integers
from .coverage import hit_count_law
from .outcome import Outcome
from .p_values import REPLICATIONS, simulated_p_value
from .sample import Sample

MIN_HITS = 5
BOOTSTRAP_BELOW = 100


def embrechts(sample: Sample) -> Outcome:
    """With D = loss − ES, the mean of |mean D over hits| and |mean D over its own worst ``level`` share|."""
    if not sample.hits:
        return Outcome(reason="no hits")
    gap = sample.loss - sample.expected_shortfall
    # As many as lie above the interpolated quantile, but counted, so that ties cannot leave none.
    worst = max(1, math.ceil((sample.n - 1) * sample.level - 1e-9))
    measure = (abs(gap[sample.hit].mean()) + abs(np.sort(gap)[-worst:].mean())) / 2
    return Outcome(float(measure), reason="a measure with no p-value: smaller is better")


def mcneil_frey(sample: Sample, seed: int) -> Outcome:
    """The t ratio of (loss − ES)/sigma over the hits."""
    hit = sample.hit
    return _mean_above_zero((sample.loss[hit] - sample.expected_shortfall[hit]) / sample.sigma[hit], seed)


def acerbi_szekely_z1(sample: Sample, seed: int) -> Outcome:
    """1 − the mean of loss/ES over the hits."""
    if not sample.hits:
        return Outcome(reason="no hits")
    excess = _loss_ratios(sample) - 1
    return replace(_mean_above_zero(excess, seed), statistic=float(-excess.mean()))


def acerbi_szekely_z2(sample: Sample) -> Outcome:
    """1 − Σ loss/ES over the hits, divided by their expected number.

    A right model's sum has a binomial number of terms of mean 1. Given that number it is taken as gamma, with the
    relative spread of the terms seen.
    """
    ratios = _loss_ratios(sample)
    total = float(ratios.sum())
    statistic = 1 - total / (sample.n * sample.level)
    if total <= 0:
        return Outcome(statistic, reason="a p-value needs a hit with a positive loss")
    spread = max(float(np.var(ratios / ratios.mean(), ddof=1)) if len(ratios) > 1 else 0.0, 1e-4)
    counts, logs = hit_count_law(sample.n, sample.level)
    some = counts > 0
    p_value = (np.exp(logs[some]) * gammaincc(counts[some] / spread, total / spread)).sum()
    return Outcome(statistic, min(1.0, float(p_value)), "asymptotic")


def _loss_ratios(sample: Sample) -> Floats:
    return sample.loss[sample.hit] / sample.expected_shortfall[sample.hit]


def _mean_above_zero(values: Floats, seed: int) -> Outcome:
    """A one-sided t test that allows for the strong skew of tail losses."""
    count = len(values)
    if count < MIN_HITS:
        return Outcome(reason=f"needs {MIN_HITS} hits")
    if np.ptp(values) <= 1e-12 * np.abs(values).max():
        return Outcome(reason="every hit is the same size")
    deviation = values.std(ddof=1)
    statistic = float(values.mean() / deviation * math.sqrt(count))
    centred = (values - values.mean()) / deviation
    if count >= BOOTSTRAP_BELOW:
        # Hall's (1992) cubic removes the first-order effect of skewness on a t ratio.
        skew = float((centred**3).mean()) / math.sqrt(count)
        normal = statistic + skew * statistic**2 / 3 + skew**2 * statistic**3 / 27 + skew / 6
        return Outcome(statistic, float(ndtr(-normal)), "asymptotic")
    draws = centred[_resamples(count, seed)]
    means = draws.mean(axis=0)
    variances = (np.einsum("ij,ij->j", draws, draws) - count * means**2) / (count - 1)
    ratios = means * np.sqrt(count / np.maximum(variances, 1e-24))
    return Outcome(statistic, simulated_p_value(statistic, ratios), "bootstrap")


@lru_cache(maxsize=64)
def _resamples(count: int, seed: int) -> Integers:
    return np.random.default_rng([seed, 5]).integers(count, size=(count, REPLICATIONS))
