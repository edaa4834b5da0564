"""Ding, Granger and Engle's asymmetric power ARCH: σ'^δ = ω + α(|e| − γe)^δ + βσ^δ.

With K = E(|z| − γz)^δ the persistence is αK + β. The coordinates are ω, a = αK, γ, b and δ, with β = b(1 − a).
"""

import math

import numpy as np

from ..arrays import Floats
from ..compiled import exact, reduction
from ..distributions import Shape
from ..estimation.buffers import Buffers
from . import GARCH_STARTS, INTERCEPT, SHARE, Backward, Variance
from ._linear import accumulate, accumulate_backwards

VERSION = 1


class Aparch(Variance):
    creased = True

    @property
    def bounds(self) -> list[tuple[float, float]]:
        return [INTERCEPT, SHARE, (-0.9997, 0.9997), SHARE, (0.5, 4.0)]

    def starts(self, level: float) -> list[list[float]]:
        return [[level**0.75 * (1 - total), a, 0.2, (total - a) / (1 - a), 1.5] for a, total in GARCH_STARTS]

    def filter(self, x: Floats, shape: Shape, presample: float, paths: Buffers) -> Backward:
        omega, a, gamma, b, delta = x.tolist()
        below, above = self.law.half_moments(shape, delta)
        fall, rise = (1 + gamma) ** delta, (1 - gamma) ** delta
        moment = fall * below + rise * above
        alpha, beta, n = a / moment if moment < math.inf else math.nan, b * (1 - a), paths.n
        # NumPy's logarithms and exponentials are vectorised, and numba's are not.
        log_shock, shock, power, log_power = map(paths.spare, ("log_shock", "shock", "power", "log_power"))
        _tilt(gamma, paths.residual, shock)
        np.exp(np.multiply(np.log(shock, out=log_shock), delta, out=shock), out=shock)
        first_shock, first_power = float(shock[:n].sum()) / n, presample ** (delta / 2)
        power[0] = alpha * first_shock
        np.multiply(shock[:-1], alpha, out=power[1:])
        accumulate(np.add(power, omega, out=power), beta, first_power)
        np.exp(np.multiply(np.log(power, out=log_power), 2 / delta, out=paths.variance), out=paths.variance)

        def backward(gradient: Floats, d_shape: Floats) -> float:
            adjoint = paths.d_variance
            d_delta = _through_power(delta, paths.variance, power, log_power, adjoint)
            accumulate_backwards(adjoint, beta)
            d_omega, d_alpha, d_gamma, d_beta, d_exponent = _backward(
                alpha, gamma, delta, paths.residual, shock, log_shock, power, adjoint, paths.d_residual
            )
            first = float(adjoint[0])
            d_alpha += first * first_shock
            d_beta += first * first_power
            d_delta += d_exponent + first * beta * first_power * 0.5 * math.log(presample)
            d_moment = -d_alpha * alpha / moment
            slopes = (self.law.half_moment_slopes(shape, delta, with_power=True) * (fall, rise)).sum(axis=1)
            if not np.isfinite(slopes).all():  # δ has all but reached ν.
                return math.nan
            d_shape += d_moment * slopes[:-1]
            d_gamma += d_moment * delta * (fall * below / (1 + gamma) - rise * above / (1 - gamma))
            d_delta += d_moment * (fall * below * math.log1p(gamma) + rise * above * math.log1p(-gamma) + slopes[-1])
            gradient[:] = d_omega, d_alpha / moment - b * d_beta, d_gamma, (1 - a) * d_beta, d_delta
            return first * beta * first_power * 0.5 * delta / presample

        return backward

    def parameters(self, x: Floats, shape: Shape, scale: float) -> dict[str, float]:
        omega, a, gamma, b, delta = x.tolist()
        below, above = self.law.half_moments(shape, delta)
        alpha = a / ((1 + gamma) ** delta * below + (1 - gamma) ** delta * above)
        return {"omega": omega * scale**delta, "alpha": alpha, "gamma": gamma, "beta": b * (1 - a), "delta": delta}

    def persistence(self, x: Floats, shape: Shape) -> float:
        return float(1 - (1 - x[1]) * (1 - x[3]))


@exact
def _tilt(gamma: float, e: Floats, tilted: Floats) -> None:
    """|e| − γe, kept just above zero so that it has a logarithm."""
    for t in range(e.size):
        tilted[t] = abs(e[t]) - gamma * e[t] + 1e-60


@reduction
def _through_power(delta: float, h: Floats, power: Floats, log_power: Floats, d_h: Floats) -> float:
    """With s = σ^δ and h = s^(2/δ): overwrites ∂l/∂h with ∂l/∂s, and returns ∂l/∂δ."""
    d_delta, exponent = 0.0, 2.0 / delta
    for t in range(d_h.size):
        d_log_power = d_h[t] * h[t] * exponent
        d_delta -= d_log_power * log_power[t]
        d_h[t] = d_log_power / power[t]
    return d_delta / delta


@reduction
def _backward(
    alpha: float,
    gamma: float,
    delta: float,
    e: Floats,
    shock: Floats,
    log_shock: Floats,
    power: Floats,
    adjoint: Floats,
    d_e: Floats,
) -> tuple[float, float, float, float, float]:
    """∂/∂(ω, α, γ, β, δ) through the shocks, each of which enters the next s and the pre-sample mean."""
    n = adjoint.size
    shared, on_fall, on_rise = adjoint[0] / n, delta / (1.0 + gamma), -delta / (1.0 - gamma)
    d_omega, d_alpha, d_gamma, d_beta, d_delta = adjoint[0], 0.0, 0.0, 0.0, 0.0
    for t in range(n):
        following = adjoint[t + 1] if t + 1 < n else 0.0
        d_omega += following
        d_alpha += following * shock[t]
        d_beta += following * power[t]
        d_log_shock = alpha * (following + shared) * shock[t]
        d_delta += d_log_shock * log_shock[t]
        d_gamma += d_log_shock * (on_fall if e[t] < 0.0 else on_rise)
        d_e[t] += d_log_shock * delta / e[t] if e[t] != 0.0 else 0.0
    return d_omega, d_alpha, d_gamma, d_beta, d_delta


VARIANCE = Aparch
