"""The mean equation: y − μ = Σ φᵢ(y − μ)₋ᵢ + Σ θⱼe₋ⱼ + e, with y − μ and e zero before the window.

The coordinates are the intercepts, then the partial autocorrelations of the AR and of the MA polynomial. Inside (−1, 1)
those give exactly the stationary and invertible models.
"""

import math
from collections.abc import Callable

import numpy as np

from ...arrays import Floats, Rows
from ...compiled import exact, reduction
from ...estimation.buffers import D_E, MEAN, Buffers, E, Y
from ...estimation.dummies import Categories, add_intercepts, intercept_gradient
from ...estimation.sums import total
from ...spec import ModelSpec

VERSION = 1
Backward = Callable[[float, Floats], None]
"""Given c, adds c·e to the residuals' derivatives, and writes the gradient with respect to the mean's coordinates."""
LARGEST_PARTIAL = 0.999


class Mean:
    def __init__(self, spec: ModelSpec, categories: Categories) -> None:
        self.p, self.q, self.categories = spec.p, spec.q, categories
        self.intercepts = categories.count if spec.constant else 0
        self.bounds = [(-math.inf, math.inf)] * self.intercepts
        self.bounds += [(-LARGEST_PARTIAL, LARGEST_PARTIAL)] * (self.p + self.q)
        self.is_simple = self.p <= 1 and not self.q and not (categories.codes and spec.constant)

    def start(self, window: Floats) -> list[float]:
        return [total(window, window.size) / window.size] * self.intercepts + [0.0] * (self.p + self.q)

    def variations(self, x: Floats) -> list[Floats]:
        """AR and MA roots that cancel fit equally anywhere on a ridge, which tends to have a summit near each end."""
        if not (self.p and self.q):
            return []
        points = []
        for root in (0.95, 0.5, -0.8):
            point = x.copy()
            point[self.intercepts : len(self.bounds)] = 0.0
            point[self.intercepts] = point[self.intercepts + self.p] = root
            points.append(point)
        return points

    def parameters(self, x: Floats, scale: float) -> dict[str, float]:
        named = self.categories.named("mu", x[: self.intercepts], scale) if self.intercepts else {}
        partials = [x[i] for i in range(self.intercepts, len(x))]
        for lag, value in enumerate(_polynomial(partials[: self.p]), 1):
            named[f"ar{lag}"] = value
        for lag, value in enumerate(_polynomial(partials[self.p :]), 1):
            named[f"ma{lag}"] = -value
        return named

    def filter(self, x: Floats, paths: Buffers) -> Backward:
        """Fill ``paths.mean`` and ``paths.residual``."""
        if not self.is_simple:
            return self._filter_arma(x, paths)
        simple_mean(x, paths.work)
        return lambda c, gradient: simple_mean_backward(x, c, paths.work, paths.n, gradient)

    def _filter_arma(self, x: Floats, paths: Buffers) -> Backward:
        first_ar, first_ma = self.intercepts, self.intercepts + self.p
        ar_partials, ma_partials = x[first_ar:first_ma].tolist(), x[first_ma:].tolist()
        ar, ma = np.array(_polynomial(ar_partials)), -np.array(_polynomial(ma_partials))
        centred = paths.spare("centred")
        paths.mean.fill(0.0 if self.categories.codes else x[0])
        if self.categories.codes:
            add_intercepts(x[:first_ar], paths.category, paths.mean)
        _arma(ar, ma, paths.y, centred, paths.mean, paths.residual)

        def backward(c: float, gradient: Floats) -> None:
            d_mu, d_ar, d_ma = centred[: paths.n], np.empty(ar.size), np.empty(ma.size)
            _arma_backward(ar, ma, c, centred, paths.residual, paths.d_residual, d_ar, d_ma)
            if self.categories.codes:
                intercept_gradient(paths.category, d_mu, gradient[:first_ar])
            else:
                gradient[0] = d_mu.sum()
            gradient[first_ar:first_ma] = _polynomial_backward(ar_partials, d_ar.tolist())
            gradient[first_ma:] = _polynomial_backward(ma_partials, (-d_ma).tolist())

        return backward


def _polynomial(partials: list[float]) -> list[float]:
    """Durbin and Levinson's recursion from partial autocorrelations to AR coefficients."""
    if len(partials) < 2:
        return partials
    shorter, last = _polynomial(partials[:-1]), partials[-1]
    return [*(a - last * b for a, b in zip(shorter, reversed(shorter), strict=True)), last]


