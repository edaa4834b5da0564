"""Constant variance: h = ω."""

from ..arrays import Floats
from ..distributions import Shape
from ..estimation.buffers import Buffers
from . import INTERCEPT, Backward, Variance

VERSION = 1


class Flat(Variance):
    @property
    def bounds(self) -> list[tuple[float, float]]:
        return [INTERCEPT]

    def starts(self, level: float) -> list[list[float]]:
        return [[level]]

    def filter(self, x: Floats, shape: Shape, presample: float, paths: Buffers) -> Backward:
        paths.variance.fill(x[0])

        def backward(gradient: Floats, d_shape: Floats) -> float:
            gradient[0] = paths.d_variance.sum()
            return 0.0

        return backward

    def parameters(self, x: Floats, shape: Shape, scale: float) -> dict[str, float]:
        return {"omega": float(x[0]) * scale**2}

    def persistence(self, x: Floats, shape: Shape) -> float:
        return 0.0


VARIANCE = Flat
