"""The standard normal law."""

import math

import numpy as np
from scipy import special

from ..arrays import Floats, Rows
from ..compiled import reduction
from ..estimation.buffers import D_E, D_H, E, H
from ..estimation.sums import sum_of_logs
from . import Distribution, Shape, Shapes

VERSION = 1
LOG_2PI = math.log(2 * math.pi)


@reduction
def _score(shape: Floats, work: Rows, n: int, gradient: Floats) -> float:
    """Σ −(ln 2π + ln h + e²/h)/2."""
    e, h, d_e, d_h = work[E], work[H], work[D_E], work[D_H]
    squares = 0.0
    for t in range(n):
        precision = 1.0 / h[t]
        ratio = e[t] * precision
        square = e[t] * ratio
        squares += square
        d_e[t], d_h[t] = -ratio, 0.5 * (square - 1.0) * precision
    return -0.5 * (n * LOG_2PI + sum_of_logs(h, n) + squares)


class Normal(Distribution):
    score = _score

    def parameters(self, shape: Shape) -> dict[str, float]:
        return {}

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


DISTRIBUTION = Normal()
