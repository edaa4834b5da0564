"""The augmented Dickey-Fuller test, from cross-products, so that trying every lag costs about one regression."""

import math

import numpy as np
from scipy.special import ndtr

from ..arrays import Floats
from ..compiled import exact, reduction
from .measure import Measure

DETERMINED = "the series is fixed by its own past, which leaves no error to test against"


def augmented_dickey_fuller(values: Floats) -> Measure:
    """The t ratio of γ in Δy = a + bt + γy₋₁ + ΣδⱼΔy₋ⱼ, with up to 12·(n/100)^¼ lags chosen by BIC."""
    n = len(values)
    # The regression has its own constant and trend, so removing them first only improves its precision.
    time = np.linspace(-1, 1, n)
    level = (values - values.mean()) / np.ptp(values)
    level -= time * (time * level).sum() / np.square(time).sum()
    if np.ptp(level) < 1e-10:
        return Measure(reason=DETERMINED)

    most = min(math.ceil(12 * (n / 100) ** 0.25), (n - 1) // 2 - 3)
    factor = _cholesky(_cross_products(level, most))
    if not factor.size:
        return Measure(reason=DETERMINED)
    rows = n - 1 - most
    residual_squares = np.cumsum(np.square(factor[-1, ::-1]))[::-1][3:]
    lags = int(np.argmin(rows * np.log(residual_squares) + np.arange(most + 1) * math.log(rows)))

    # With the lagged level as the last regressor, its t ratio is in the factor's last row.
    order = [0, 1, *range(3, lags + 3), 2, lags + 3]
    factor = _cholesky(_cross_products(level, lags).take(order, 0).take(order, 1))
    if not factor.size:
        return Measure(reason=DETERMINED)
    statistic = float(factor[-1, -2] / factor[-1, -1] * math.sqrt(n - 1 - lags - (lags + 3)))
    return Measure(statistic, mackinnon_p_value(statistic))


def mackinnon_p_value(statistic: float) -> float:
    """MacKinnon's (1994) fit for one series with a constant and a trend. It is 0 and 1 beyond its range."""
    if not -16.18 <= statistic <= 0.7:
        return float(statistic > 0)
    if statistic <= -2.89:
        return float(ndtr(3.2512 + statistic * (1.6047 + statistic * 0.049588)))
    return float(ndtr(2.5261 + statistic * (0.61654 - statistic * (0.37956 + statistic * 0.060285))))


@reduction
def _cross_products(level: Floats, lags: int) -> Floats:
    """Of the constant, the trend, the lagged level, the lagged changes and, last, the change itself."""
    end, rows, last = level.size - 1, level.size - 1 - lags, lags + 3
    change, trend, before = np.empty(end), np.empty(rows), level[lags:]
    for t in range(end):
        change[t] = level[t + 1] - level[t]
    for t in range(rows):
        trend[t] = (2 * t - (rows - 1)) / (rows - 1)
    products, now = np.empty((last + 1, last + 1)), change[lags:]
    among_changes = np.empty((lags + 1, lags + 1))
    for column in range(last + 1):
        lag = 0 if column == last else max(column - 2, 0)
        series = (
            np.ones(rows) if column == 0 else trend if column == 1 else before if column == 2 else change[lags - lag :]
        )
        with_constant = with_trend = with_level = with_change = 0.0
        for t in range(rows):
            with_constant += series[t]
            with_trend += series[t] * trend[t]
            with_level += series[t] * before[t]
            with_change += series[t] * now[t]
        for row, total in enumerate((with_constant, with_trend, with_level)):
            products[row, column] = products[column, row] = total
        if column > 2:
            among_changes[0, lag] = with_change
    for near in range(lags + 1):
        for far in range(near, lags + 1):
            if near:
                # One more lag on both sides takes in one earlier row and lets go of the last.
                moved = change[lags - near] * change[lags - far] - change[end - near] * change[end - far]
                among_changes[near, far] = among_changes[near - 1, far - 1] + moved
            row, column = near + 2 if near else last, far + 2 if far else last
            products[row, column] = products[column, row] = among_changes[near, far]
    return products


@exact
def _cholesky(products: Floats) -> Floats:
    """The lower factor, or an empty one if a column is redundant. LAPACK's last bits would depend on its threads."""
    factor = np.zeros(products.shape)
    for j in range(len(products)):
        for i in range(j, len(products)):
            rest = products[i, j]
            for k in range(j):
                rest -= factor[i, k] * factor[j, k]
            if i == j and rest <= 1e-11 * products[j, j]:
                return np.empty((0, 0))
            factor[i, j] = math.sqrt(rest) if i == j else rest / factor[j, j]
    return factor
