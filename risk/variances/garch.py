"""Bollerslev's GARCH(1,1): h' = ω + αe² + βh.

The coordinates are the intercepts, α and b, with β = b(1 − α). The bound α + β ≤ 1 is then b ≤ 1.
"""

from ..arrays import Floats, Rows
from ..compiled import exact
from ..distributions import Shape
from . import GARCH_STARTS, INTERCEPT, SHARE, CompiledVariance
from ._quadratic import quadratic_backward, quadratic_forward

VERSION = 1


@exact
def _forward(x: Floats, fixed: Floats, presample: float, work: Rows) -> float:
    alpha, b = x[-2], x[-1]
    return quadratic_forward(x[:-2], alpha, 0.0, b * (1 - alpha), presample, work)


@exact
def _backward(x: Floats, fixed: Floats, presample: float, work: Rows, n: int, gradient: Floats) -> float:
    alpha, b = x[-2], x[-1]
    d_alpha, _, d_beta, d_presample = quadratic_backward(gradient[:-2], alpha, 0.0, b * (1 - alpha), presample, work, n)
    gradient[-2], gradient[-1] = d_alpha - b * d_beta, (1 - alpha) * d_beta
    return d_presample


class Garch(CompiledVariance):
    forward, backward = _forward, _backward
    starts_scale = True

    @property
    def bounds(self) -> list[tuple[float, float]]:
        return [INTERCEPT] * self.categories.count + [SHARE, SHARE]

    def starts(self, level: float) -> list[list[float]]:
        return [[level * (1 - total), alpha, (total - alpha) / (1 - alpha)] for alpha, total in GARCH_STARTS]

    def parameters(self, x: Floats, shape: Shape, scale: float) -> dict[str, float]:
        alpha, b = x[-2], x[-1]
        return {**self.categories.named("omega", x[:-2], scale * scale), "alpha": alpha, "beta": b * (1 - alpha)}

    def persistence(self, x: Floats, shape: Shape) -> float:
        alpha, b = x[-2], x[-1]
        return 1 - (1 - alpha) * (1 - b)


VARIANCE = Garch
