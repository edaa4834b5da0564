"""Glosten, Jagannathan and Runkle's threshold GARCH: h' = ω + (α + γ·1[e < 0])e² + βh.

With κ = E[z²·1(z < 0)], the persistence is κ(α + γ) + (1 − κ)α + β. The coordinates after the intercepts are three
shares: falls take u of 1, rises take v of what is left, and β takes b of what is left after that.
"""

import numpy as np

from ..arrays import Floats, Rows
from ..compiled import exact, twofold
from ..distributions import Shape
from ..estimation.buffers import Buffers
from . import GARCH_STARTS, INTERCEPT, SHARE, Backward, CompiledVariance
from ._quadratic import quadratic_backward, quadratic_forward

VERSION = 1


@twofold
def _coefficients(x: Floats, kappa: float) -> tuple[float, float, float]:
    """α, γ and β."""
    u, v, b = x[-3], x[-2], x[-1]
    alpha = v * (1 - u) / (1 - kappa)
    return alpha, u / kappa - alpha, b * (1 - u) * (1 - v)


@exact
def _forward(x: Floats, fixed: Floats, presample: float, work: Rows) -> float:
    alpha, gamma, beta = _coefficients(x, fixed[0])
    return quadratic_forward(x[:-3], alpha, gamma, beta, presample, work)


@exact
def _backward(x: Floats, fixed: Floats, presample: float, work: Rows, n: int, gradient: Floats) -> float:
    """``fixed`` holds κ, and is given ∂/∂κ after it."""
    u, v, b, kappa = x[-3], x[-2], x[-1], fixed[0]
    alpha, gamma, beta = _coefficients(x, kappa)
    d_alpha, d_fall, d_beta, d_presample = quadratic_backward(gradient[:-3], alpha, gamma, beta, presample, work, n)
    d_rise = (d_alpha - d_fall) / (1 - kappa)
    gradient[-3] = d_fall / kappa - v * d_rise - b * (1 - v) * d_beta
    gradient[-2] = (1 - u) * (d_rise - b * d_beta)
    gradient[-1] = (1 - u) * (1 - v) * d_beta
    fixed[1] = d_rise * alpha - d_fall * u / (kappa * kappa)
    return d_presample


class Gjr(CompiledVariance):
    forward, backward = _forward, _backward
    starts_scale = True

    @property
    def bounds(self) -> list[tuple[float, float]]:
        return [INTERCEPT] * self.categories.count + [SHARE] * 3

    def starts(self, level: float) -> list[list[float]]:
        points = []
        for shock, total in GARCH_STARTS:
            u, v = 0.7 * shock, 0.3 * shock / (1 - 0.7 * shock)
            points.append([level * (1 - total), u, v, (total - shock) / (1 - shock)])
        return points

    @property
    def fixed(self) -> Floats | None:
        return np.array([0.5, 0.0]) if self.law.symmetric else None

    def filter(self, x: Floats, shape: Shape, presample: float, paths: Buffers) -> Backward:
        fixed = np.array([self._kappa(shape), 0.0])
        _forward(x, fixed, presample, paths.work)

        def backward(gradient: Floats, d_shape: Floats) -> float:
            d_presample = _backward(x, fixed, presample, paths.work, paths.n, gradient)
            if not self.law.symmetric:
                d_shape += fixed[1] * self.law.half_moment_slopes(shape, 2.0)[:, 0]
            return d_presample

        return backward

    def parameters(self, x: Floats, shape: Shape, scale: float) -> dict[str, float]:
        alpha, gamma, beta = _coefficients(x, self._kappa(shape))
        return {**self.categories.named("omega", x[:-3], scale * scale), "alpha": alpha, "gamma": gamma, "beta": beta}

    def persistence(self, x: Floats, shape: Shape) -> float:
        u, v, b = x[-3], x[-2], x[-1]
        return 1 - (1 - u) * (1 - v) * (1 - b)

    def _kappa(self, shape: Shape) -> float:
        return 0.5 if self.law.symmetric else self.law.half_moments(shape, 2.0)[0]


VARIANCE = Gjr
