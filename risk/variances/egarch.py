"""Nelson's exponential GARCH: ln h' = ω + α(|z| − E|z|) + γz + β ln h.

The recursion centres |z| on the normal's E|z|, and the law's own moves only the ω that is reported. α is not negative:
below zero the filter amplifies its own errors, and the likelihood is a field of spikes.
"""

import math

import numpy as np

from ..arrays import Floats
from ..compiled import recursion
from ..distributions import Shape
from ..estimation.buffers import Buffers
from . import GARCH_STARTS, SHARE, Backward, Variance

VERSION = 1
CENTRE = math.sqrt(2 / math.pi)
LIMIT = 50.0
"""|ln h| is cut off here, far outside what is accepted as a forecast, so that it cannot overflow."""


class Egarch(Variance):
    creased = True

    @property
    def bounds(self) -> list[tuple[float, float]]:
        return [(-LIMIT, LIMIT), (0.0, 5.0), (-5.0, 5.0), SHARE]

    def starts(self, level: float) -> list[list[float]]:
        points = [[(1 - beta) * math.log(level), 2 * shock, 0.0, beta] for shock, beta in GARCH_STARTS]
        return [*points, [math.log(level), 0.0, 0.0, 0.0]]

    def filter(self, x: Floats, shape: Shape, presample: float, paths: Buffers) -> Backward:
        omega, alpha, gamma, beta = x.tolist()
        log_h, precision, first = paths.spare("log_h"), paths.spare("precision"), math.log(presample)
        _forward(omega, alpha, gamma, beta, first, paths.residual, log_h, precision, paths.variance)

        def backward(gradient: Floats, d_shape: Floats) -> float:
            arrays = paths.residual, log_h, precision, paths.variance, paths.d_variance, paths.d_residual
            return _backward(alpha, gamma, beta, first, *arrays, gradient) / presample

        return backward

    def parameters(self, x: Floats, shape: Shape, scale: float) -> dict[str, float]:
        omega, alpha, gamma, beta = x.tolist()
        omega += alpha * (sum(self.law.half_moments(shape, 1.0)) - CENTRE) + (1 - beta) * 2 * math.log(scale)
        return {"omega": omega, "alpha": alpha, "gamma": gamma, "beta": beta}

    def persistence(self, x: Floats, shape: Shape) -> float:
        return float(x[3])


@recursion
def _forward(
    omega: float,
    alpha: float,
    gamma: float,
    beta: float,
    first: float,
    e: Floats,
    log_h: Floats,
    precision: Floats,
    h: Floats,
) -> None:
    """g' = ω + α(|z| − √(2/π)) + γz + βg with g = ln h, from g = ``first`` and no shock. Keeps g and 1/√h."""
    g = omega + beta * first
    for t in range(e.size):
        if abs(g) > LIMIT:
            g = math.copysign(LIMIT, g)
        root = math.exp(-0.5 * g)
        log_h[t], precision[t], h[t] = g, root, 1.0 / (root * root)
        g = (omega - alpha * CENTRE + beta * g) + (alpha * abs(e[t]) + gamma * e[t]) * root


@recursion
def _backward(
    alpha: float,
    gamma: float,
    beta: float,
    first: float,
    e: Floats,
    log_h: Floats,
    precision: Floats,
    h: Floats,
    d_h: Floats,
    d_e: Floats,
    gradient: Floats,
) -> float:
    """λ = h·∂l/∂h + (β − (α|z| + γz)/2)λ'. Returns the derivative with respect to ``first``."""
    d_omega, d_alpha, d_gamma, d_beta, adjoint = 0.0, 0.0, 0.0, 0.0, 0.0
    for back in range(d_h.size):
        t = np.uint64(d_h.size - 1 - back)
        z = e[t] * precision[t]
        response = math.copysign(alpha, z) + gamma
        d_alpha += adjoint * (abs(z) - CENTRE)
        d_gamma += adjoint * z
        d_beta += adjoint * log_h[t]
        d_e[t] += adjoint * response * precision[t]
        adjoint = d_h[t] * h[t] + (beta - 0.5 * response * z) * adjoint if abs(log_h[t]) < LIMIT else 0.0
        d_omega += adjoint
    gradient[0], gradient[1], gradient[2], gradient[3] = d_omega, d_alpha, d_gamma, d_beta + adjoint * first
    return adjoint * beta


VARIANCE = Egarch
