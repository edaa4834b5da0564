"""Integrated GARCH: h' = ω + αe² + (1 − α)h."""

from ..arrays import Floats
from ..distributions import Shape
from ..estimation.buffers import Buffers
from . import INTERCEPT, SHARE, Backward, Variance, _quadratic

VERSION = 1


class Igarch(Variance):
    @property
    def bounds(self) -> list[tuple[float, float]]:
        return [INTERCEPT, SHARE]

    def starts(self, level: float) -> list[list[float]]:
        return [[max(level * alpha**2, INTERCEPT[0]), alpha] for alpha in (0.08, 0.02, 0.4, 0.0)]

    def filter(self, x: Floats, shape: Shape, presample: float, paths: Buffers) -> Backward:
        alpha = float(x[1])
        _quadratic.forward(self.categories, x[:1], alpha, 0.0, 1 - alpha, presample, paths)

        def backward(gradient: Floats, d_shape: Floats) -> float:
            d_alpha, _, d_beta, d_presample = _quadratic.backward(
                self.categories, gradient, alpha, 0.0, 1 - alpha, presample, paths
            )
            gradient[1] = d_alpha - d_beta
            return d_presample

        return backward

    def parameters(self, x: Floats, shape: Shape, scale: float) -> dict[str, float]:
        omega, alpha = x.tolist()
        return {"omega": omega * scale**2, "alpha": alpha, "beta": 1 - alpha}

    def persistence(self, x: Floats, shape: Shape) -> float:
        return 1.0


VARIANCE = Igarch
