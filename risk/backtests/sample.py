"""Checked forecasts and outcomes. The sign of a loss and the meaning of a hit are defined here."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Flags, Floats, Integers
from ..compiled import exact
from ..spec import ModelError
from ..user_series import dated_in_order, read_series
from .hit_sequences import HitSequences

LARGEST = 1e50
"""A larger value counts as infinite, and one below its reciprocal as zero, so that squared ratios fit in a float."""


class Sample:
    """Aligned series in time order. NaN marks a missing value, and an input that was not given is all NaN."""

    def __init__(self, level: float, series: Floats) -> None:
        """``series`` has five contiguous rows: the loss, VaR, ES, sigma and pit."""
        self.level, self.series, self.n = level, series, series.shape[1]
        self.loss, self.value_at_risk, self.expected_shortfall, self.sigma, self.pit = series
        self.hit: Flags = self.loss > self.value_at_risk
        positions = self.hit.nonzero()[0]
        self.hits = len(positions)
        self.sequence = HitSequences(self.n, positions, np.array([0, self.hits]))

    @cached_property
    def violations(self) -> tuple[Integers, Floats]:
        """The rows whose pit is below the level, and by what share of the level."""
        rows = (self.pit < self.level).nonzero()[0]
        return rows, 1 - self.pit[rows] / self.level

    @property
    def complete(self) -> Flags:
        """The rows with both a return and a value at risk."""
        return ~(np.isnan(self.loss) | np.isnan(self.value_at_risk))

    def where(self, keep: Flags) -> "Sample":
        return self if np.count_nonzero(keep) == self.n else Sample(self.level, self.series.compress(keep, axis=1))

    def between(self, start: int, stop: int) -> "Sample":
        return Sample(self.level, self.series[:, start:stop])


def sample_of(level: float, side: str, returns: Floats, *forecasts: Floats | None) -> Sample:
    """Turn returns into the losses of ``side``, beside VaR, ES, sigma and pit.

    An infinite value counts as missing, as does a pit that is no probability. An infinite ES is a tail with no mean.
    """
    series = np.empty((5, len(returns)))
    for row, values in zip(series, (returns, *forecasts), strict=True):
        row[:] = np.nan if values is None else values
    _clean(series, -1.0 if side == "long" else 1.0)
    return Sample(float(level), series)


@exact
def _clean(series: Floats, sign: float) -> None:
    for row in range(5):
        values, factor = series[row], sign if row == 0 else 1.0
        lowest, highest = (0.0, 1.0) if row == 4 else (-LARGEST, LARGEST)
        for t in range(values.size):
            value = 0.0 if abs(values[t]) < 1 / LARGEST else factor * values[t]
            values[t] = value if lowest <= value <= highest else np.nan


def level_slip(level: float) -> str | None:
    if 0 < level <= 0.5:
        return None
    return f"level is the tail probability, above 0 and at most 0.5 (0.01 for 99% VaR); got {level}"


def read_sample(
    returns: ArrayLike,
    value_at_risk: ArrayLike,
    level: float,
    side: str,
    expected_shortfall: ArrayLike | None = None,
    sigma: ArrayLike | None = None,
    pit: ArrayLike | None = None,
) -> Sample:
    """Check a caller's series. One number for VaR, ES or sigma stands for every row."""
    if slip := level_slip(level):
        raise ModelError(slip)
    if side not in ("long", "short"):
        raise ModelError(f"side must be 'long' or 'short'; got {side!r}")
    dated_in_order("returns", returns)
    ret = read_series("returns", returns)

    def beside_returns(name: str, values: ArrayLike | None) -> Floats:
        if values is None:
            return np.full(len(ret), np.nan)
        dated_in_order(name, values)
        series = read_series(name, values, constant_for=None if name == "pit" else len(ret))
        if len(series) != len(ret):
            raise ModelError(f"{name} has {len(series)} values but returns has {len(ret)}")
        index, other = getattr(returns, "index", None), getattr(values, "index", None)
        if index is not None and hasattr(index, "equals") and hasattr(other, "equals") and not index.equals(other):
            raise ModelError(f"{name} and returns have different indexes; align them, or pass arrays")
        return series

    var = beside_returns("value_at_risk", value_at_risk)
    shortfall = beside_returns("expected_shortfall", expected_shortfall)
    scale = beside_returns("sigma", sigma)
    probability = beside_returns("pit", pit)
    for name, series in (("returns", ret), ("value_at_risk", var), ("sigma", scale)):
        if np.isinf(series).any():
            raise ModelError(f"{name} is infinite at position {np.isinf(series).argmax()}")
    if ((probability < 0) | (probability > 1)).any():
        raise ModelError("pit is a probability, between 0 and 1")
    return sample_of(level, side, ret, var, shortfall, scale, probability)
