"""P-values from the chi-squared law and from simulated statistics."""

import numpy as np
from scipy.special import chdtrc

from ..arrays import Floats
from ..compiled import exact
from .outcome import Outcome

REPLICATIONS = 1999

MANY_HITS = 250
"""The expected number of hits from which tests on their timing trust an asymptotic law."""

TIE = 1e-9
"""Statistics this close, relatively, are equal but for rounding."""


def chi_squared(statistic: float, degrees: int) -> Outcome:
    return Outcome(statistic, float(chdtrc(degrees, statistic)), "asymptotic")


def at_least(values: Floats, observed: float) -> np.ndarray:
    """Which values reach ``observed``. Ties count, so a discrete statistic never rejects too often."""
    return values >= observed - TIE * max(1.0, abs(observed))


@exact
def simulated_p_value(observed: float, simulated: Floats) -> float:
    """The upper tail, counting the observed sample as one more draw. Draws with no statistic (NaN) are left out."""
    least, reaching, draws = observed - TIE * max(1.0, abs(observed)), 1, 1
    for i in range(simulated.size):
        reaching += simulated[i] >= least
        draws += not np.isnan(simulated[i])
    return reaching / draws


def monte_carlo(statistic: float, simulated: Floats) -> Outcome:
    return Outcome(statistic, simulated_p_value(statistic, simulated), "monte_carlo")
