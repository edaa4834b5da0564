"""Tests on the size of the losses beyond VaR. Their p-values are one-sided: is expected shortfall too small?"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaincc, ndtr

from ...arrays import Floats
from ...compiled import exact
from ..outcome import Outcome
from ..p_values import REPLICATIONS, simulated_p_value
from ..sample import Sample
from ..var_tests.hit_counts import hit_count_law

MIN_HITS = 5
BOOTSTRAP_BELOW = 100
NEGLIGIBLE = 1e-15


def embrechts(sample: Sample) -> Outcome:
    """With D = loss − ES, the mean of |mean D over hits| and |mean D over its own worst ``level`` share|."""
    if not sample.hits:
        return Outcome(reason="no hits")
    gap = sample.loss - sample.expected_shortfall
    # As many as lie above the interpolated quantile, but counted, so that ties cannot leave none.
    worst = max(1, math.ceil((sample.n - 1) * sample.level - 1e-9))
    over_hits = gap[sample.sequence.clock].sum() / sample.hits
    gap.partition(-worst)
    measure = (abs(over_hits) + abs(np.sort(gap[-worst:]).sum() / worst)) / 2
    return Outcome(float(measure), reason="a measure with no p-value: smaller is better")


def mcneil_frey(sample: Sample, seed: int) -> Outcome:
    """The t ratio of (loss − ES)/sigma over the hits."""
    hit = sample.sequence.clock
    return _mean_above_zero((sample.loss[hit] - sample.expected_shortfall[hit]) / sample.sigma[hit], seed)


def acerbi_szekely_z1(sample: Sample, seed: int) -> Outcome:
    """1 − the mean of loss/ES over the hits."""
    if not sample.hits:
        return Outcome(reason="no hits")
    excess = _loss_ratios(sample) - 1
    return _mean_above_zero(excess, seed)._replace(statistic=-float(excess.sum()) / sample.hits)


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
    spread = max((_moments(ratios)[1] * len(ratios) / total) ** 2 if len(ratios) > 1 else 0.0, 1e-4)
    counts, chances, as_many = _likely_counts(sample.n, sample.level)
    p_value, done = 0.0, 0
    # Ever higher counts are added until all that are left could not change the sum.
    while done < len(counts) and as_many[done] > NEGLIGIBLE * p_value:
        more = slice(done, max(done + 16, int(np.count_nonzero(as_many > NEGLIGIBLE * (p_value or 0.01)))))
        p_value += float((chances[more] * gammaincc(counts[more] / spread, total / spread)).sum())
        done = more.stop
    return Outcome(statistic, min(1.0, p_value), "asymptotic")


@lru_cache(maxsize=256)
def _likely_counts(n: int, level: float) -> tuple[Floats, Floats, Floats]:
    """Numbers of hits from the lowest that matters, the chance of each, and the chance of at least so many."""
    counts, logs = hit_count_law(n, level)
    counts, chances = counts[counts > 0], np.exp(logs[counts > 0])
    kept = np.cumsum(chances) >= NEGLIGIBLE * chances.sum()
    return counts[kept].astype(np.float64), chances[kept], np.cumsum(chances[kept][::-1])[::-1]


def _loss_ratios(sample: Sample) -> Floats:
    hit = sample.sequence.clock
    return sample.loss[hit] / sample.expected_shortfall[hit]


def _mean_above_zero(values: Floats, seed: int) -> Outcome:
    """A one-sided t test that allows for the strong skew of tail losses."""
    count = len(values)
    if count < MIN_HITS:
        return Outcome(reason=f"needs {MIN_HITS} hits")
    mean, deviation, varies = _moments(values)
    if not varies:
        return Outcome(reason="every hit is the same size")
    statistic = mean / deviation * math.sqrt(count)
    centred = (values - mean) / deviation
    if count >= BOOTSTRAP_BELOW:
        # Hall's (1992) cubic removes the first-order effect of skewness on a t ratio.
        skew = float((centred * centred * centred).sum()) / count**1.5
        normal = statistic + skew * statistic**2 / 3 + skew**2 * statistic**3 / 27 + skew / 6
        return Outcome(statistic, float(ndtr(-normal)), "asymptotic")
    return Outcome(statistic, simulated_p_value(statistic, _t_ratios(centred, _resamples(count, seed))), "bootstrap")


@exact
def _moments(values: Floats) -> tuple[float, float, bool]:
    """The mean, the standard deviation, and whether the values differ by more than rounding."""
    total, squares, lowest, highest = 0.0, 0.0, values[0], values[0]
    for value in values:
        total, lowest, highest = total + value, min(lowest, value), max(highest, value)
    mean = total / values.size
    for value in values:
        squares += (value - mean) ** 2
    varies = squares > 0 and highest - lowest > 1e-12 * max(highest, -lowest)
    return mean, math.sqrt(squares / (values.size - 1)), varies


@exact
def _t_ratios(centred: Floats, resamples: NDArray[np.uint8]) -> Floats:
    count, ratios = centred.size, np.empty(len(resamples))
    for draw in range(ratios.size):
        total = squares = 0.0
        for i in range(count):
            value = centred[resamples[draw, i]]
            total, squares = total + value, squares + value * value
        mean = total / count
        ratios[draw] = mean * math.sqrt(count / max((squares - count * mean**2) / (count - 1), 1e-24))
    return ratios


@lru_cache(maxsize=BOOTSTRAP_BELOW)
def _resamples(count: int, seed: int) -> NDArray[np.uint8]:
    """One resample a row."""
    draws = np.random.default_rng([seed, 5]).integers(count, size=(count, REPLICATIONS), dtype=np.uint32)
    return np.ascontiguousarray(draws.astype(np.uint8).T)
