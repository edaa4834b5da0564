"""The exponentially weighted moving average: h' = λh + (1 − λ)e², with λ set and not estimated."""

import numpy as np

from ..arrays import Floats
from ..distributions import Shape
from ..estimation.buffers import Buffers
from ..spec import DEFAULT_DECAY
from . import Backward, Variance, _quadratic

VERSION = 1
_NO_INTERCEPT = np.zeros(1)


class Ewma(Variance):
    @property
    def decay(self) -> float:
        return self.spec.decay or DEFAULT_DECAY

    @property
    def bounds(self) -> list[tuple[float, float]]:
        return []

    def starts(self, level: float) -> list[list[float]]:
        return [[]]

    def filter(self, x: Floats, shape: Shape, presample: float, paths: Buffers) -> Backward:
        decay = self.decay
        _quadratic.forward(self.categories, _NO_INTERCEPT, 1 - decay, 0.0, decay, presample, paths)

        def backward(gradient: Floats, d_shape: Floats) -> float:
            return _quadratic.backward(self.categories, np.empty(1), 1 - decay, 0.0, decay, presample, paths)[-1]

        return backward

    def parameters(self, x: Floats, shape: Shape, scale: float) -> dict[str, float]:
        return {"decay": self.decay}

    def persistence(self, x: Floats, shape: Shape) -> float:
        return 1.0


VARIANCE = Ewma
