"""Bollerslev's GARCH(1,1): h' = ω + αe² + βh.

The coordinates are the intercepts, α and b, with β = b(1 − α). The bound α + β ≤ 1 is then b ≤ 1.
"""

from ..arrays import Floats
from ..distributions import Shape
from ..estimation.buffers import Buffers
from . import GARCH_STARTS, INTERCEPT, SHARE, Backward, Variance, _quadratic

VERSION = 1


class Garch(Variance):
    @property
    def bounds(self) -> list[tuple[float, float]]:
        return [INTERCEPT] * self.categories.count + [SHARE, SHARE]

    def starts(self, level: float) -> list[list[float]]:
        return [[level * (1 - total), alpha, (total - alpha) / (1 - alpha)] for alpha, total in GARCH_STARTS]

    def filter(self, x: Floats, shape: Shape, presample: float, paths: Buffers) -> Backward:
        alpha, b = x[-2:].tolist()
        beta = b * (1 - alpha)
        _quadratic.forward(self.categories, x[:-2], alpha, 0.0, beta, presample, paths)

        def backward(gradient: Floats, d_shape: Floats) -> float:
            d_alpha, _, d_beta, d_presample = _quadratic.backward(
                self.categories, gradient, alpha, 0.0, beta, presample, paths
            )
            gradient[-2], gradient[-1] = d_alpha - b * d_beta, (1 - alpha) * d_beta
            return d_presample

        return backward

    def parameters(self, x: Floats, shape: Shape, scale: float) -> dict[str, float]:
        alpha, b = x[-2:].tolist()
        return {**self.categories.named("omega", x[:-2], scale**2), "alpha": alpha, "beta": b * (1 - alpha)}

    def persistence(self, x: Floats, shape: Shape) -> float:
        alpha, b = x[-2:].tolist()
        return 1 - (1 - alpha) * (1 - b)


VARIANCE = Garch
