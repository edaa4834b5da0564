"""One refit of a return model: estimate it, filter on through the targets, and read the tails."""

import numpy as np

from ...arrays import Integers
from ...estimation.dummies import category_codes
from ...estimation.estimator import Estimator
from ...estimation.likelihood import Stretch
from ...forecasting.fit_result import Fit
from ...forecasting.forecaster import Forecaster
from ...forecasting.refit import Refit
from ...forecasting.windows import BlockRows
from ...spec import ModelSpec
from ...tails.residual import residual_tails
from ...walk_inputs import ReturnSeries, Tails
from ..historical import historical_refit
from .residuals import read_targets, standardise
from .return_likelihood import ReturnLikelihood, return_likelihood
from .warm_run import warm_run


class ReturnForecaster(Forecaster):
    runs_on, reads_row_by_row = True, True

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
        paths, n = likelihood.filtered(estimate.x), stretch.n
        targets = np.empty((4, paths.size - n))
        failures = read_targets(likelihood.scale, paths.work, targets)
        refit = Refit(n, targets[0], targets[1], targets[2], law=likelihood.law, shape=likelihood.shape(estimate.x))
        tails = None
        if self.spec.tail:
            residuals = standardise(paths.work, n, self.tails.window or 0)
            tails = residual_tails(self.spec.tail, residuals, self.tails, refit.z, "robust" if with_errors else None)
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
            refit.note_fallback("filter_failed", "ewma", np.flatnonzero(targets[3]))
        return refit

    def run_on(self, stretch: Stretch, windows: Integers) -> Refit | None:
        return warm_run(self._estimator, self.tails, stretch, windows)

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
