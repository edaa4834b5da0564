"""Constant variance: h = ω."""

from ..arrays import Floats, Rows
from ..compiled import exact
from ..distributions import Shape
from ..estimation.buffers import D_H, H
from ..estimation.sums import total
from . import INTERCEPT, CompiledVariance

VERSION = 1


@exact
def _forward(x: Floats, fixed: Floats, presample: float, work: Rows) -> float:
    h, omega = work[H], x[0]
    for t in range(h.size):
        h[t] = omega
    return 0.0


@exact
def _backward(x: Floats, fixed: Floats, presample: float, work: Rows, n: int, gradient: Floats) -> float:
    gradient[0] = total(work[D_H], n)
    return 0.0


class Flat(CompiledVariance):
    forward, backward = _forward, _backward

    @property
    def bounds(self) -> list[tuple[float, float]]:
        return [INTERCEPT]

    def starts(self, level: float) -> list[list[float]]:
        return [[level]]

    def parameters(self, x: Floats, shape: Shape, scale: float) -> dict[str, float]:
        return {"omega": x[0] * (scale * scale)}

    def persistence(self, x: Floats, shape: Shape) -> float:
        return 0.0


VARIANCE = Flat
