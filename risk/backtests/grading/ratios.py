"""Three measures of a series of forecasts. Each is 1 for a right model, and above 1 where the risk is understated."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv, ndtri, stdtrit

from ...arrays import Flags
from ..sample import Sample

DOUBT = 0.005
"""The chance that the truth lies beyond one end of an interval."""
FEWEST_HITS = 5


class Ratio(NamedTuple):
    value: float
    low: float
    high: float

    @property
    def is_certain(self) -> bool:
        """Whether chance cannot explain its distance from 1."""
        return self.low > 1 or self.high < 1


def hit_ratio(n: int, hits: int, level: float, inflation: float = 1.0, doubt: float = DOUBT) -> Ratio:
    """The hit rate over the level, with Clopper and Pearson's interval. Overlap divides the counts by ``inflation``."""
    misses, count = (n - hits) / inflation, hits / inflation
    low = betaincinv(count, misses + 1, doubt) if count else 0.0
    high = betaincinv(count + 1, misses, 1 - doubt) if misses else 1.0
    return Ratio(hits / n / level, float(low) / level, float(high) / level)


def shortfall_ratio(sample: Sample, inflation: float = 1.0, doubt: float = DOUBT) -> Ratio | None:
    """The mean of loss / ES over the hits, with a t interval that Hall's (1992) cubic corrects for their skew."""
    scored = sample.hit & (sample.expected_shortfall > 0)
    ratios = sample.loss[scored] / sample.expected_shortfall[scored]
    if (count := ratios.size / inflation) < FEWEST_HITS:
        return None
    mean, deviation = float(ratios.mean()), float(ratios.std(ddof=1))
    skew = float((((ratios - mean) / deviation) ** 3).mean()) / math.sqrt(count) if deviation else 0.0
    reach, error = float(stdtrit(count - 1, 1 - doubt)), deviation / math.sqrt(count)

    def uncorrected(quantile: float) -> float:
        return 3 * (float(np.cbrt(1 + skew * (quantile - skew / 6))) - 1) / skew if skew > 1e-6 else quantile

    return Ratio(mean, max(0.0, mean - error * uncorrected(reach)), mean - error * uncorrected(-reach))


def bunching(hit: Flags) -> Ratio | None:
    """How many times shorter the typical wait between hits is than if as many had fallen at random.

    The typical wait is the geometric mean, which a burst pulls down while the long calm after it keeps the plain mean.
    """
    waits = np.diff(np.flatnonzero(hit))
    if waits.size < FEWEST_HITS or waits.size == waits.sum():
        return None
    expected, variance = _log_wait_moments(waits.size, int(waits.sum()))
    excess, error = expected - float(np.log(waits).mean()), math.sqrt(variance / waits.size)
    # A mean of logarithms of waits is skewed towards bunching, so that end of the null law is the longer one.
    reach = float(ndtri(1 - DOUBT))
    lean = _LOG_WAIT_SKEW * (reach**2 - 1) / 6 / math.sqrt(waits.size)
    return Ratio(*(math.exp(excess + error * step) for step in (0, -reach - lean, max(reach - lean, 0))))


_LOG_WAIT_SKEW = 2.7
"""That of w − ln w for an exponential wait w, which is how one wait moves the measure."""


@lru_cache(maxsize=1024)
def _log_wait_moments(count: int, total: int) -> tuple[float, float]:
    """For random waits of this count and total: the mean of ln w, and the variance that w leaves in it."""
    waits = np.arange(1.0, min(total - count + 1, 40 * total // count) + 1)
    chances = np.cumprod(np.concatenate([[1.0], 1 - (count - 2) / (total - waits[:-1] - 1)]))
    chances /= chances.sum()
    logs = np.log(waits)
    mean = float((chances * logs).sum())
    logs, waits = logs - mean, waits - (chances * waits).sum()
    explained = (chances * logs * waits).sum() ** 2 / (chances * waits**2).sum()
    return mean, max(float((chances * logs**2).sum() - explained), 0.0)
