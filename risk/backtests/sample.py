"""Checked forecasts and outcomes. The sign of a loss and the meaning of a hit are defined here."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arrays import Floats, one_series

Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Sample:
    """Aligned series in time order. NaN marks a missing value, and an input that was not given is all NaN."""

    level: float
    loss: Floats
    value_at_risk: Floats
    expected_shortfall: Floats
    sigma: Floats
    pit: Floats

    @property
    def n(self) -> int:
        return len(self.loss)

    @cached_property
    def hit(self) -> Flags:
        return self.loss > self.value_at_risk

    @cached_property
    def hits(self) -> int:
        return int(np.count_nonzero(self.hit))

    @property
    def complete(self) -> Flags:
        """The rows with both a return and a value at risk."""
        return ~(np.isnan(self.loss) | np.isnan(self.value_at_risk))

    def where(self, keep: Flags) -> "Sample":
        if keep.all():
            return self
        series = (self.loss, self.value_at_risk, self.expected_shortfall, self.sigma, self.pit)
        return Sample(self.level, *(values[keep] for values in series))


def read_sample(
    returns: ArrayLike,
    value_at_risk: ArrayLike,
    level: float,
    side: str,
    expected_shortfall: ArrayLike | None = None,
    sigma: ArrayLike | None = None,
    pit: ArrayLike | None = None,
) -> Sample:
    """Check a caller's series, and turn returns into the losses of ``side``."""
    if not 0 < level <= 0.5:
        raise ValueError(f"level is the tail probability, above 0 and at most 0.5 (0.01 for 99% VaR); got {level}")
    if side not in ("long", "short"):
        raise ValueError(f"side must be 'long' or 'short'; got {side!r}")
    ret = one_series("returns", returns)

    def beside_returns(name: str, values: ArrayLike | None) -> Floats:
        if values is None:
            return np.full(len(ret), np.nan)
        series = one_series(name, values)
        if len(series) != len(ret):
            raise ValueError(f"{name} has {len(series)} values but returns has {len(ret)}")
        index, other = getattr(returns, "index", None), getattr(values, "index", None)
        if index is not None and hasattr(index, "equals") and hasattr(other, "equals") and not index.equals(other):
            raise ValueError(f"{name} and returns have different indexes; align them, or pass arrays")
        return series

    var = beside_returns("value_at_risk", value_at_risk)
    shortfall = beside_returns("expected_shortfall", expected_shortfall)
    scale = beside_returns("sigma", sigma)
    probability = beside_returns("pit", pit)
    for name, series in (("returns", ret), ("value_at_risk", var), ("sigma", scale)):
        if np.isinf(series).any():
            raise ValueError(f"{name} is infinite at position {np.isinf(series).argmax()}")
    if ((probability < 0) | (probability > 1)).any():
        raise ValueError("pit is a probability, between 0 and 1")
    # An infinite shortfall is a tail with no mean, which no test can score.
    shortfall = np.where(np.isinf(shortfall), np.nan, shortfall)
    return Sample(float(level), -ret if side == "long" else ret, var, shortfall, scale, probability)
