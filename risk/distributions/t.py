"""Student's t with unit variance: f(z) = c·(1 + z²/(ν − 2))^(−(ν + 1)/2).

The coordinate is 1/ν, in which the likelihood stays close to quadratic as the law nears the normal.
"""

import math

import numpy as np
from scipy import special

from ..arrays import Floats, Rows
from ..compiled import exact, reduction, twofold
from ..estimation.buffers import D_E, D_H, E, H
from ..estimation.sums import LN_2, LOG_BLOCK, split
from . import Distribution, Shape, Shapes

VERSION = 1
TAIL_BOUNDS = (1 / 500, 1 / 2.05)


@twofold
def log_constant(nu: float) -> float:
    """ln c."""
    return math.lgamma((nu + 1) / 2) - math.lgamma(nu / 2) - 0.5 * math.log(math.pi * (nu - 2))


@exact
def log_constant_slope(nu: float) -> float:
    return 0.5 * (digamma((nu + 1) / 2) - digamma(nu / 2) - 1 / (nu - 2))


@exact
def digamma(x: float) -> float:
    """For x > 0, since kernels cannot call SciPy's: ψ(x) = ψ(x + 1) − 1/x up to 10, then the asymptotic series."""
    shift = 0.0
    while x < 10.0:
        shift += 1.0 / x
        x += 1.0
    r = 1.0 / (x * x)
    series = r * (1 / 12 - r * (1 / 120 - r * (1 / 252 - r * (1 / 240 - r * (1 / 132 - r * (691 / 32760 - r / 12))))))
    return math.log(x) - 0.5 / x - series - shift


def constant(nu: Floats) -> Floats:
    """c, for many ν at once."""
    return np.exp(special.gammaln((nu + 1) / 2) - special.gammaln(nu / 2)) / np.sqrt(np.pi * (nu - 2))


def partial_mean(nu: Floats, z: Floats) -> Floats:
    """∫ u·f(u) du up to z."""
    return -constant(nu) * (nu - 2) / (nu - 1) * np.exp(-(nu - 1) / 2 * np.log1p(z * z / (nu - 2)))


@reduction
def _score(shape: Floats, work: Rows, n: int, gradient: Floats) -> float:
    """With u = e²/((ν − 2)h): Σ ln c − (ln h + (ν + 1)·ln(1 + u))/2. The slope in ν needs Σ (ν + 1)u/(1 + u) too."""
    nu = 1.0 / shape[0]
    spread, weights, log_widths, logs = nu - 2.0, 0.0, 0.0, 0.0
    for start in range(0, n, LOG_BLOCK):
        e, h, d_e, d_h = work[E][start:], work[H][start:], work[D_E][start:], work[D_H][start:]
        widths, totals, width_powers, total_powers = 1.0, 1.0, 0, 0
        for t in range(min(LOG_BLOCK, n - start)):
            width = spread * h[t]
            total = width + e[t] * e[t]
            both = 1.0 / (width * total)  # One division serves for 1/width and 1/total.
            pull = (nu + 1.0) * both * width * e[t]
            weight = pull * e[t]
            weights += weight
            d_e[t], d_h[t] = -pull, 0.5 * spread * (weight - 1.0) * both * total
            mantissa, power = split(width)
            widths, width_powers = widths * mantissa, width_powers + power
            mantissa, power = split(total)
            totals, total_powers = totals * mantissa, total_powers + power
        log_widths += math.log(widths) + LN_2 * width_powers
        logs += math.log(totals / widths) + LN_2 * (total_powers - width_powers)
    gradient[0] = -nu * nu * (n * log_constant_slope(nu) - 0.5 * logs + 0.5 * weights / spread)
    return n * log_constant(nu) - 0.5 * (log_widths - n * math.log(spread) + (nu + 1.0) * logs)


class StudentT(Distribution):
    score = _score
    bounds = (TAIL_BOUNDS,)
    start = (1 / 6,)

    def parameters(self, shape: Shape) -> dict[str, float]:
        return {"nu": 1 / shape[0]}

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


DISTRIBUTION = StudentT()
