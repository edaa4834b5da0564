"""Tests of normality from the ordered sample, standardised by its own mean and standard deviation."""

import math
import runpy
from functools import cache, lru_cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy.special import log_ndtr, ndtr, ndtri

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
        p_value = _tabulated_p_value(statistic, ordered)
    return Measure(statistic, p_value)


def _tabulated_p_value(statistic: float, ordered: Floats) -> float:
    try:
        return float(np.interp(statistic, *_lilliefors_row(len(ordered))))
    except (OSError, KeyError):  # A release of statsmodels that keeps its table elsewhere.
        from statsmodels.stats.diagnostic import lilliefors as tabulated

        return float(tabulated(ordered)[1])


@lru_cache(maxsize=64)
def _lilliefors_row(n: int) -> tuple[Floats, Floats]:
    """Critical values and their p-values: interpolated between the table's sizes, and from its fit beyond them."""
    table = _lilliefors_table()
    by_size, fits = table["critical_values"]["normal"], table["asymp_critical_values"]["normal"]
    sizes, percentiles = sorted(by_size), sorted(fits)
    if n > sizes[-1]:
        values = [math.exp(polyval(math.log(n), fits[percentile])) for percentile in percentiles]
    else:
        values = [np.interp(n, sizes, column) for column in np.array([by_size[size] for size in sizes]).T]
    return np.array(values), 1 - np.array(percentiles) / 100


@cache
def _lilliefors_table() -> dict:
    """Read as a file, because importing statsmodels costs more than describing ten stocks."""
    package = find_spec("statsmodels")
    folder = Path(package.origin if package and package.origin else "").parent
    return runpy.run_path(str(folder / "stats" / "_lilliefors_critical_values.py"))


def shapiro_wilk(ordered: Floats) -> Measure:
    """Royston's approximations, for 12 observations or more."""
    n, centred = len(ordered), ordered - ordered.mean()
    statistic = min(1.0, float((_shapiro_weights(n) * centred).sum() ** 2 / np.square(centred).sum()))
    if n > SHAPIRO_WILK_LIMIT:
        return Measure(statistic, reason=f"the p-value is known only up to {SHAPIRO_WILK_LIMIT} observations")
    mean = polyval(math.log(n), (-1.5861, -0.31082, -0.083751, 0.0038915))
    deviation = math.exp(polyval(math.log(n), (-0.4803, -0.082676, 0.0030302)))
    return Measure(statistic, float(ndtr((mean - math.log(max(1 - statistic, 1e-300))) / deviation)))


@lru_cache(maxsize=16)
def _shapiro_weights(n: int) -> Floats:
    """Blom's normal scores at length 1, with the two outermost at each end corrected."""
    scores = ndtri((np.arange(1, n + 1) - 0.375) / (n + 0.25))
    outer = scores[-2:] / math.sqrt(np.square(scores).sum())
    outer[0] += polyval(n**-0.5, (0.0, 0.042981, -0.293762, -1.752461, 5.682633, -3.582633))
    outer[1] += polyval(n**-0.5, (0.0, 0.221157, -0.147981, -2.07119, 4.434685, -2.706056))
    inner = scores[2:-2] * math.sqrt((1 - 2 * np.square(outer).sum()) / np.square(scores[2:-2]).sum())
    return np.concatenate([-outer[::-1], inner, outer])


def _stephens_scale(n: int) -> float:
    return math.sqrt(n) - 0.01 + 0.85 / math.sqrt(n)


def _fitted_p_value(statistic: float, pieces: Pieces) -> float:
    """Zero beyond the last piece, where p is under 1e-9 and the quadratic would turn back up."""
    for index, (end, coefficients) in enumerate(pieces):
        if statistic < end:
            fitted = math.exp(polyval(statistic, coefficients))
            return 1 - fitted if index < 2 else fitted
    return 0.0
