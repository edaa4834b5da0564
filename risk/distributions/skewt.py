"""Hansen's skewed t: f(z) = b·g(w), where g is the unit-variance t and w = (bz + a)/(1 ± λ), signed as bz + a is.

a = 4λc(ν − 2)/(ν − 1) and b² = 1 + 3λ² − a² give it zero mean and unit variance. The coordinates are 1/ν and λ.
"""

import math

import numpy as np
from scipy import special

from ..arrays import Floats, Rows
from ..compiled import exact, reduction, twofold
from ..estimation.buffers import D_E, D_H, SCRATCH, E, H
from ..estimation.sums import sum_of_logs
from . import Distribution, Shape, Shapes, t
from .t import log_constant, log_constant_slope

VERSION = 1
_STUDENT = t.DISTRIBUTION

# The exp-sinh rule on (0, ∞), in logarithms, because a moment that barely exists has mass far beyond 1e308.
_GRID = np.arange(-3.4, 7.5, 1 / 14)
_FAR_LOGS = np.pi / 2 * np.sinh(_GRID)
_FAR_LOG_WEIGHTS = _FAR_LOGS + np.log(np.pi / 2 * np.cosh(_GRID) / 14)
# Gauss and Legendre's rule on (0, 1) after squaring, which smooths z^power at zero.
_ROOTS, _WEIGHTS = np.polynomial.legendre.leggauss(16)
_NEAR, _NEAR_WEIGHTS = ((_ROOTS + 1) / 2) ** 2, _WEIGHTS * (_ROOTS + 1) / 2


@twofold
def _constants(nu: float, skew: float) -> tuple[float, float, float]:
    """a, b and ln c."""
    log_c = log_constant(nu)
    a = 4 * skew * math.exp(log_c) * (nu - 2) / (nu - 1)
    return a, math.sqrt(1 + 3 * skew * skew - a * a), log_c


def _shift_and_stretch(nu: Floats, skew: Floats) -> tuple[Floats, Floats]:
    """a and b, for many shapes at once."""
    a = 4 * skew * t.constant(nu) * (nu - 2) / (nu - 1)
    return a, np.sqrt(1 + 3 * skew * skew - a * a)


def _far_side_variance(nu: float, skew: float, a: float, b: float, c: float) -> float:
    """E[z²·1(z > 0)] for λ ≥ 0, from the first three partial moments of w above the point where z is zero."""
    width, w = 1 + skew, a / (1 + skew)
    mass = float(special.stdtr(nu, -w * math.sqrt(nu / (nu - 2))))
    first = c * (nu - 2) / (nu - 1) * (1 + w * w / (nu - 2)) ** (-(nu - 1) / 2)
    second = w * first + float(special.stdtr(nu - 2, -w))
    return width**3 * (second - 2 * w * first + w * w * mass) / b**2


@exact
def _score(shape: Floats, work: Rows, n: int, gradient: Floats) -> float:
    nu, skew, base = 1 / shape[0], shape[1], work[SCRATCH]
    a, b, log_c = _constants(nu, skew)
    weights, d_a, d_b, d_skew = _slopes(nu, skew, a, b, work[E], work[H], work[D_E][:n], work[D_H], base)
    logs, c_slope = sum_of_logs(base, n), log_constant_slope(nu)
    d_b += n / b
    d_a -= d_b * a / b
    d_nu = n * c_slope - 0.5 * logs + 0.5 * weights / (nu - 2) + d_a * a * (c_slope + 1 / (nu - 2) - 1 / (nu - 1))
    gradient[0] = -nu * nu * d_nu
    gradient[1] = d_skew + d_b * 3 * skew / b + d_a * 4 * math.exp(log_c) * (nu - 2) / (nu - 1)
    return n * (log_c + math.log(b)) - 0.5 * (sum_of_logs(work[H], n) + (nu + 1) * logs)


@reduction
def _slopes(
    nu: float, skew: float, a: float, b: float, e: Floats, h: Floats, d_e: Floats, d_h: Floats, base: Floats
) -> tuple[float, float, float, float]:
    """With u = w²/(ν − 2): keeps 1 + u, writes the derivatives, and returns Σ (ν + 1)u/(1 + u) and ∂/∂(a, b, λ)."""
    left, right, narrowing = 1.0 / (1.0 - skew), 1.0 / (1.0 + skew), 1.0 / (nu - 2.0)
    weights, d_a, d_b, d_skew = 0.0, 0.0, 0.0, 0.0
    for i in range(d_e.size):
        precision = 1.0 / math.sqrt(h[i])
        z = e[i] * precision
        centred = b * z + a
        squeeze = left if centred < 0.0 else right
        w = centred * squeeze
        grown = 1.0 + w * w * narrowing
        pull = (nu + 1.0) * narrowing * w * squeeze / grown
        base[i] = grown
        weights += pull * centred
        d_a -= pull
        d_b -= pull * z
        d_skew += pull * abs(w)
        d_e[i], d_h[i] = -pull * b * precision, 0.5 * (pull * b * z - 1.0) * precision * precision
    return weights, d_a, d_b, d_skew


