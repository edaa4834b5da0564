"""One refit of an event model: the next wait from an ACD, and the next move's tails from its intensity."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...arrays import Floats, Integers
from ...distributions import distribution
from ...estimation.covariance import ErrorKind
from ...estimation.estimator import Estimate, Estimator
from ...estimation.likelihood import Stretch
from ...forecasting.fit_result import Fit
from ...forecasting.forecaster import Forecaster
from ...forecasting.refit import Refit
from ...forecasting.windows import BlockRows, check_finite, check_positive
from ...spec import ModelError, ModelSpec
from ...tails.residual import residual_tails
from ...walk_inputs import EventSeries, Tails
from .acd import DurationLikelihood, duration_likelihood
from .moves import move_refit
from .seasonal import seasonal_durations
from .serial_dependence import LJUNG_BOX, serial_dependence


@dataclass(kw_only=True)
class Events(Stretch):
    """A window of events followed by its targets. The ``values`` are seconds over the seasonal duration."""

    seconds: Floats
    seasonal: Floats
    step: Floats
    """The threshold over the anchor's price: about the size of any event's return."""
    ret: Floats


class EventForecaster(Forecaster):
    forecast_columns = ("seasonal_factor", "expected_seconds", "time_at_risk", "seconds")
    fit_columns = LJUNG_BOX

    def __init__(self, spec: ModelSpec, tails: Tails) -> None:
        super().__init__(spec, tails)
        self._levels = np.array(tails.levels, np.float64)
        self._estimator = Estimator(partial(duration_likelihood, spec))

    def read(self, series: EventSeries, block: BlockRows) -> Events:
        if not 0 < series.threshold < math.inf:
            raise ModelError(f"The threshold must be a positive price move, not {series.threshold}.")
        columns = series.seconds, series.ret, series.price
        seconds, ret, price = (np.array(column[block.rows], np.float64) for column in columns)
        check_finite("durations", seconds, block.may_end_pending)
        check_finite("events' returns", ret, block.may_end_pending)
        check_finite("prices", price, may_end_pending=False)
        check_positive("durations", seconds)
        check_positive("prices", price)
        seasonal, step = _seasonal(series, block.number, block.rows, seconds.size), series.threshold / price
        return Events(seconds / seasonal, block.n, seconds=seconds, seasonal=seasonal, step=step, ret=ret)

    def fit(self, events: Events) -> Fit:
        estimate = Estimator(partial(duration_likelihood, self.spec), polish=True).fit(events)
        if isinstance(estimate, str):
            return Fit(self.spec, events.n, estimate, "event-hs")
        result = Fit.of(self.spec, estimate)
        result.fitted = estimate.likelihood.expected(estimate.x)
        result.residuals = events.values / result.fitted
        result.ljung_box = serial_dependence(events.values, result.residuals, self.spec.p + self.spec.q)
        return result

    def refit(self, events: Events, index: int, with_errors: bool) -> Refit:
        if self.spec.variance == "flat":
            return self._historical(events, None, with_errors)
        estimate = self._estimator.fit(events, index)
        if isinstance(estimate, str):
            return self._historical(events, estimate, with_errors)
        likelihood, window, n = estimate.likelihood, events.window, events.n
        psi = likelihood.expected(estimate.x)
        # Negative coefficients can take ψ to zero and below on durations that the fit has not seen.
        failed = np.flatnonzero(~((psi[n:] > 0.1 * psi[:n].min()) & np.isfinite(psi[n:])))
        psi[n + failed] = window.mean()
        expected = psi * events.seasonal
        refit = self.moves(events, expected, estimate, with_errors)
        if failed.size:
            refit.note_fallback("filter_failed", "mean_duration", failed)
        multiples = self.waits(events, psi, likelihood.law.upper_quantile(likelihood.shape(estimate.x), self._levels))
        dependence = serial_dependence(window, window / psi[:n], self.spec.p + self.spec.q) if with_errors else {}
        return _with_waits(refit, events, expected[n:].copy(), multiples, dependence)

    def moves(self, events: Events, expected: Floats, estimate: Estimate[DurationLikelihood], errors: bool) -> Refit:
        """The forecasts of the moves, given each event's ``expected`` seconds."""
        sigma, n = events.step / np.sqrt(expected), events.n
        z = events.ret / sigma
        refit = Refit(n, np.zeros(z.size - n), sigma[n:].copy(), z[n:].copy())
        refit.note_estimate(estimate, errors)
        if self.spec.tail == "normal":
            self._note_normal_tails(refit, z[:n], errors)
        else:
            kind: ErrorKind | None = "robust" if errors else None
            refit.note_tails(residual_tails(self.spec.tail or "fhs", z[:n], self.tails, refit.z, kind))
        return refit

    def waits(self, events: Events, psi: Floats, quantiles: Floats) -> Floats:
        """Time-at-risk over the expected wait, by level or by target and level, given the error law's quantiles."""
        return quantiles

    def _note_normal_tails(self, refit: Refit, residuals: Floats, with_errors: bool) -> None:
        """ret/σ has no unit variance, so the normal law takes its standard deviation from the window."""
        residuals = residuals[-self.tails.window :] if self.tails.window else residuals
        deviation = float(residuals.std())
        if deviation <= 1e-9 * abs(residuals[0]):
            refit.note_tails(residual_tails("fhs", residuals, self.tails, refit.z))
            refit.note_fallback("constant", "fhs")
            return
        refit.sigma, refit.spread, refit.z = refit.spread, refit.spread * deviation, refit.z / deviation
        refit.law, refit.parameters["tail_sd"] = distribution("normal"), deviation
        if with_errors:
            squares = (residuals - residuals.mean()) ** 2
            refit.std_errors["tail_sd"] = float(squares.std()) / (2 * deviation * math.sqrt(residuals.size))

    def _historical(self, events: Events, trouble: str | None, with_errors: bool) -> Refit:
        """``event-hs``, as the model or in its place: plain quantiles of the moves and of the waits."""
        window, n = events.window, events.n
        refit, mean = move_refit(events.ret, events.step, n, self.tails, follows_overshoot=False), float(window.mean())
        if trouble:
            refit.note_fallback(trouble, "event-hs")
        else:
            refit.parameters, refit.persistence = {"omega": mean}, 0.0
            refit.std_errors = {"omega": float(window.std()) / math.sqrt(n)} if with_errors else {}
        waits = residual_tails("fhs", window, Tails(self.tails.levels), np.empty(0)).quantile[:, 1]
        dependence = serial_dependence(window, window, 0) if with_errors else {}
        return _with_waits(refit, events, mean * events.seasonal[n:], waits / mean, dependence)


def _seasonal(series: EventSeries, block: int, rows: slice | Integers, size: int) -> Floats:
    if series.profiles is None:
        return np.ones(size)
    if series.weekday is None or series.since_open is None:
        raise ModelError("Seasonal profiles need each event's weekday and since_open. Pass both, or no profiles.")
    check_finite("times since the open", series.since_open[rows], may_end_pending=False)
    return seasonal_durations(series.profiles[block], series.weekday[rows], series.since_open[rows])


def _with_waits(refit: Refit, events: Events, expected: Floats, multiples: Floats, tests: dict[str, float]) -> Refit:
    """Add the columns that only events have. ``multiples`` are each level's time-at-risk over the expected wait."""
    refit.columns = {
        "seasonal_factor": events.seasonal[events.n :].copy(),
        "expected_seconds": expected,
        "time_at_risk": expected[:, None] * multiples,
        "seconds": events.seconds[events.n :].copy(),
        **tests,
    }
    return refit
