"""Sums of returns over several intervals, from simulated paths of the variance.

An ARMA mean is linear, so a sum is a known mean plus Σ wⱼeⱼ, and only the variance has to be simulated.
"""

import math
from collections.abc import Mapping
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from ...arrays import Floats, Integers, Rows
from ...compiled import exact, recursion
from ...distributions import Distribution, Shape
from ...estimation.sums import LN_2, split
from ...tails import SIDES, SIGNS

PATHS, MOST_PATHS = 10_000, 200_000
FEWEST_BEYOND = 50
"""At levels so low that fewer paths would pass the VaR, there are more paths."""
DECKS = 16
BAND = 1e4
"""A path's variance stays within this factor of where it began, or of the window's. Some recursions have no bound."""
QUADRATIC, COMPONENT, EXPONENTIAL, POWER = range(4)
Recursion = tuple[int, Floats]


def path_count(levels: tuple[float, ...]) -> int:
    return min(max(PATHS, math.ceil(FEWEST_BEYOND / min(levels))), MOST_PATHS)


def recursion_of(variance: str, named: Mapping[str, float], law: Distribution, shape: Shape) -> Recursion:
    """The kind of step and its coefficients, from the parameters as a fit reports them."""
    omega, alpha, gamma, beta = (named.get(name, 0.0) for name in ("omega", "alpha", "gamma", "beta"))
    if variance == "cgarch":
        return COMPONENT, np.array([omega, alpha, named["phi"], beta, named["rho"]])
    if variance == "egarch":
        return EXPONENTIAL, np.array([omega - alpha * sum(law.half_moments(shape, 1.0)), alpha, gamma, beta, 0.0])
    if variance == "aparch":
        return POWER, np.array([omega, alpha, gamma, beta, named["delta"]])
    if variance == "ewma":
        alpha, beta = 1 - named["decay"], named["decay"]
    falls = 0.5 if law.symmetric else law.half_moments(shape, 2.0)[0]
    return QUADRATIC, np.array([omega, alpha, gamma, beta, alpha + falls * gamma + beta])


def law_shocks(law: Distribution, shape: Shape, paths: int) -> Floats:
    """A shock from the middle of each of ``paths`` equally likely slices of the law.

    The shape is rounded, far below its own error, so that neighbouring fits share the work.
    """
    return _law_shocks(law, tuple(round(value * 500) / 500 for value in shape), paths)


@lru_cache(maxsize=128)
def _law_shocks(law: Distribution, shape: tuple[float, ...], paths: int) -> Floats:
    scores = ndtri((np.arange(paths) + 0.5) / paths)
    nodes = np.linspace(scores[0], scores[-1], 257)
    shocks: Floats = np.interp(scores, nodes, law.lower_tail(shape, ndtr(nodes))[0])
    # The outermost slices have no end, and take their means.
    outermost = np.array([1 / paths])
    shocks[0], shocks[-1] = (
        law.lower_tail(shape, outermost)[1][0],
        -law.lower_tail(law.mirrored(shape), outermost)[1][0],
    )
    return shocks


def residual_shocks(residuals: Floats, named: Mapping[str, float], fraction: float, paths: int) -> Floats:
    """The same from the residuals, with the Pareto tails that ``named`` has in place of each side's ``fraction``."""
    running = np.concatenate([[0.0], np.sort(residuals).cumsum()])
    edges = np.interp(np.linspace(0, residuals.size, paths + 1), np.arange(running.size), running)
    shocks: Floats = np.diff(edges) * (paths / residuals.size)
    share = int(fraction * residuals.size + 1e-9) / residuals.size
    for side, sign, worst_first in zip(SIDES, SIGNS, (shocks, shocks[::-1]), strict=True):
        if f"xi_{side}" in named:
            xi, psi, u = (named[f"{name}_{side}"] for name in ("xi", "psi", "u"))
            depth = -np.log((np.arange(int(share * paths)) + 0.5) / (share * paths))
            worst_first[: depth.size] = sign * (u + psi * (np.expm1(xi * depth) / xi if xi else depth))
    return shocks


def shuffled(shocks: Floats, steps: int) -> Rows:
    """The shocks in a few fixed orders, or decks. Every step uses each shock once, as in a Latin hypercube."""
    return shocks.take(_orders(shocks.size)[: min(steps, DECKS)])


@lru_cache(maxsize=4)
def _orders(paths: int) -> NDArray[np.intp]:
    # NumPy keeps a bit generator's raw stream the same from version to version, but not what it derives from it.
    return np.random.PCG64(1).random_raw((DECKS, paths)).argsort(axis=1, kind="stable")