def _polynomial_backward(partials: list[float], gradient: list[float]) -> list[float]:
    """A gradient with respect to the coefficients, as one with respect to the partial autocorrelations."""
    if len(partials) < 2:
        return gradient
    shorter, last, rest = _polynomial(partials[:-1]), partials[-1], gradient[:-1]
    d_last = gradient[-1] - sum(g * b for g, b in zip(rest, reversed(shorter), strict=True))
    d_shorter = [g - last * mirrored for g, mirrored in zip(rest, reversed(rest), strict=True)]
    return [*_polynomial_backward(partials[:-1], d_shorter), d_last]


@exact
def simple_mean(x: Floats, work: Rows) -> None:
    """m' = μ + φ(y − μ), where ``x`` holds μ and φ, μ alone, or nothing."""
    mu, phi = x[0] if x.size else 0.0, x[1] if x.size > 1 else 0.0
    y, mean, e = work[Y], work[MEAN], work[E]
    mean[0], e[0] = mu, y[0] - mu
    for t in range(y.size - 1):
        forecast = mu + phi * (y[t] - mu)
        mean[t + 1], e[t + 1] = forecast, y[t + 1] - forecast


@reduction
def simple_mean_backward(x: Floats, c: float, work: Rows, n: int, gradient: Floats) -> None:
    if not x.size:
        return
    mu, phi = x[0], x[1] if x.size > 1 else 0.0
    y, e, d_e = work[Y], work[E], work[D_E]
    slopes, lagged = 0.0, 0.0
    for t in range(n - 1):
        slope = d_e[t + 1] + c * e[t + 1]
        slopes += slope
        lagged += slope * (y[t] - mu)
    gradient[0] = -(d_e[0] + c * e[0]) - (1.0 - phi) * slopes
    if gradient.size > 1:
        gradient[1] = -lagged


@exact
def _arma(ar: Floats, ma: Floats, y: Floats, centred: Floats, mean: Floats, e: Floats) -> None:
    """m = μ + Σ φᵢ(y − μ)₋ᵢ + Σ θⱼe₋ⱼ, in a ``mean`` that holds each observation's μ."""
    for t in range(y.size):
        centred[t] = y[t] - mean[t]
    for lag in range(ar.size):
        later, phi = mean[lag + 1 :], ar[lag]
        for t in range(later.size):
            later[t] += phi * centred[t]
    last, theta = 0.0, ma[0] if ma.size else 0.0
    if ma.size:
        for t in range(y.size):
            forecast = mean[t]
            for lag in range(1, min(ma.size, t)):
                forecast += ma[lag] * e[t - 1 - lag]
            forecast += theta * last
            last = y[t] - forecast
            mean[t], e[t] = forecast, last
    else:
        for t in range(y.size):
            e[t] = y[t] - mean[t]


@reduction
def _arma_backward(
    ar: Floats, ma: Floats, c: float, centred: Floats, e: Floats, d_e: Floats, d_ar: Floats, d_ma: Floats
) -> None:
    """λ = ∂l/∂e − Σ θⱼλ₊ⱼ; a coefficient's derivative is minus λ times what it multiplies.

    Leaves in ``centred`` the derivative in each observation's μ, which is Σ φᵢλ₊ᵢ − λ.
    """
    n = d_e.size
    for t in range(n):
        d_e[t] += c * e[t]
    if ma.size:
        following, theta = 0.0, ma[0]
        for t in range(n - 1, -1, -1):
            slope = d_e[t]
            for lag in range(1, min(ma.size, n - 1 - t)):
                slope -= ma[lag] * d_e[t + 1 + lag]
            following = slope - theta * following
            d_e[t] = following
    for lag in range(ar.size + ma.size):
        is_ar = lag < ar.size
        place = lag if is_ar else lag - ar.size
        later, regressor, slope = d_e[place + 1 :], centred if is_ar else e, 0.0
        for t in range(later.size):
            slope -= later[t] * regressor[t]
        (d_ar if is_ar else d_ma)[place] = slope
    for t in range(n):
        centred[t] = -d_e[t]
    for lag in range(ar.size):
        later, phi = d_e[lag + 1 :], ar[lag]
        for t in range(later.size):
            centred[t] += phi * later[t]
