"""Student's t with unit variance: f(z) = c·(1 + z²/(ν − 2))^(−(ν + 1)/2).

The coordinate is 1/ν, in which the likelihood stays close to quadratic as the law nears the normal.
"""

import math

import numpy as np
from scipy import special

from ..arrays import Floats
from ..compiled import reduction
from ..estimation.buffers import Buffers
from ..estimation.sums import sum_of_logs
from . import Distribution, Shape, Shapes

VERSION = 1
TAIL_BOUNDS = (1 / 500, 1 / 2.05)


def log_constant(nu: float) -> float:
    """ln c."""
    return math.lgamma((nu + 1) / 2) - math.lgamma(nu / 2) - 0.5 * math.log(math.pi * (nu - 2))


def log_constant_slope(nu: float) -> float:
    return 0.5 * (float(special.psi((nu + 1) / 2)) - float(special.psi(nu / 2)) - 1 / (nu - 2))


def constant(nu: Floats) -> Floats:
    """c, for many ν at once."""
    return np.exp(special.gammaln((nu + 1) / 2) - special.gammaln(nu / 2)) / np.sqrt(np.pi * (nu - 2))


def partial_mean(nu: Floats, z: Floats) -> Floats:
    """∫ u·f(u) du up to z."""
    return -constant(nu) * (nu - 2) / (nu - 1) * np.exp(-(nu - 1) / 2 * np.log1p(z * z / (nu - 2)))


class StudentT(Distribution):
    bounds = (TAIL_BOUNDS,)
    start = (1 / 6,)

    def parameters(self, shape: Shape) -> dict[str, float]:
        return {"nu": 1 / shape[0]}

    def score(self, shape: Shape, paths: Buffers, gradient: Floats) -> float:
        nu, n, base = 1 / shape[0], paths.n, paths.spare("base")
        weights = _score(nu, paths.residual, paths.variance, paths.d_residual, paths.d_variance, base)
        logs = sum_of_logs(base, n)
        gradient[0] = -nu * nu * (n * log_constant_slope(nu) - 0.5 * logs + 0.5 * weights / (nu - 2))
        return n * log_constant(nu) - 0.5 * (sum_of_logs(paths.variance, n) + (nu + 1) * logs)

    def log_density(self, shape: Shape, z: Floats) -> Floats:
        nu = 1 / shape[0]
        return log_constant(nu) - (nu + 1) / 2 * np.log1p(z * z / (nu - 2))

    def cdf(self, shape: Shapes, z: Floats) -> Floats:
        nu = 1 / shape[0]
        return special.stdtr(nu, z * np.sqrt(nu / (nu - 2)))

    def lower_tail(self, shape: Shapes, level: Floats) -> tuple[Floats, Floats]:
        nu = 1 / shape[0]
        quantile = special.stdtrit(nu, level) * np.sqrt((nu - 2) / nu)
        return quantile, partial_mean(nu, quantile) / level

    def half_moments(self, shape: Shape, power: float) -> tuple[float, float]:
        nu = 1 / shape[0]
        if power >= nu:
            return math.inf, math.inf
        logs = math.lgamma((power + 1) / 2) + math.lgamma((nu - power) / 2) - math.lgamma(nu / 2)
        half = 0.5 * (nu - 2) ** (power / 2) * math.exp(logs) / math.sqrt(math.pi)
        return half, half


@reduction
def _score(nu: float, e: Floats, h: Floats, d_e: Floats, d_h: Floats, base: Floats) -> float:
    """With u = e²/((ν − 2)h): keeps 1 + u, writes the derivatives, and returns Σ (ν + 1)u/(1 + u)."""
    spread, weights = nu - 2.0, 0.0
    for t in range(d_e.size):
        square, width = e[t] * e[t], spread * h[t]
        total = width + square
        both = 1.0 / (width * total)  # One division serves for 1/width and 1/total.
        pull = (nu + 1.0) * both * width * e[t]
        weight = pull * e[t]
        weights += weight
        base[t] = 1.0 + square * both * total
        d_e[t], d_h[t] = -pull, 0.5 * spread * (weight - 1.0) * both * total
    return weights


DISTRIBUTION = StudentT()
