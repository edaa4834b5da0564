"""The augmented Dickey-Fuller test, from cross-products, so that trying every lag costs about one regression."""

import math

import numpy as np

from ..arrays import Floats
from .measure import Measure

DETERMINED = "the series is fixed by its own past, which leaves no error to test against"


def augmented_dickey_fuller(values: Floats) -> Measure:
    """The t ratio of γ in Δy = a + bt + γy₋₁ + ΣδⱼΔy₋ⱼ, with up to 12·(n/100)^¼ lags chosen by BIC."""
    from statsmodels.tsa.adfvalues import mackinnonp

    n = len(values)
    # The regression has its own constant and trend, so removing them first only improves its precision.
    time = np.linspace(-1, 1, n)
    level = (values - values.mean()) / np.ptp(values)
    level -= time * (time * level).sum() / np.square(time).sum()
    if np.ptp(level) < 1e-10:
        return Measure(reason=DETERMINED)

    most = min(math.ceil(12 * (n / 100) ** 0.25), (n - 1) // 2 - 3)
    factor = _cholesky(_cross_products(level, most))
    if factor is None:
        return Measure(reason=DETERMINED)
    rows = n - 1 - most
    residual_squares = np.cumsum(np.square(factor[-1, ::-1]))[::-1][3:]
    lags = int(np.argmin(rows * np.log(residual_squares) + np.arange(most + 1) * math.log(rows)))

    # With the lagged level as the last regressor, its t ratio is in the factor's last row.
    order = [0, 1, *range(3, lags + 3), 2, lags + 3]
    factor = _cholesky(_cross_products(level, lags)[np.ix_(order, order)])
    if factor is None:
        return Measure(reason=DETERMINED)
    statistic = float(factor[-1, -2] / factor[-1, -1] * math.sqrt(n - 1 - lags - (lags + 3)))
    return Measure(statistic, float(mackinnonp(statistic, "ct")))


def _cross_products(level: Floats, lags: int) -> Floats:
    """Of the constant, the trend, the lagged level, the lagged changes and, last, the change itself."""
    change = np.diff(level)
    end, rows = len(change), len(change) - lags
    shifted = np.lib.stride_tricks.sliding_window_view(change, rows)[::-1]
    fixed = np.array([np.ones(rows), np.linspace(-1, 1, rows), level[lags:-1]])

    among_changes = np.zeros((lags + 1, lags + 1))
    among_changes[0] = np.einsum("t,jt->j", shifted[0], shifted)
    # One more lag on both sides takes in one earlier row and lets go of the last.
    entering, leaving = change[:lags][::-1], change[end - lags :][::-1]
    for lag in range(lags):
        moved = entering[lag] * entering[lag:] - leaving[lag] * leaving[lag:]
        among_changes[lag + 1, lag + 1 :] = among_changes[lag, lag:-1] + moved
    among_changes += np.triu(among_changes, 1).T

    mixed = np.einsum("it,jt->ij", fixed, shifted)
    products = np.block([[np.einsum("it,jt->ij", fixed, fixed), mixed], [mixed.T, among_changes]])
    order = [0, 1, 2, *range(4, lags + 4), 3]
    return products[np.ix_(order, order)]


def _cholesky(products: Floats) -> Floats | None:
    """The lower factor, or None if a column is redundant. LAPACK's last bits would depend on its thread count."""
    factor = np.zeros_like(products)
    for j in range(len(products)):
        column = products[j:, j] - np.einsum("ik,k->i", factor[j:, :j], factor[j, :j])
        if column[0] <= 1e-11 * products[j, j]:
            return None
        factor[j:, j] = column / math.sqrt(column[0])
    return factor
