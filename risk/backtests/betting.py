"""Wang, Wang and Ziegel's e-backtest: bet against the forecasts, and alarm if the bettor grows rich."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from .outcome import Outcome
from .sample import Sample, read_sample

E_THRESHOLD = 20.0
"""The wealth at which to alarm. Under a right model the chance of ever reaching it is at most 1 in 20."""

MAX_STAKE = 0.5


def e_process(
    returns: ArrayLike, value_at_risk: ArrayLike, expected_shortfall: ArrayLike, level: float, side: str = "long"
) -> Floats:
    """The log wealth after each row, from that row and earlier ones. Compare it with ``log(E_THRESHOLD)``.

    No bet is placed on a row with a missing value or with ES at or below VaR, so the wealth is carried over it.
    """
    sample = read_sample(returns, value_at_risk, level, side, expected_shortfall)
    playable = sample.complete & (sample.expected_shortfall > sample.value_at_risk)
    growth = np.zeros(sample.n)
    growth[playable] = _log_growth(sample.where(playable))
    return np.cumsum(growth)


def e_backtest(sample: Sample) -> Outcome:
    """The highest log wealth reached. By Ville's inequality, one over that wealth is a p-value."""
    if sample.n < 2:
        return Outcome(reason="needs 2 observations")
    peak = float(np.cumsum(_log_growth(sample)).max())
    return Outcome(peak, math.exp(-peak), "e_value", result="alarm" if peak >= math.log(E_THRESHOLD) else None)


def _log_growth(sample: Sample) -> Floats:
    """ln(1 − λ + λE), with E = (loss − VaR)₊/(level·(ES − VaR)).

    The stake λ = Σ(E − 1)/Σ(E − 1)² over earlier rows is the second-order solution for the fastest past growth.
    """
    excess = np.maximum(sample.loss - sample.value_at_risk, 0.0)
    gain = excess / (sample.level * (sample.expected_shortfall - sample.value_at_risk)) - 1
    sums, squares = np.cumsum(gain)[:-1], np.cumsum(np.square(gain))[:-1]
    stake = np.zeros(sample.n)
    np.divide(sums, squares, out=stake[1:], where=squares > 0)
    return np.log1p(np.clip(stake, 0.0, MAX_STAKE) * gain) + 0.0