class SkewT(Distribution):
    score = _score
    bounds = (t.TAIL_BOUNDS, (-0.99, 0.99))
    start = (1 / 6, 0.0)
    symmetric = False

    def parameters(self, shape: Shape) -> dict[str, float]:
        return {"nu": 1 / shape[0], "skew": shape[1]}

    def mirrored(self, shape: Shapes) -> Shapes:
        return shape[0], -shape[1]

    def log_density(self, shape: Shape, z: Floats) -> Floats:
        a, b, _ = _constants(1 / shape[0], shape[1])
        centred = b * z + a
        return math.log(b) + _STUDENT.log_density(shape, centred / (1 + np.sign(centred) * shape[1]))

    def cdf(self, shape: Shapes, z: Floats) -> Floats:
        a, b = _shift_and_stretch(1 / shape[0], shape[1])
        centred = b * z + a
        width = 1 + np.sign(centred) * shape[1]
        beyond = width * _STUDENT.cdf(shape, -np.abs(centred) / width)
        return np.where(centred < 0, beyond, 1 - beyond)

    def lower_tail(self, shape: Shapes, level: Floats) -> tuple[Floats, Floats]:
        nu, skew = 1 / shape[0], shape[1]
        a, b = _shift_and_stretch(nu, skew)
        left = level < (1 - skew) / 2
        width = np.where(left, 1 - skew, 1 + skew)
        w, _ = _STUDENT.lower_tail(shape, np.where(left, level, 1 - level) / width)
        # ∫ (bz + a)·f up to the quantile. Right of the mode it is the whole, a, less what lies above.
        partial = width * width * t.partial_mean(nu, w) + np.where(left, 0.0, a)
        return (np.where(left, w, -w) * width - a) / b, (partial / level - a) / b

    def half_moments(self, shape: Shape, power: float) -> tuple[float, float]:
        nu, skew = 1 / shape[0], shape[1]
        if power >= nu:
            return math.inf, math.inf
        a, b, log_c = _constants(nu, skew)
        if power == 2:
            far = _far_side_variance(nu, abs(skew), abs(a), b, math.exp(log_c))
            return (far, 1 - far) if skew < 0 else (1 - far, far)
        rules, height = (_FAR_LOGS, _FAR_LOG_WEIGHTS, _NEAR, _NEAR_WEIGHTS), b * math.exp(log_c)
        below, above = _upper_moment(nu, -skew, -a, b, power, *rules), _upper_moment(nu, skew, a, b, power, *rules)
        return height * below, height * above


@exact
def _upper_moment(
    nu: float,
    skew: float,
    a: float,
    b: float,
    power: float,
    far_logs: Floats,
    far_log_weights: Floats,
    near: Floats,
    near_weights: Floats,
) -> float:
    """∫ z^power·(1 + w²/(ν − 2))^(−(ν + 1)/2) dz over z > 0, split at the mode, where the density is not smooth."""
    mode, exponent, total = max(-a / b, 0.0), -0.5 * (nu + 1.0), 0.0
    if mode > 0.0:
        for i in range(near.size):
            z = mode * near[i]
            w = (b * z + a) / (1.0 - skew)
            total += mode * near_weights[i] * z**power * (1.0 + w * w / (nu - 2.0)) ** exponent
    for i in range(far_logs.size):
        log_z = far_logs[i]
        if log_z < 40.0:
            z = mode + math.exp(log_z)
            w = (b * z + a) / (1.0 + skew)
            log_z, log_base = math.log(z), math.log(1.0 + w * w / (nu - 2.0))
        else:
            log_base = 2.0 * (log_z + math.log(b / (1.0 + skew))) - math.log(nu - 2.0)
        term = math.exp(far_log_weights[i] + power * log_z + exponent * log_base)
        total += term
        if log_z > 1.0 and term < 1e-18:
            break
    return total


DISTRIBUTION = SkewT()
