"""Corsi's HAR: x' = c + b_d·x + b_w·(the mean x of 5 days) + b_m·(that of 22), by least squares on the measure x.

The return's variance is h = ω + λx̂, fitted with the mean and the distribution. ω and λ allow for what the measure
leaves out, above all the night.
"""

from ...arrays import Floats, Rows
from ...compiled import exact, reduction
from ...distributions import Shape
from ...estimation.buffers import D_H, Buffers, H
from ...variances import INTERCEPT
from .measures import (
    FIRST,
    FITTED,
    MEASURE,
    SECOND,
    THIRD,
    MeasureForecaster,
    MeasureLikelihood,
    MeasureVariance,
    least_squares,
)

VERSION = 1
WEEK, MONTH = 5, 22


@exact
def _regress(work: Rows, n: int) -> tuple[float, float, float, float]:
    """Fills the row of x̂, which is at least the window's least x. Before the window, x is its first value."""
    x, day, week, month, fitted = work[MEASURE], work[FIRST], work[SECOND], work[THIRD], work[FITTED]
    last, weeks, months, least = x[0], WEEK * x[0], MONTH * x[0], x[0]
    for t in range(x.size):
        day[t], week[t], month[t] = last, weeks * (1 / WEEK), months * (1 / MONTH)
        last, weeks, months = x[t], weeks + (x[t] - x[max(t - WEEK, 0)]), months + (x[t] - x[max(t - MONTH, 0)])
    for t in range(n):
        least = min(least, x[t])
    c, b_d, b_w, b_m = least_squares(work, MONTH, n)
    for t in range(x.size):
        fitted[t] = max(c + b_d * day[t] + b_w * week[t] + b_m * month[t], least)
    return c, b_d, b_w, b_m


@exact
def _forward(x: Floats, fixed: Floats, presample: float, work: Rows) -> float:
    h, fitted, omega, slope = work[H], work[FITTED], x[0], x[1]
    for t in range(h.size):
        h[t] = omega + slope * fitted[t]
    return 0.0


@reduction
def _backward(x: Floats, fixed: Floats, presample: float, work: Rows, n: int, gradient: Floats) -> float:
    d_h, fitted, d_omega, d_slope = work[D_H], work[FITTED], 0.0, 0.0
    for t in range(n):
        d_omega += d_h[t]
        d_slope += d_h[t] * fitted[t]
    gradient[0], gradient[1] = d_omega, d_slope
    return 0.0


class Har(MeasureVariance):
    forward, backward, own_rows = _forward, _backward, 5

    @property
    def bounds(self) -> list[tuple[float, float]]:
        return [INTERCEPT, (0.0, 1e6)]

    def starts(self, level: float) -> list[list[float]]:
        return [[0.2 * level, 0.6 * level]]

    def parameters(self, x: Floats, shape: Shape, scale: float) -> dict[str, float]:
        return {"omega": x[0] * scale**2, "lambda": x[1] * scale**2 / self.unit}


class HarLikelihood(MeasureLikelihood):
    variance_kind = Har

    def prepare(self, paths: Buffers) -> None:
        self._coefficients = _regress(paths.work, paths.n)

    def regression(self, x: Floats) -> dict[str, float]:
        c, day, week, month = self._coefficients
        return {"c": c * self.variance.unit, "b_day": day, "b_week": week, "b_month": month}

    def persistence(self, x: Floats) -> float:
        return sum(self._coefficients[1:])


class HarForecaster(MeasureForecaster):
    likelihood_kind = HarLikelihood
