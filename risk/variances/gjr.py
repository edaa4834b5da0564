"""Glosten, Jagannathan and Runkle's threshold GARCH: h' = ω + (α + γ·1[e < 0])e² + βh.

With κ = E[z²·1(z < 0)], the persistence is κ(α + γ) + (1 − κ)α + β. The coordinates after the intercepts are three
shares: falls take u of 1, rises take v of what is left, and β takes b of what is left after that.
"""

from ..arrays import Floats
from ..distributions import Shape
from ..estimation.buffers import Buffers
from . import GARCH_STARTS, INTERCEPT, SHARE, Backward, Variance, _quadratic

VERSION = 1


class Gjr(Variance):
    @property
    def bounds(self) -> list[tuple[float, float]]:
        return [INTERCEPT] * self.categories.count + [SHARE] * 3

    def starts(self, level: float) -> list[list[float]]:
        points = []
        for shock, total in GARCH_STARTS:
            u, v = 0.7 * shock, 0.3 * shock / (1 - 0.7 * shock)
            points.append([level * (1 - total), u, v, (total - shock) / (1 - shock)])
        return points

    def filter(self, x: Floats, shape: Shape, presample: float, paths: Buffers) -> Backward:
        u, v, b = x[-3:].tolist()
        kappa, alpha, gamma, beta = self._coefficients(x, shape)
        _quadratic.forward(self.categories, x[:-3], alpha, gamma, beta, presample, paths)

        def backward(gradient: Floats, d_shape: Floats) -> float:
            d_alpha, d_fall, d_beta, d_presample = _quadratic.backward(
                self.categories, gradient, alpha, gamma, beta, presample, paths
            )
            d_rise = (d_alpha - d_fall) / (1 - kappa)
            gradient[-3] = d_fall / kappa - v * d_rise - b * (1 - v) * d_beta
            gradient[-2] = (1 - u) * (d_rise - b * d_beta)
            gradient[-1] = (1 - u) * (1 - v) * d_beta
            if not self.law.symmetric:
                d_kappa = d_rise * alpha - d_fall * u / kappa**2
                d_shape += d_kappa * self.law.half_moment_slopes(shape, 2.0)[:, 0]
            return d_presample

        return backward

    def parameters(self, x: Floats, shape: Shape, scale: float) -> dict[str, float]:
        _, alpha, gamma, beta = self._coefficients(x, shape)
        return {**self.categories.named("omega", x[:-3], scale**2), "alpha": alpha, "gamma": gamma, "beta": beta}

    def persistence(self, x: Floats, shape: Shape) -> float:
        u, v, b = x[-3:].tolist()
        return 1 - (1 - u) * (1 - v) * (1 - b)

    def _coefficients(self, x: Floats, shape: Shape) -> tuple[float, float, float, float]:
        """κ, α, γ and β."""
        u, v, b = x[-3:].tolist()
        kappa = 0.5 if self.law.symmetric else self.law.half_moments(shape, 2.0)[0]
        alpha = v * (1 - u) / (1 - kappa)
        return kappa, alpha, u / kappa - alpha, b * (1 - u) * (1 - v)


VARIANCE = Gjr
