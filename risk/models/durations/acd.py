"""Autoregressive conditional duration: ψ' = ω + Σ αᵢx₋ᵢ + Σ βⱼψ₋ⱼ, or the same in ln x and ln ψ.

The first ψ, and every x and ψ before it, is the window's mean. Coefficients may be negative, as long as ψ stays
positive and the recursion is stationary. The coordinates are ω, the persistence Σα + Σβ in place of α₁, the other
coefficients, and the law's shape.
"""

import math
from dataclasses import replace
from itertools import zip_longest
from typing import Self

import numpy as np

from ...arrays import Floats
from ...compiled import exact, reduction
from ...estimation.likelihood import Likelihood, Stretch
from ...spec import ModelSpec
from .laws import LAWS

VERSION = 1
MOST_PERSISTENT = 1 - 1e-6


def duration_likelihood(spec: ModelSpec, sample: Stretch) -> "DurationLikelihood | str":
    """The likelihood of positive durations, or the status that says why they have none."""
    window = sample.window
    return "constant" if np.ptp(window) <= 1e-9 * window[0] else DurationLikelihood(spec, sample, float(window.mean()))


class DurationLikelihood(Likelihood):
    _driver: Floats
    """What α multiplies: x, or ln x."""

    def __init__(self, spec: ModelSpec, sample: Stretch, scale: float) -> None:
        self.spec, self.scale, self.law = spec, scale, LAWS[spec.distribution]
        self._in_logs, self._lags = spec.variance == "logacd", spec.p + spec.q
        bounds = [(-50.0, 50.0) if self._in_logs else (1e-10, 1e6)]
        bounds += [(-MOST_PERSISTENT, MOST_PERSISTENT)] * min(self._lags, 1) + [(-10.0, 10.0)] * (self._lags - 1)
        if spec.q == 1:
            bounds[-1] = (-MOST_PERSISTENT, MOST_PERSISTENT)
        self.lower, self.upper = np.array([*bounds, *self.law.bounds]).T.copy()
        self.fixed_steps = np.zeros(self.lower.size)
        self.load(sample)

    def load(self, sample: Stretch) -> bool:
        self.sample = sample
        scaled = sample.values / self.scale
        self._log_x, mean = np.log(scaled), float(scaled[: sample.n].mean())
        self._driver, self._first = (self._log_x, math.log(mean)) if self._in_logs else (scaled, mean)
        return True

    def evaluate(self, x: Floats) -> tuple[float, Floats]:
        gradient, (alpha, beta), n = np.empty(x.size), self._coefficients(x), self.sample.n
        sums = [a + b for a, b in zip_longest(alpha.tolist(), beta.tolist(), fillvalue=0.0)]
        if not (_is_stationary(sums) and _is_stationary(beta.tolist())):
            return -math.inf, gradient
        state = self._state(x, n)
        with np.errstate(all="ignore"):
            terms, slopes, d_shape = self.law.score(self.shape(x), self._log_errors(state))
            value = float(terms.sum() - self._log_x[:n].sum())
        if not math.isfinite(value):
            return -math.inf, gradient
        d_state = -slopes if self._in_logs else -slopes / state
        if self._lags:
            _backward(alpha.size, beta, self._first, self._driver, state, d_state, gradient)
            gradient[2 : 1 + self._lags] -= gradient[1]
        else:
            gradient[0] = d_state.sum()
        gradient[1 + self._lags :] = d_shape
        return value, gradient

    def expected(self, x: Floats) -> Floats:
        """ψ for the window and every target, in the data's unit."""
        state = self._state(x, self.sample.values.size)
        return self.scale * (np.exp(state) if self._in_logs else state)

    def contributions(self, x: Floats) -> Floats:
        with np.errstate(all="ignore"):
            terms = self.law.score(self.shape(x), self._log_errors(self._state(x, self.sample.n)))[0]
        return terms - self._log_x[: self.sample.n]

    def shape(self, x: Floats) -> list[float]:
        shape: list[float] = x[1 + self._lags :].tolist()
        return shape

    def parameters(self, x: Floats) -> dict[str, float]:
        omega = x[0] + (1 - self.persistence(x)) * math.log(self.scale) if self._in_logs else x[0] * self.scale
        named = {"omega": float(omega)}
        for name, values in zip(("alpha", "beta"), self._coefficients(x), strict=True):
            numbered = max(self.spec.p, self.spec.q) > 1
            named |= {f"{name}{lag}" if numbered else name: value for lag, value in enumerate(values.tolist(), 1)}
        return named | self.law.parameters(self.shape(x))

    def persistence(self, x: Floats) -> float:
        return float(x[1]) if self._lags else 0.0

    def simpler(self) -> Self | None:
        if not self._lags:
            return None
        p, q = (1, min(self.spec.q, 1)) if max(self.spec.p, self.spec.q) > 1 else (0, 0)
        return type(self)(replace(self.spec, p=p, q=q), self.sample, self.scale)

    def starts(self, simpler: Floats | None) -> list[Floats]:
        if simpler is None:
            return [np.array([self._first, *self.law.start])]
        p, q, shape = self.spec.p, self.spec.q, simpler[simpler.size - len(self.law.bounds) :]
        if max(p, q) > 1:
            beta = [simpler[2], *[0.0] * (q - 1)] if q else []
            return [np.array([*simpler[:2], *[0.0] * (p - 1), *beta, *shape])]
        level = self._first - 0.05 if self._in_logs else self._first
        pairs = ((0.07, 0.97), (0.02, 0.995), (0.15, 0.7), (0.0, 0.0)) if q else ((0.1, 0.1), (0.0, 0.0))
        offset = self._first - float(self._driver[: self.sample.n].mean())
        return [
            np.array([level * (1 - total) + alpha * offset, total, *[total - alpha] * q, *shape])
            for alpha, total in pairs
        ]

    def variations(self, best: Floats) -> list[Floats]:
        """With two lags of each, a slow component beside a fast one is a summit far from the first-order fit."""
        p, q = self.spec.p, self.spec.q
        if min(p, q) < 2:
            return []
        points = []
        for slow, fast in ((0.995, 0.8), (0.97, 0.3)):
            alpha = np.pad([0.12, -0.02 * fast - 0.1 * slow], (0, p - 2))
            beta = np.pad([slow + fast - alpha[0], -slow * fast - alpha[1]], (0, q - 2))
            total, driver_mean = alpha.sum() + beta.sum(), float(self._driver[: self.sample.n].mean())
            omega = self._first * (1 - beta.sum()) - alpha.sum() * driver_mean
            points.append(np.array([omega, total, *alpha[1:], *beta, *self.shape(best)]))
        return points

    def _coefficients(self, x: Floats) -> tuple[Floats, Floats]:
        lags = x[1 : 1 + self._lags].copy()
        lags[:1] -= lags[1:].sum()
        return lags[: self.spec.p], lags[self.spec.p :]

    def _state(self, x: Floats, size: int) -> Floats:
        """ψ, or ln ψ."""
        state = np.full(size, x[0])
        if self._lags:
            _forward(*self._coefficients(x), self._first, self._driver, state)
        return state

    def _log_errors(self, state: Floats) -> Floats:
        return self._log_x[: state.size] - (state if self._in_logs else np.log(state))


