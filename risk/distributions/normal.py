"""The standard normal law."""

import math

import numpy as np
from scipy import special

from ..arrays import Floats
from ..compiled import reduction
from ..estimation.buffers import Buffers
from ..estimation.sums import sum_of_logs
from . import Distribution, Shape, Shapes

VERSION = 1
LOG_2PI = math.log(2 * math.pi)


class Normal(Distribution):
    def parameters(self, shape: Shape) -> dict[str, float]:
        return {}

    def score(self, shape: Shape, paths: Buffers, gradient: Floats) -> float:
        squares = _score(paths.residual, paths.variance, paths.d_residual, paths.d_variance)
        return -0.5 * (paths.n * LOG_2PI + sum_of_logs(paths.variance, paths.n) + squares)

    def log_density(self, shape: Shape, z: Floats) -> Floats:
        return -0.5 * (LOG_2PI + z * z)

    def cdf(self, shape: Shapes, z: Floats) -> Floats:
        return special.ndtr(z)

    def lower_tail(self, shape: Shapes, level: Floats) -> tuple[Floats, Floats]:
        quantile = special.ndtri(level)
        return quantile, -np.exp(self.log_density((), quantile)) / level

    def half_moments(self, shape: Shape, power: float) -> tuple[float, float]:
        half = 2 ** (power / 2 - 1) * math.gamma((power + 1) / 2) / math.sqrt(math.pi)
        return half, half


@reduction
def _score(e: Floats, h: Floats, d_e: Floats, d_h: Floats) -> float:
    """Σ e²/h, and the derivatives of −(ln h + e²/h)/2."""
    squares = 0.0
    for t in range(d_e.size):
        precision = 1.0 / h[t]
        ratio = e[t] * precision
        square = e[t] * ratio
        squares += square
        d_e[t], d_h[t] = -ratio, 0.5 * (square - 1.0) * precision
    return squares


DISTRIBUTION = Normal()
