"""σ = ω + Σ wₖAₖ + γD: four moving averages of activity, from one interval to a week, and the recent fall in price.

The averages' speeds are fixed, so they are worked out once for a sample, and σ is linear in the coordinates.
"""

import math
from functools import lru_cache

import numpy as np

from ...arrays import Floats, Rows
from ...compiled import exact, recursion, reduction
from ...distributions import Shape
from ...estimation.buffers import D_H, OWN, H, Y
from ...estimation.sums import mean_deviation
from ...variances import CompiledVariance

TERMS = ("weight1", "weight2", "weight3", "weight4", "gamma")
LEAST_INTERCEPT = 0.02
"""Of the window's volatility, so that a price standing still does not take the forecast to zero."""
FALL_HALF_LIFE = 4.0


SIGMA = OWN + len(TERMS)
"""The row of ``work`` after the terms'."""


def half_lives(session_length: float) -> list[float]:
    """In intervals, evenly spaced in logarithms from 1 to five sessions or 40, whichever is longer."""
    return [max(5 * session_length, 40.0) ** (k / 3) for k in range(4)]


@lru_cache(maxsize=1)
def rates(session_length: float) -> Floats:
    return np.array([1 - 0.5 ** (1 / life) for life in (*half_lives(session_length), FALL_HALF_LIFE)])


@recursion
def fill_terms(activity: Floats, n: int, rates: Floats, work: Rows) -> None:
    """A' = A + rate·(|activity|·unit − A) from 1, and m' = m + rate·(y − m) from 0. D is max(−m, 0), stretched.

    Each has a mean of about 1 in the window.
    """
    y, unit = work[Y], 1 / mean_deviation(activity, n, 0.0)
    a1, a2, a3, a4, fall = work[OWN], work[OWN + 1], work[OWN + 2], work[OWN + 3], work[OWN + 4]
    r1, r2, r3, r4, rate = rates[0], rates[1], rates[2], rates[3], rates[4]
    stretch = math.sqrt(2 * math.pi * (2 - rate) / rate)  # Gives D a mean of 1 on standard normal noise.
    s1, s2, s3, s4, trend = 1.0, 1.0, 1.0, 1.0, 0.0
    for t in range(y.size):
        a1[t], a2[t], a3[t], a4[t], fall[t] = s1, s2, s3, s4, 0.5 * stretch * (abs(trend) - trend)
        move = abs(activity[t]) * unit
        s1, s2 = (1 - r1) * s1 + r1 * move, (1 - r2) * s2 + r2 * move
        s3, s4 = (1 - r3) * s3 + r3 * move, (1 - r4) * s4 + r4 * move
        trend = (1 - rate) * trend + rate * y[t]


@exact
def _forward(x: Floats, fixed: Floats, presample: float, work: Rows) -> float:
    a1, a2, a3, a4, fall = work[OWN], work[OWN + 1], work[OWN + 2], work[OWN + 3], work[OWN + 4]
    sigma, h = work[SIGMA], work[H]
    omega, w1, w2, w3, w4, gamma = x[0], x[1], x[2], x[3], x[4], x[5]
    for t in range(h.size):
        root = omega + w1 * a1[t] + w2 * a2[t] + w3 * a3[t] + w4 * a4[t] + gamma * fall[t]
        sigma[t], h[t] = root, root * root
    return 0.0


@reduction
def _backward(x: Floats, fixed: Floats, presample: float, work: Rows, n: int, gradient: Floats) -> float:
    """A coefficient's derivative is Σ 2σ·∂l/∂h times its term."""
    a1, a2, a3, a4, fall = work[OWN], work[OWN + 1], work[OWN + 2], work[OWN + 3], work[OWN + 4]
    sigma, d_h = work[SIGMA], work[D_H]
    d_omega, d1, d2, d3, d4, d_gamma = 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
    for t in range(n):
        slope = 2.0 * sigma[t] * d_h[t]
        d_omega += slope
        d1 += slope * a1[t]
        d2 += slope * a2[t]
        d3 += slope * a3[t]
        d4 += slope * a4[t]
        d_gamma += slope * fall[t]
    gradient[0], gradient[1], gradient[2], gradient[3], gradient[4], gradient[5] = d_omega, d1, d2, d3, d4, d_gamma
    return 0.0


class Cascade(CompiledVariance):
    forward, backward, own_rows = _forward, _backward, len(TERMS) + 1

    @property
    def bounds(self) -> list[tuple[float, float]]:
        return [(LEAST_INTERCEPT, 10.0)] + [(0.0, 10.0)] * len(TERMS)

    def starts(self, level: float) -> list[list[float]]:
        return [[math.sqrt(level) / len(self.bounds)] * len(self.bounds)]

    def parameters(self, x: Floats, shape: Shape, scale: float) -> dict[str, float]:
        return {"omega": x[0] * scale, **{name: x[i] for i, name in enumerate(TERMS, 1)}}

    def persistence(self, x: Floats, shape: Shape) -> float:
        """The share of the usual σ that follows the data."""
        return 1 - x[0] / (x[0] + x[1] + x[2] + x[3] + x[4] + x[5])
