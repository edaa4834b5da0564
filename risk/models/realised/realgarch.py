"""Hansen, Huang and Shek's Realized GARCH(1,2), with x the measure:

    ln h' = ω + β ln h + γ₁ ln x + γ₂ ln x₋₁        ln x = ξ + φ ln h + τ₁z + τ₂(z² − 1) + u,  u ~ N(0, σᵤ²)

Given the first equation, the second is a regression. So it is solved at each evaluation, and adds −(n/2)·ln σᵤ² to the
log-likelihood that is climbed. ξ and φ allow for what the measure leaves out, above all the night.
"""

import math

import numpy as np

from ...arrays import Floats, Integers, Rows
from ...compiled import exact, recursion
from ...distributions import Shape
from ...estimation.buffers import D_E, D_H, Buffers, E, H
from ...estimation.criteria import criteria
from ...estimation.likelihood import Likelihood, Stretch
from ...estimation.sums import mean_square
from ...forecasting.fit_result import Fit
from ...forecasting.refit import Refit
from ..volatility.return_likelihood import joined_passes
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
PRECISION, FOUND = FITTED + 1, FITTED + 2
"""Rows of ``work``: 1/√h, and one that begins with ξ, φ, τ₁, τ₂ and σᵤ². ``FITTED`` holds u."""
LIMIT = 100.0
"""|ln h| is cut off here, far outside what is accepted as a forecast, so that h cannot overflow."""


@recursion
def _forward(x: Floats, fixed: Floats, presample: float, work: Rows) -> float:
    """From h = ``presample``, with the first measure also standing for the one before it."""
    measure, log_h, z, square, precision = work[MEASURE], work[FIRST], work[SECOND], work[THIRD], work[PRECISION]
    omega, beta, gamma1, gamma2, g, before = x[0], x[1], x[2], x[3], math.log(presample), measure[0]
    for t in range(measure.size):
        log_h[t] = g
        g, before = (omega + gamma1 * measure[t] + gamma2 * before) + beta * g, measure[t]
    for t in range(measure.size):
        precision[t] = math.exp(-0.5 * min(max(log_h[t], -LIMIT), LIMIT))
    e, h = work[E], work[H]
    for t in range(measure.size):
        h[t], z[t] = 1.0 / (precision[t] * precision[t]), e[t] * precision[t]
        square[t] = z[t] * z[t] - 1.0
    return 0.0


@recursion
def _backward(x: Floats, fixed: Floats, presample: float, work: Rows, n: int, gradient: Floats) -> float:
    """λ = ∂l/∂ln h + βλ', where l includes the regression, whose coefficients are at their best and add nothing."""
    measure, log_h, z, square, u = work[MEASURE], work[FIRST], work[SECOND], work[THIRD], work[FITTED]
    h, d_h, d_e, precision, found = work[H], work[D_H], work[D_E], work[PRECISION], work[FOUND]
    xi, phi, tau1, tau2 = least_squares(work, 0, n)
    for t in range(n):
        u[t] = measure[t] - (xi + phi * log_h[t] + tau1 * z[t] + tau2 * square[t])
    spread = mean_square(u, n) + 1e-12
    found[0], found[1], found[2], found[3], found[4] = xi, phi, tau1, tau2, spread
    for t in range(n):
        d_z = u[t] * (1 / spread) * (tau1 + 2 * tau2 * z[t])
        d_e[t] += d_z * precision[t]
        d_h[t] = d_h[t] * h[t] + u[t] * (phi / spread) - 0.5 * d_z * z[t]
    beta, adjoint, d_omega, d_beta, d_gamma1, d_gamma2 = x[1], 0.0, 0.0, 0.0, 0.0, 0.0
    for t in range(n - 1, 0, -1):
        adjoint = d_h[t] + beta * adjoint
        d_omega += adjoint
        d_beta += adjoint * log_h[t - 1]
        d_gamma1 += adjoint * measure[t - 1]
        d_gamma2 += adjoint * measure[max(t - 2, 0)]
    gradient[0], gradient[1], gradient[2], gradient[3] = d_omega, d_beta, d_gamma1, d_gamma2
    return (d_h[0] + beta * adjoint) / presample


@exact
def _joint(x: Floats, gradient: Floats, links: Integers, work: Rows, fixed: Floats) -> float:
    value = joined_passes(x, gradient, links, work, fixed)
    return value - 0.5 * links[6] * math.log(work[FOUND, 4]) if value > -math.inf else value


class RealGarch(MeasureVariance):
    forward, backward, own_rows = _forward, _backward, 7

    @property
    def bounds(self) -> list[tuple[float, float]]:
        return [(-20.0, 20.0), (0.0, 0.999), (-3.0, 3.0), (-3.0, 3.0)]

    def starts(self, level: float) -> list[list[float]]:
        return [[0.0, 0.6, 0.35, 0.0], [0.0, 0.88, 0.3, -0.2]]

    def parameters(self, x: Floats, shape: Shape, scale: float) -> dict[str, float]:
        omega = x[0] + (1 - x[1]) * 2 * math.log(scale) - (x[2] + x[3]) * math.log(self.unit)
        return {"omega": omega, "beta": x[1], "gamma1": x[2], "gamma2": x[3]}


class RealGarchLikelihood(MeasureLikelihood):
    variance_kind, kernel, differences = RealGarch, _joint, Likelihood.differences

    def prepare(self, paths: Buffers) -> None:
        np.log(paths.work[MEASURE], out=paths.work[MEASURE])

    def evaluate(self, x: Floats) -> tuple[float, Floats]:
        value, gradient = super().evaluate(x)
        if self.program or value == -math.inf:
            return value, gradient
        return value - 0.5 * self.sample.n * math.log(self._paths.work[FOUND, 4]), gradient

    def contributions(self, x: Floats) -> Floats:
        work = self._window_at(x).work
        spread, u = work[FOUND, 4], work[FITTED, : self.sample.n]
        return super().contributions(x) - 0.5 * (math.log(spread) + u * u / spread - 1)

    def regression(self, x: Floats) -> dict[str, float]:
        xi, phi, tau1, tau2, spread = self._window_at(x).work[FOUND, :5].tolist()
        xi += math.log(self.variance.unit) - 2 * phi * math.log(self.scale)
        return {"xi": xi, "phi": phi, "tau1": tau1, "tau2": tau2, "sigma_u2": spread}

    def persistence(self, x: Floats) -> float:
        _, beta, gamma1, gamma2 = x[self._variance]
        return float(beta + self._window_at(x).work[FOUND, 1] * (gamma1 + gamma2))


class RealGarchForecaster(MeasureForecaster):
    """The log-likelihood that it reports is that of the returns alone, to compare with other models'."""

    likelihood_kind = RealGarchLikelihood

    def refit(self, stretch: Stretch, index: int, with_errors: bool) -> Refit:
        refit = super().refit(stretch, index, with_errors)
        if refit.parameters:
            refit.loglik += 0.5 * refit.n * math.log(refit.parameters["sigma_u2"])
        return refit

    def fit(self, stretch: Stretch) -> Fit:
        result = super().fit(stretch)
        if result.params:
            estimated = round(result.aic / 2 + result.loglik)
            result.loglik += 0.5 * result.n * math.log(result.params["sigma_u2"])
            result.aic, result.bic, result.hqic = map(float, criteria(result.loglik, estimated, result.n))
        return result
