"""Integrated GARCH: h' = ω + αe² + (1 − α)h."""

from ..arrays import Floats, Rows
from ..compiled import exact
from ..distributions import Shape
from . import INTERCEPT, SHARE, CompiledVariance
from ._quadratic import quadratic_backward, quadratic_forward

VERSION = 1


@exact
def _forward(x: Floats, fixed: Floats, presample: float, work: Rows) -> float:
    return quadratic_forward(x[:1], x[1], 0.0, 1 - x[1], presample, work)


@exact
def _backward(x: Floats, fixed: Floats, presample: float, work: Rows, n: int, gradient: Floats) -> float:
    d_alpha, _, d_beta, d_presample = quadratic_backward(gradient[:1], x[1], 0.0, 1 - x[1], presample, work, n)
    gradient[1] = d_alpha - d_beta
    return d_presample


class Igarch(CompiledVariance):
    forward, backward = _forward, _backward

    @property
    def bounds(self) -> list[tuple[float, float]]:
        return [INTERCEPT, SHARE]

    def starts(self, level: float) -> list[list[float]]:
        return [[max(level * alpha**2, INTERCEPT[0]), alpha] for alpha in (0.08, 0.02, 0.4, 0.0)]

    def parameters(self, x: Floats, shape: Shape, scale: float) -> dict[str, float]:
        omega, alpha = x[0], x[1]
        return {"omega": omega * (scale * scale), "alpha": alpha, "beta": 1 - alpha}

    def persistence(self, x: Floats, shape: Shape) -> float:
        return 1.0


VARIANCE = Igarch
