"""Serial dependence: Ljung-Box and long autocorrelation functions."""

import numpy as np
import polars as pl
from numpy.typing import ArrayLike
from scipy.special import chdtrc

from ..arrays import Floats
from .measure import Columns
from .series import present_values, varies, whole_number


def ljung_box(x: ArrayLike, lags: int = 10, fitted: int = 0) -> tuple[float, float]:
    """Q = n(n + 2)·Σρₖ²/(n − k) and its p-value, chi-squared with ``lags − fitted`` degrees of freedom."""
    values = present_values(x)
    n = len(values)
    if not fitted < whole_number("lags", lags, 1) < n:
        raise ValueError(f"lags must be above the {fitted} fitted parameters and below the {n} observations")
    if not varies(values):
        raise ValueError("a constant series has no autocorrelation")
    return portmanteau(values, lags, fitted)


def portmanteau(values: Floats, lags: int, fitted: int = 0) -> tuple[float, float]:
    n = len(values)
    centred = _centred(values)
    products = np.array([np.einsum("i,i->", centred[lag:], centred[: n - lag]) for lag in range(lags + 1)])
    statistic = float(n * (n + 2) * (np.square(products[1:] / products[0]) / (n - np.arange(1, lags + 1))).sum())
    return statistic, float(chdtrc(lags - fitted, statistic))


def absolute_autocorrelations(x: ArrayLike, max_lag: int) -> pl.DataFrame:
    """Autocorrelations of |x| from lag 1 to ``max_lag``, or as far as the series goes. Empty if |x| is constant."""
    return pl.DataFrame(autocorrelation_columns(present_values(x), whole_number("max_lag", max_lag, 0)))


def autocorrelation_columns(values: Floats, max_lag: int) -> Columns:
    sizes = np.abs(values)
    last = min(max_lag, len(sizes) - 1)
    correlations = np.empty(0)
    if varies(sizes):
        # The padding keeps the circular products from wrapping round.
        padded = 1 << (len(sizes) + last).bit_length()
        spectrum = np.fft.rfft(_centred(sizes), padded)
        products = np.fft.irfft(np.square(spectrum.real) + np.square(spectrum.imag), padded)
        correlations = products[1 : last + 1] / products[0]
    return {"lag": np.arange(1, len(correlations) + 1), "autocorrelation": correlations}


def _centred(values: Floats) -> Floats:
    return (values - values.mean()) / np.ptp(values)
