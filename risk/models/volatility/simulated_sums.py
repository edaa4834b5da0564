"""A fitted return model's forecasts over several intervals: its mean's path, and the tails of its simulated sums."""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...compiled import exact
from ...distributions import distribution
from ...estimation.buffers import Buffers
from ...forecasting.horizons.reach import Prospect, Reach
from ...forecasting.refit import Refit
from ...spec import ModelSpec
from ...tails import SIGNS
from ...tails.residual import residual_tails
from ...walk_inputs import Tails
from . import paths
from .return_likelihood import ReturnLikelihood


class Filtered(NamedTuple):
    """A fit's path through its stretch, in the unit of the returns. A copy, since the likelihood reuses its arrays."""

    spec: ModelSpec
    """Of the model that was fitted, which may be a simpler one."""
    residual: Floats
    variance: Floats
    trend: Floats
    """The variance's own long-run component, if it has one."""

    @classmethod
    def of(cls, likelihood: ReturnLikelihood, buffers: Buffers) -> "Filtered":
        scale, spec = likelihood.scale, likelihood.spec
        trend = buffers.spare("trend") if spec.variance == "cgarch" else buffers.variance
        return cls(spec, scale * buffers.residual, scale**2 * buffers.variance, scale**2 * trend)


def simulated_prospect(reach: Reach, refit: Refit, tails: Tails, filtered: Filtered) -> Prospect:
    """Shocks come from the law, or from the window's residuals if the model's tail does."""
    spec, named, stretch, errors = filtered.spec, refit.parameters, reach.stretch, filtered.residual
    law, window = distribution(spec.distribution), slice(stretch.n)
    count, size, levels = paths.path_count(tails.levels), reach.rows.size, Tails(tails.levels)
    if spec.tail:
        residuals = (errors[window] / np.sqrt(filtered.variance[window]))[-(tails.window or 0) :]
        shocks = paths.residual_shocks(residuals, named, tails.fraction, count)
    else:
        shocks = paths.law_shocks(law, refit.shape, count)
    decks = paths.shuffled(shocks, int(reach.intervals.max()))
    step = paths.recursion_of(spec.variance, named, law, refit.shape)
    ar, ma = (
        np.array([named[f"{name}{lag + 1}"] for lag in range(order)], np.float64)
        for name, order in (("ar", spec.p), ("ma", spec.q))
    )
    mu, usual = float(named.get("mu", 0.0)), float(np.square(errors[window]).mean())
    centred = stretch.values - mu
    bounds = np.empty((2, size, len(tails.levels), 2))
    found = Prospect(np.empty(size), np.empty(size), bounds[0], bounds[1], np.empty((size, 2)))
    for target, spread in enumerate(refit.spread[reach.of_refit].tolist()):
        t, factors, h = reach.first + target, reach.factors(target), spread**2
        # Where a fallback has taken the filter's place, the filter's other states are not to be trusted either.
        is_own = math.isclose(h, filtered.variance[t], rel_tol=1e-9)
        trend = float(filtered.trend[t]) if is_own else h
        weights, known = np.empty(factors.size), t if is_own else 0
        mean = _linear_part(ar, ma, centred[:known], errors[:known], factors, weights) + mu * factors.sum()
        sums = paths.simulate(step, h, trend, usual, weights, decks, int(reach.seed[target]))
        tail = residual_tails("fhs", sums, levels, reach.outcome[target : target + 1] - mean)
        variance = paths.expected_variance(*step, h, trend, weights)
        found.mu[target], found.sigma[target] = mean, math.sqrt(variance) if variance > 0 else sums.std()
        bounds[0, target], bounds[1, target], found.pit[target] = tail.quantile, tail.shortfall, tail.pit[0]
    bounds += found.mu[:, None, None] * SIGNS
    return found


@exact
def _linear_part(ar: Floats, ma: Floats, centred: Floats, errors: Floats, factors: Floats, weights: Floats) -> float:
    """Σ fⱼ·E(yⱼ − μ), given the past. Writes wⱼ, the effect on the sum of the error at step j.

    With v the effect of y: vⱼ = fⱼ + Σ φᵢvⱼ₊ᵢ, and wⱼ = vⱼ + Σ θᵢvⱼ₊ᵢ.
    """
    steps, effects, total = factors.size, np.empty(factors.size), 0.0
    for j in range(steps - 1, -1, -1):
        effects[j] = factors[j]
        for i in range(min(ar.size, steps - 1 - j)):
            effects[j] += ar[i] * effects[j + 1 + i]
        weights[j] = effects[j]
        for i in range(min(ma.size, steps - 1 - j)):
            weights[j] += ma[i] * effects[j + 1 + i]
    for coefficients, past in ((ar, centred), (ma, errors)):
        for i in range(coefficients.size):
            for j in range(min(i + 1, steps)):
                if i - j < past.size:
                    total += effects[j] * coefficients[i] * past[past.size - 1 - (i - j)]
    return total