def simulate(step: Recursion, h: float, trend: float, usual: float, weights: Floats, decks: Rows, seed: int) -> Floats:
    """Σ wⱼ√hⱼ·zⱼ on each path, from the first variance ``h`` and, for ``cgarch``, its ``trend``.

    The seed cuts each step's deck at another place, so that origins do not share their simulation error.
    """
    sums = np.zeros(decks.shape[1])
    limits = min(h, usual) / BAND, max(h, usual) * BAND
    _run_paths(*step, h, trend, limits, weights, decks, _cuts(np.uint64(seed % 2**64), weights.size, sums.size), sums)
    return sums


@exact
def expected_variance(kind: int, c: Floats, h: float, trend: float, weights: Floats) -> float:
    """Σ wⱼ²·E hⱼ, or NaN where E h has no simple recursion."""
    total = 0.0
    for weight in weights:
        total += weight * weight * h
        if kind == QUADRATIC:
            h = c[0] + c[4] * h
        else:
            later = c[0] + c[4] * trend
            h, trend = later + (c[1] + c[3]) * (h - trend), later
    return total if kind in (QUADRATIC, COMPONENT) else math.nan


@exact
def _cuts(seed: np.uint64, steps: int, paths: int) -> Integers:
    """From Steele, Lea and Flood's SplitMix64."""
    cuts = np.empty(steps, np.int64)
    for j in range(steps):
        seed += np.uint64(0x9E3779B97F4A7C15)
        x = (seed ^ (seed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        cuts[j] = (x ^ (x >> np.uint64(31))) % np.uint64(paths)
    return cuts


@exact
def _run_paths(
    kind: int,
    c: Floats,
    first: float,
    trend: float,
    limits: tuple[float, float],
    weights: Floats,
    decks: Rows,
    cuts: Integers,
    sums: Floats,
) -> None:
    """The state is h, or ln h for ``egarch``, or σ^δ for ``aparch``."""
    (low, high), paths = limits, sums.size
    if kind == EXPONENTIAL:
        first, low, high = math.log(first), math.log(low), math.log(high)
    elif kind == POWER:
        first, low, high = first ** (c[4] / 2), low ** (c[4] / 2), high ** (c[4] / 2)
    state, trends = np.full(paths, first), np.full(paths if kind == COMPONENT else 0, trend)
    for j in range(weights.size):
        z, cut = decks[j % len(decks)], cuts[j]
        _advance(kind, c, low, high, weights[j], z[paths - cut :], state[:cut], trends[:cut], sums[:cut])
        _advance(kind, c, low, high, weights[j], z[: paths - cut], state[cut:], trends[cut:], sums[cut:])


@recursion
def _advance(
    kind: int, c: Floats, low: float, high: float, weight: float, z: Floats, state: Floats, trend: Floats, sums: Floats
) -> None:
    """One step of every path, by the recursions of ``variances/``."""
    omega, alpha, gamma, beta, last = c[0], c[1], c[2], c[3], c[4]
    if kind == QUADRATIC:
        for p in range(z.size):
            h = state[p]
            sums[p] += weight * math.sqrt(h) * z[p]
            h = omega + ((alpha + gamma if z[p] < 0.0 else alpha) * z[p] * z[p] + beta) * h
            state[p] = low if h < low else high if h > high else h
    elif kind == COMPONENT:
        for p in range(z.size):
            h, q = state[p], trend[p]
            sums[p] += weight * math.sqrt(h) * z[p]
            square = h * z[p] * z[p]
            trend[p] = omega + last * q + gamma * (square - h)
            h = trend[p] + alpha * (square - q) + beta * (h - q)
            state[p] = low if h < low else high if h > high else h
    elif kind == EXPONENTIAL:
        for p in range(z.size):
            sums[p] += weight * _exp(0.5 * state[p]) * z[p]
            g = omega + alpha * abs(z[p]) + gamma * z[p] + beta * state[p]
            state[p] = low if g < low else high if g > high else g
    else:
        for p in range(z.size):
            sums[p] += weight * _exp(_log(state[p]) / last) * z[p]
            s = omega + (alpha * _exp(last * _log(abs(z[p]) - gamma * z[p] + 1e-9)) + beta) * state[p]
            state[p] = low if s < low else high if s > high else s


@recursion
def _exp(x: float) -> float:
    """To eight digits for |x| < 100, by Taylor's series at x/1024. Unlike ``math.exp``, it runs in vector lanes."""
    x /= 1024
    y = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x * (1 / 720 + x * (1 / 5040)))))))
    for _ in range(10):
        y *= y
    return y


@recursion
def _log(x: float) -> float:
    """The same for the logarithm, by the series of 2·artanh t at t = (m − √2)/(m + √2) for the mantissa m."""
    mantissa, power = split(x)
    t = (mantissa - math.sqrt(2)) / (mantissa + math.sqrt(2))
    s = t * t
    return float(LN_2 * (power + 0.5) + 2 * t * (1 + s * (1 / 3 + s * (1 / 5 + s * (1 / 7 + s * (1 / 9 + s / 11))))))
