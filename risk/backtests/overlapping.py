"""Forecasts whose horizons overlap. One fall breaches many of them, so even a right model's hits are dependent.

The tests of the hit rate count every forecast, as a smaller number of independent ones. All others read only forecasts
that do not overlap, whose hits are independent as they are one step ahead.
"""

import math
from functools import lru_cache
from numbers import Integral
from typing import NamedTuple, Self

import numpy as np
from scipy.special import betainc, ndtri, owens_t

from ..arrays import Flags, Floats, Integers
from ..compiled import exact
from ..spec import ModelError
from .outcome import Outcome
from .p_values import chi_squared
from .sample import Sample
from .var_tests.hit_counts import RED, YELLOW, coverage_ratio

TOO_FEW = "too few observations"
FEWEST_EXPECTED = 5
GOLDEN = (math.sqrt(5) - 1) / 2
CORRELATIONS = 1000
SAMPLED_ROWS = 2000


class Overlap(NamedTuple):
    """When each forecast's horizon begins and ends, on any one clock. Neither goes back from row to row."""

    origin: Integers
    target: Integers

    @classmethod
    def of_rows(cls, n: int, horizon: int) -> Self | None:
        """Forecasts made at each of ``n`` intervals in a row. None one step ahead."""
        if isinstance(horizon, bool) or not isinstance(horizon, Integral) or horizon < 1:
            raise ModelError(f"horizon must be a whole number of intervals, 1 or more; got {horizon!r}")
        return cls(np.arange(n), np.arange(n) + min(int(horizon), n)) if horizon > 1 else None

    def rows(self, chosen: slice | Flags) -> "Overlap":
        return Overlap(self.origin[chosen], self.target[chosen])

    @property
    def ends(self) -> Integers:
        """For each forecast, the first later one that does not overlap it."""
        return np.maximum(self.origin.searchsorted(self.target), np.arange(1, self.origin.size + 1))

    def apart(self) -> Flags:
        """Forecasts that do not overlap, chosen by their times alone. Later rows do not change the choice."""
        chosen = np.zeros(self.origin.size, np.bool_)
        _choose(self.ends, self.target.searchsorted(self.target, "right"), chosen)
        return chosen


@exact
def _choose(ends: Integers, alike_until: Integers, chosen: Flags) -> None:
    """Of those that end together, as at a close, one is taken from a place that moves: every hour gets its turn."""
    row, place = 0, 0.0
    while row < ends.size:
        place = (place + GOLDEN) % 1.0
        row += int(place * (alike_until[row] - row))
        chosen[row] = True
        row = ends[row]


def hit_inflation(sample: Sample, overlap: Overlap) -> tuple[float, float]:
    """What overlap does to the variance of the number of hits: for normal returns, and at least what the hits show.

    The second is the one to use, since fat tails bunch hits further.
    """
    ends = overlap.ends
    normal = _normal_inflation(ends, _joint_shares(sample.level))
    return normal, max(normal, _seen_inflation(ends, sample.hit))


def hit_rate_tests(sample: Sample, overlap: Overlap) -> dict[str, Outcome]:
    """Rao and Scott's correction: the counts of forecasts and of hits are divided by the hits' variance inflation."""
    (normal, inflation), level = hit_inflation(sample, overlap), sample.level
    n, hits = sample.n / inflation, sample.hits / inflation
    at_most = 1.0 if hits >= n else float(betainc(n - hits, hits + 1, 1 - level))
    as_many = float(betainc(hits, n - hits + 1, level)) if hits else 1.0
    # Half way between "fewer" and "at most", since an effective count is not a whole number.
    below = (at_most + 1 - as_many) / 2
    light = "green" if not hits or below < YELLOW else "yellow" if below < RED else "red"
    is_few = sample.n * level / normal < FEWEST_EXPECTED
    note = f"the forecasts overlap, and count as {n:.0f} independent ones"
    unlit = light == "green" and n * level < 1
    found = {
        "kupiec": chi_squared(float(coverage_ratio(hits, n, level)), 1),
        "binomial": Outcome(float(sample.hits), 2 * min(below, 1 - below), result=TOO_FEW if is_few else None),
        "traffic_light": Outcome(below, 1 - below, reason=f"{TOO_FEW} for a green light")
        if unlit
        else Outcome(below, 1 - below, result=light),
    }
    if n * level < FEWEST_EXPECTED:
        found["kupiec"] = Outcome(found["kupiec"].statistic, reason=f"a p-value needs {FEWEST_EXPECTED} hits expected")
    return {
        name: outcome._replace(method=None if outcome.p_value is None else "effective_sample").noting(note)
        for name, outcome in found.items()
    }


@lru_cache(maxsize=16)
def _joint_shares(level: float) -> Floats:
    """The correlation of two hits, for normal losses whose own correlations run evenly from 0 to 1."""
    rho = np.linspace(0, 1, CORRELATIONS + 1)
    both = level - 2 * owens_t(ndtri(level), np.sqrt((1 - rho) / (1 + rho)))
    return (both - level**2) / (level * (1 - level))


@exact
def _normal_inflation(ends: Integers, shares: Floats) -> float:
    """1 + 2·Σ correlations with later hits, averaged over rows. Losses are correlated by the intervals they share."""
    total, count = 0.0, min(ends.size, SAMPLED_ROWS)
    for k in range(count):
        i = k if count == ends.size else int((k * GOLDEN) % 1.0 * ends.size)
        for j in range(i + 1, ends[i]):
            rho = (ends[i] - j) / math.sqrt((ends[i] - i) * (ends[j] - j))
            total += shares[int(min(rho, 1.0) * CORRELATIONS + 0.5)]
    return 1 + 2 * total / count


def _seen_inflation(ends: Integers, hit: Flags) -> float:
    """The hits that overlap a hit, itself included, beyond those that chance would put there at the sample's rate."""
    rows, before = np.flatnonzero(hit), np.concatenate([[0], np.cumsum(hit)])
    rate = rows.size / hit.size
    if not 0 < rate < 1:
        return 1.0
    excess = before[ends[rows]] - before[rows + 1] - rate * (ends[rows] - rows - 1)
    return float(1 + 2 * excess.mean() / (1 - rate))
