"""One refit of a return model: estimate it, filter on through the targets, and read the tails."""

import numpy as np

from ...arrays import Integers, Rows
from ...estimation.dummies import category_codes
from ...estimation.estimator import Estimator
from ...estimation.likelihood import Stretch
from ...forecasting.fit_result import Fit
from ...forecasting.forecaster import Forecaster
from ...forecasting.horizons.nights import night_prospect
from ...forecasting.horizons.reach import Prospect, Reach
from ...forecasting.refit import Refit
from ...forecasting.windows import BlockRows
from ...spec import ModelSpec
from ...tails.residual import residual_tails
from ...walk_inputs import ReturnSeries, Tails
from ..historical import LIVELIER, historical_prospect, historical_refit, recent_variances
from .residuals import mark_surprised, read_targets, standardise
from .return_likelihood import ReturnLikelihood, return_likelihood
from .searching_run import searching_run
from .simulated_sums import Filtered, simulated_prospect
from .warm_run import warm_run


class ReturnForecaster(Forecaster):
    runs_on, reads_row_by_row = True, True
    looks_from_filter = True
    """Whether ``ahead`` reads the latest filter, which a run does not keep."""

    def __init__(self, spec: ModelSpec, tails: Tails) -> None:
        super().__init__(spec, tails)
        self._estimator = Estimator(self.likelihood)
        self._filtered: Filtered | None = None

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
            self._filtered = None
            return historical_refit(stretch, self.tails, estimate, with_errors, reacts=self.spec.variance != "flat")
        likelihood = estimate.likelihood
        paths, n = likelihood.filtered(estimate.x), stretch.n
        self._filtered = Filtered.of(likelihood, paths) if self.looks_ahead else None
        targets = np.empty((4, paths.size - n))
        failures = read_targets(likelihood.scale, paths.work, targets)
        refit = Refit(n, targets[0], targets[1], targets[2], law=likelihood.law, shape=likelihood.shape(estimate.x))
        lagging = None if self.spec.variance == "flat" else _catch_up(refit, stretch, paths.work, self.spec.constant)
        if stretch.mean_shares is not None:
            _sum_means(refit, stretch.mean_shares[n:], likelihood.parameters(estimate.x))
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
        if lagging is not None and lagging.size:
            refit.note_fallback("filter_lags", "ewma", lagging)
        return refit

    def run_on(self, stretch: Stretch, windows: Integers) -> Refit | None:
        if self.looks_ahead and self.looks_from_filter:
            return None
        given = self._estimator, self.tails, stretch, windows
        return warm_run(*given) or searching_run(*given)

    def ahead(self, stretch: Stretch, refit: Refit, reach: Reach) -> Prospect:
        if self._filtered is None:
            return historical_prospect(reach, refit, self.tails)
        if not reach.horizon.is_overnight:
            return simulated_prospect(reach, refit, self.tails, self._filtered)
        sigma = np.concatenate([np.sqrt(self._filtered.variance[: stretch.n]), refit.spread])
        return night_prospect(reach, self.tails, self.spec.tail or "fhs", sigma)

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


def _catch_up(refit: Refit, stretch: Stretch, work: Rows, has_mean: bool) -> Integers | None:
    """Give the window's mean and an EWMA's σ to the targets that the filter has fallen far behind, and name them.

    A window as calm as a peg's has no dynamics to estimate, so its fit would sleep through the break.
    """
    surprised = np.empty(refit.z.size)
    if not mark_surprised(work, surprised):
        return None
    centre = stretch.window.mean() if has_mean else 0.0
    recent = recent_variances(Stretch(stretch.values - centre, stretch.n, factor=stretch.factor))
    lagging = np.flatnonzero((surprised > 0) & (recent > LIVELIER * refit.spread**2))
    sigma = np.sqrt(recent[lagging])
    refit.mu[lagging], refit.spread[lagging] = centre, sigma
    refit.z[lagging] = (stretch.values[stretch.n + lagging] - centre) / sigma
    return lagging


def _sum_means(refit: Refit, shares: Rows, parameters: dict[str, float]) -> None:
    """A span's first interval has the conditional mean, and each later one μ: the last return soon stops counting."""
    means = [value for name, value in parameters.items() if name.partition("_")[0] == "mu"]
    spans = np.flatnonzero(shares[:, 1])
    summed = shares[spans, 0] * refit.mu[spans] + shares[spans, 1] * (np.mean(means) if means else 0.0)
    refit.z[spans] += (refit.mu[spans] - summed) / refit.spread[spans]
    refit.mu[spans] = summed
