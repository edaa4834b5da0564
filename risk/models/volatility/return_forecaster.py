"""One refit of a return model: estimate it, filter on through the targets, and read the tails."""

import math

import numpy as np

from ...arrays import Floats, Integers
from ...compiled import exact
from ...estimation.dummies import category_codes
from ...estimation.estimator import Estimator
from ...estimation.likelihood import Stretch
from ...forecasting.fit_result import Fit
from ...forecasting.forecaster import Forecaster
from ...forecasting.refit import Refit
from ...forecasting.windows import BlockRows
from ...spec import ModelSpec
from ...tails.residual import residual_tails
from ...variances import COLLAPSE
from ...walk_inputs import ReturnSeries, Tails
from ..historical import historical_refit
from .return_likelihood import ReturnLikelihood, return_likelihood

EXPLOSION = 100.0
"""A variance this many times the largest squared residual so far is the filter's own doing."""


class ReturnForecaster(Forecaster):
    def __init__(self, spec: ModelSpec, tails: Tails) -> None:
        super().__init__(spec, tails)
        self._estimator = Estimator(self.likelihood)

    def likelihood(self, stretch: Stretch) -> ReturnLikelihood | str:
        return return_likelihood(self.spec, stretch)

    def read(self, series: ReturnSeries, block: BlockRows) -> Stretch:
        stretch = super().read(series, block)
        if self.spec.dummies:
            stretch.codes = category_codes(self.spec, series.weekday, series.hour, len(series.ret), block.rows)
        return stretch

    def refit(self, stretch: Stretch, index: int, with_errors: bool) -> Refit:
        estimate = self._estimator.fit(stretch, index)
        if isinstance(estimate, str):
            return historical_refit(stretch, self.tails, estimate, with_errors)
        likelihood = estimate.likelihood
        paths, n = likelihood.filtered(estimate.x), likelihood.sample.n
        mu, sigma, z = np.empty((3, paths.y.size - n))
        failed = np.empty(z.size, np.int64)
        failures = _read_targets(
            likelihood.scale, likelihood.presample, paths.mean, paths.residual, paths.variance, mu, sigma, z, failed
        )
        refit = Refit(n, mu, sigma, z, law=likelihood.law, shape=likelihood.shape(estimate.x))
        tails = None
        if self.spec.tail:
            residuals = np.empty(min(self.tails.window or n, n))
            _standardise(paths.residual[n - residuals.size :], paths.variance[n - residuals.size :], residuals)
            tails = residual_tails(self.spec.tail, residuals, self.tails, z, "robust" if with_errors else None)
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

    def fit(self, stretch: Stretch) -> Fit:
        estimate = Estimator(self.likelihood, polish=True).fit(stretch)
        if isinstance(estimate, str):
            return Fit(self.spec, stretch.n, estimate, "hs")
        result, likelihood = Fit.of(self.spec, estimate), estimate.likelihood
        paths = likelihood.filtered(estimate.x)
        root = np.sqrt(paths.variance)
        result.fitted, result.sigma = likelihood.scale * paths.mean, likelihood.scale * root
        result.residuals = paths.residual / root
        if likelihood.spec.dummies and stretch.codes is not None and likelihood.categories.pooled(stretch.codes).any():
            result.note_fallback("empty_category", "mean_intercept")
        if self.spec.tail == "evt":
            result.note_pareto_tails(self.tails)
        return result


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
