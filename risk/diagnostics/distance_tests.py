"""Tests of normality from the ordered sample, standardised by its own mean and standard deviation."""

import math
import warnings

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy.special import log_ndtr, ndtr

from ..arrays import Floats
from .measure import Measure

SHAPIRO_WILK_LIMIT = 5000

# D'Agostino and Stephens's fits of ln(1 − p), then of ln p: each piece's upper end and its quadratic.
Pieces = tuple[tuple[float, tuple[float, float, float]], ...]
ANDERSON_DARLING: Pieces = (
    (0.2, (-13.436, 101.14, -223.73)),
    (0.34, (-8.318, 42.796, -59.938)),
    (0.6, (0.9177, -4.279, -1.38)),
    (13.0, (1.2937, -5.709, 0.0186)),
)
CRAMER_VON_MISES: Pieces = (
    (0.0275, (-13.953, 775.5, -12542.61)),
    (0.051, (-5.903, 179.546, -1515.29)),
    (0.092, (0.886, -31.62, 10.897)),
    (1.1, (1.111, -34.242, 12.832)),
)


def anderson_darling(ordered: Floats) -> Measure:
    n = len(ordered)
    logs = log_ndtr(ordered) + log_ndtr(-ordered[::-1])
    statistic = float(-n - (np.arange(1, 2 * n, 2) * logs).mean())
    return Measure(statistic, _fitted_p_value(statistic * (1 + 0.75 / n + 2.25 / n**2), ANDERSON_DARLING))


def cramer_von_mises(ordered: Floats) -> Measure:
    n = len(ordered)
    statistic = float(1 / (12 * n) + np.square(ndtr(ordered) - (np.arange(n) + 0.5) / n).sum())
    return Measure(statistic, _fitted_p_value(statistic * (1 + 0.5 / n), CRAMER_VON_MISES))


def lilliefors(ordered: Floats) -> Measure:
    """The largest gap between the distribution functions.

    Dallal and Wilkinson's p-value holds up to 0.1 and 100 observations; Stephens's scaling carries it to larger
    samples. Larger p-values come from the table in statsmodels.
    """
    n = len(ordered)
    statistic = float(np.abs(ndtr(ordered) - (np.arange(n) + 0.5) / n).max() + 0.5 / n)
    size = min(n, 100)
    gap = statistic * _stephens_scale(n) / _stephens_scale(size) * math.sqrt(size + 2.78019)
    p_value = math.exp(-7.01256 * gap**2 + 2.99587 * gap - 0.122119 + 0.974598 / math.sqrt(size) + 1.67997 / size)
    if p_value > 0.1:
        from statsmodels.stats.diagnostic import lilliefors as tabulated

        p_value = float(tabulated(ordered)[1])
    return Measure(statistic, p_value)


def shapiro_wilk(ordered: Floats) -> Measure:
    from scipy.stats import shapiro

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message=".*N > 5000")
        statistic, p_value = shapiro(ordered)
    if len(ordered) > SHAPIRO_WILK_LIMIT:
        return Measure(float(statistic), reason=f"the p-value is known only up to {SHAPIRO_WILK_LIMIT} observations")
    return Measure(float(statistic), float(p_value))


def _stephens_scale(n: int) -> float:
    return math.sqrt(n) - 0.01 + 0.85 / math.sqrt(n)


def _fitted_p_value(statistic: float, pieces: Pieces) -> float:
    """Zero beyond the last piece, where p is under 1e-9 and the quadratic would turn back up."""
    for index, (end, coefficients) in enumerate(pieces):
        if statistic < end:
            fitted = math.exp(polyval(statistic, coefficients))
            return 1 - fitted if index < 2 else fitted
    return 0.0
