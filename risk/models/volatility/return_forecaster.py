"""One refit of a return model: estimate it, filter on through the targets, and read the tails."""

import math
from functools import partial

import numpy as np

from ...arrays import Floats, Integers
from ...compiled import exact
from ...estimation.estimator import Estimate, Estimator
from ...estimation.likelihood import Stretch
from ...estimation.sums import mean_square
from ...forecasting.record import Refit
from ...spec import ModelSpec
from ...tails.residual import residual_tails
from ...variances import COLLAPSE
from ...walk_inputs import Tails
from ..auto.penalised import auto_likelihood
from .return_likelihood import ReturnLikelihood, degeneracy, return_likelihood

EXPLOSION = 100.0
"""A variance this many times the largest squared residual so far is the filter's own doing."""


class ReturnForecaster:
    def __init__(self, spec: ModelSpec, tails: Tails) -> None:
        self._spec, self._tails = spec, tails
        self._estimator = Estimator(partial(auto_likelihood if spec.is_auto else return_likelihood, spec))
        parts = spec.constant, spec.variance, spec.distribution, spec.tail
        self._is_historical = parts == (False, "flat", "normal", "fhs")

    def refit(self, sample: Stretch, index: int, with_errors: bool) -> Refit:
        if self._is_historical:
            return self._historical(sample, index, degeneracy(self._spec, sample.window), with_errors)
        estimate = self._estimator.fit(sample, index)
        if isinstance(estimate, str):
            return self._historical(sample, index, estimate, with_errors)
        return self._modelled(estimate, index, with_errors)

    def _modelled(self, estimate: Estimate[ReturnLikelihood], index: int, with_errors: bool) -> Refit:
        likelihood = estimate.likelihood
        paths, n = likelihood.filtered(estimate.x), likelihood.sample.n
        mu, sigma, z = np.empty((3, paths.y.size - n))
        failed = np.empty(z.size, np.int64)
        failures = _read_targets(
            likelihood.scale, likelihood.presample, paths.mean, paths.residual, paths.variance, mu, sigma, z, failed
        )
        refit = Refit(index, n, mu, sigma, z, shape=likelihood.shape(estimate.x))
        tails = None
        if self._spec.tail:
            residuals = np.empty(min(self._tails.window or n, n))
            _standardise(paths.residual[n - residuals.size :], paths.variance[n - residuals.size :], residuals)
            tails = residual_tails(self._spec.tail, residuals, self._tails, z, "robust" if with_errors else None)
        refit.note_estimate(estimate, with_errors)
        if tails:
            refit.note_tails(tails)
        if likelihood.spec.dummies and (codes := likelihood.sample.codes) is not None:
            pooled = likelihood.categories.pooled(codes)
            if pooled[:n].any():
                refit.note_fallback("empty_category", "mean_intercept")
            elif pooled.any():
                refit.note_fallback("empty_category", "mean_intercept", np.flatnonzero(pooled[n:]))
        if failures:
            refit.note_fallback("filter_failed", "ewma", failed[:failures])
        return refit

    def _historical(self, sample: Stretch, index: int, trouble: str | None, with_errors: bool) -> Refit:
        """Historical simulation, as the model or in its place. Unscaled, so that a tie with a past loss stays one."""
        window, n, targets = sample.window, sample.n, sample.values[sample.n :].copy()
        variance = mean_square(window, n)
        refit = Refit(index, n, np.zeros(targets.size), np.ones(targets.size), targets)
        refit.sigma = np.full(targets.size, math.sqrt(variance))
        refit.note_tails(residual_tails("fhs", window, self._tails, targets))
        if trouble:
            refit.note_fallback(trouble, "hs")
            return refit
        refit.loglik, refit.estimated = -0.5 * n * (math.log(2 * math.pi * variance) + 1), 1
        refit.parameters, refit.persistence = {"omega": variance}, 0.0
        if with_errors:
            refit.std_errors = {"omega": float(np.std(window**2)) / math.sqrt(n)}
        return refit


@exact
def _standardise(e: Floats, h: Floats, z: Floats) -> None:
    for t in range(z.size):
        z[t] = e[t] / math.sqrt(h[t])


@exact
def _read_targets(
    scale: float,
    presample: float,
    mean: Floats,
    e: Floats,
    h: Floats,
    mu: Floats,
    sigma: Floats,
    z: Floats,
    failed: Integers,
) -> int:
    """Unscale the targets' forecasts, and list those whose variance collapsed or exploded.

    Those get a zero mean, and the larger of the window's variance and an EWMA of the squared residuals so far.
    """
    n, failures, seen = e.size - z.size, 0, 0
    largest, smoothed = presample, presample
    for i in range(z.size):
        centre, variance = mean[n + i], h[n + i]
        if not COLLAPSE * presample <= variance <= EXPLOSION * largest:
            for t in range(seen, n + i):
                largest, smoothed = max(largest, e[t] * e[t]), 0.94 * smoothed + 0.06 * e[t] * e[t]
            seen = n + i
        if not COLLAPSE * presample <= variance <= EXPLOSION * largest:
            centre, variance, failed[failures] = 0.0, max(presample, smoothed), i
            failures += 1
        root = math.sqrt(variance)
        mu[i], sigma[i], z[i] = scale * centre, scale * root, (e[n + i] + (mean[n + i] - centre)) / root
    return failures