def _is_stationary(coefficients: list[float]) -> bool:
    """Whether 1 − Σ cᵢLⁱ has all its roots outside the unit circle, by Durbin and Levinson's recursion in reverse."""
    while coefficients:
        *rest, last = coefficients
        if abs(last) >= 1:
            return False
        coefficients = [(a + last * b) / (1 - last * last) for a, b in zip(rest, reversed(rest), strict=True)]
    return True


@exact
def _forward(alpha: Floats, beta: Floats, first: float, driver: Floats, state: Floats) -> None:
    """s = ω + Σ αᵢd₋ᵢ + Σ βⱼs₋ⱼ in a ``state`` filled with ω. The first s, and all before it, is ``first``."""
    last, beta1 = first, beta[0] if beta.size else 0.0
    state[0] = first
    for t in range(1, state.size):
        total = state[t]
        for lag in range(alpha.size):
            total += alpha[lag] * (driver[t - 1 - lag] if lag < t else first)
        for lag in range(1, beta.size):
            total += beta[lag] * (state[t - 1 - lag] if lag < t else first)
        last = total + beta1 * last
        state[t] = last


@reduction
def _backward(
    p: int, beta: Floats, first: float, driver: Floats, state: Floats, d_state: Floats, gradient: Floats
) -> None:
    """λ = ∂l/∂s + Σ βⱼλ₊ⱼ, kept in ``d_state``; writes ∂/∂(ω, α, β), to which the first s adds nothing."""
    n, following, beta1, d_omega = d_state.size, 0.0, beta[0] if beta.size else 0.0, 0.0
    for t in range(n - 1, 0, -1):
        slope = d_state[t]
        for lag in range(1, min(beta.size, n - 1 - t)):
            slope += beta[lag] * d_state[t + 1 + lag]
        following = slope + beta1 * following
        d_state[t] = following
        d_omega += following
    gradient[0] = d_omega
    for i in range(p + beta.size):
        lag, regressor = (i + 1, driver) if i < p else (i + 1 - p, state)
        later, total = d_state[lag:], 0.0
        for t in range(1, lag):
            total += d_state[t] * first
        for t in range(later.size):
            total += later[t] * regressor[t]
        gradient[1 + i] = total
