"""The exponentially weighted moving average: h' = λh + (1 − λ)e², with λ set and not estimated."""

import numpy as np

from ..arrays import Floats, Rows
from ..compiled import exact
from ..distributions import Shape
from ..spec import DEFAULT_DECAY
from . import CompiledVariance
from ._quadratic import quadratic_backward, quadratic_forward

VERSION = 1


@exact
def _forward(x: Floats, fixed: Floats, presample: float, work: Rows) -> float:
    return quadratic_forward(x, 1 - fixed[0], 0.0, fixed[0], presample, work)


@exact
def _backward(x: Floats, fixed: Floats, presample: float, work: Rows, n: int, gradient: Floats) -> float:
    return quadratic_backward(gradient, 1 - fixed[0], 0.0, fixed[0], presample, work, n)[3]


class Ewma(CompiledVariance):
    forward, backward = _forward, _backward

    @property
    def decay(self) -> float:
        return self.spec.decay or DEFAULT_DECAY

    @property
    def bounds(self) -> list[tuple[float, float]]:
        return []

    def starts(self, level: float) -> list[list[float]]:
        return [[]]

    @property
    def fixed(self) -> Floats:
        return np.array([self.decay])

    def parameters(self, x: Floats, shape: Shape, scale: float) -> dict[str, float]:
        return {"decay": self.decay}

    def persistence(self, x: Floats, shape: Shape) -> float:
        return 1.0


VARIANCE = Ewma
