"""Wang, Wang and Ziegel's e-backtest: bet against the forecasts, and alarm if the bettor grows rich."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Floats
from ...compiled import exact
from ...spec import ModelError
from ..outcome import Outcome
from ..overlapping import Overlap
from ..sample import Sample, read_sample
from ..slips import forecast_slip, shortfall_slip

E_THRESHOLD = 20.0
"""The wealth at which to alarm. Under a right model the chance of ever reaching it is at most 1 in 20."""

MAX_STAKE = 0.5


def e_process(
    returns: ArrayLike,
    value_at_risk: ArrayLike,
    expected_shortfall: ArrayLike,
    level: float,
    side: str = "long",
    *,
    horizon: int = 1,
) -> Floats:
    """The log wealth after each row, from that row and earlier ones. Compare it with ``log(E_THRESHOLD)``.

    No bet is placed on a row with a missing value or with ES at or below VaR, so the wealth is carried over it.
    Series that cannot belong together, such as a VaR in percent beside returns as fractions, raise ``ModelError``.
    With a ``horizon`` of several intervals, a bet is placed only once the last one is settled.
    """
    sample = read_sample(returns, value_at_risk, level, side, expected_shortfall)
    if slip := forecast_slip(sample, side) or shortfall_slip(sample):
        raise ModelError(f"{slip[0].upper()}{slip[1:]}.")
    return log_wealth(sample, Overlap.of_rows(sample.n, horizon))


def log_wealth(sample: Sample, overlap: Overlap | None = None) -> Floats:
    loss = sample.loss if overlap is None else np.where(overlap.apart(), sample.loss, np.nan)
    return _log_wealth(loss, sample.value_at_risk, sample.expected_shortfall, sample.level)


def e_backtest(sample: Sample) -> Outcome:
    """The highest log wealth reached. By Ville's inequality, one over that wealth is a p-value."""
    if sample.n < 2:
        return Outcome(reason="needs 2 observations")
    peak = float(log_wealth(sample).max())
    return Outcome(peak, math.exp(-peak), "e_value", result="alarm" if peak >= math.log(E_THRESHOLD) else None)


@exact
def _log_wealth(loss: Floats, value_at_risk: Floats, expected_shortfall: Floats, level: float) -> Floats:
    """The running sum of ln(1 − λ + λE), with E = (loss − VaR)₊/(level·(ES − VaR)).

    The stake λ = Σ(E − 1)/Σ(E − 1)² over earlier rows is the second-order solution for the fastest past growth.
    """
    path, wealth, total, squares = np.empty(loss.size), 0.0, 0.0, 0.0
    for t in range(loss.size):
        if expected_shortfall[t] > value_at_risk[t] and not np.isnan(loss[t]):
            gain = max(loss[t] - value_at_risk[t], 0.0) / (level * (expected_shortfall[t] - value_at_risk[t])) - 1
            if total > 0 and squares > 0:
                wealth += math.log1p(min(total / squares, MAX_STAKE) * gain)
            total, squares = total + gain, squares + gain * gain
        path[t] = wealth
    return path
