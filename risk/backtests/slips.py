"""Signs that a caller's forecasts and returns do not belong together.

Each rule needs evidence that no model, however bad, would give, so a series that is merely wrong is still tested.
"""

import numpy as np

from ..user_series import looks_like_prices
from .sample import Sample

FEWEST_ROWS = 20
TOO_LARGE = 10
"""A typical VaR this many times the largest return. Percent beside fractions gives 30 or more in a year of days."""
TOO_SMALL = 10
"""A typical return this many times the typical VaR. Fractions beside percent give about 30 at 1%."""
FAR_TAIL = 0.25
"""Nearer the median, a right VaR can be zero or negative."""


def forecast_slip(given: Sample, side: str) -> str | None:
    """Prices in place of returns, or a VaR with another sign or unit than theirs."""
    sample = given.where(given.complete)
    n, var, sizes = sample.n, sample.value_at_risk, np.abs(sample.loss)
    if n < FEWEST_ROWS:
        return None
    mostly_hits = sample.hits > n * max(0.5, 1.5 * sample.level)
    # Positive and smooth series that their forecasts do fit are waits or interest, not prices.
    if (mostly_hits or not sample.hits) and looks_like_prices(-sample.loss if side == "long" else sample.loss):
        return "the returns look like prices, all positive and each close to the last; pass np.diff(np.log(prices))"
    if mostly_hits and (negative := np.count_nonzero(var < 0)) > n / 2:
        return f"{negative} of {n} values at risk are negative, but each should be a positive loss"
    largest = sizes.max()
    if np.count_nonzero(sizes) >= FEWEST_ROWS and np.count_nonzero(var > TOO_LARGE * largest) > n / 2:
        return _other_unit("value at risk", f"{np.median(var) / largest:.0f} times the largest return")
    if sample.level <= FAR_TAIL and sample.hits > n / 4 and 0 < TOO_SMALL * np.median(var) < np.median(sizes):
        return _other_unit("value at risk", f"1/{np.median(sizes) / np.median(var):.0f} of a typical return")
    return None


def shortfall_slip(sample: Sample) -> str | None:
    """An ES with another sign or unit than its VaR."""
    es, var = sample.expected_shortfall, sample.value_at_risk
    n = np.count_nonzero(~np.isnan(es - var))
    if n < FEWEST_ROWS:
        return None
    if (below := np.count_nonzero(es < var)) > n / 2:
        cause = "it should be a positive loss" if np.count_nonzero(es < 0) > n / 2 else "check its unit and level"
        return f"expected shortfall is below the value at risk in {below} of {n} rows, which it cannot be; {cause}"
    largest = np.fmax.reduce(np.abs(sample.loss))
    if sample.level <= FAR_TAIL and np.count_nonzero((var > 0) & (es > 50 * var) & (es > TOO_LARGE * largest)) > n / 2:
        return _other_unit("expected shortfall", "over 50 times the value at risk")
    return None


def _other_unit(name: str, size: str) -> str:
    return f"the {name} is {size}, so their units seem to differ; give both as fractions or both in percent"
