"""One refit of an event model: the next wait from an ACD, and the next move's tails from its intensity."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...arrays import Floats
from ...estimation.covariance import ErrorKind
from ...estimation.estimator import Estimator
from ...estimation.likelihood import Stretch
from ...forecasting.record import Refit
from ...spec import ModelSpec
from ...tails.empirical import EmpiricalTails
from ...tails.residual import residual_tails
from ...walk_inputs import Tails
from .acd import duration_likelihood
from .serial_dependence import serial_dependence


@dataclass(slots=True)
class Events:
    """A window of events followed by its targets."""

    adjusted: Stretch
    """Seconds over the seasonal duration."""
    seasonal: Floats
    step: Floats
    """The threshold over the anchor's price: about the size of any event's return."""
    ret: Floats


@dataclass(slots=True)
class EventRefit:
    refit: Refit
    seasonal: Floats
    expected_seconds: Floats
    multiples: Floats
    """For each level, the time-at-risk over the expected wait."""
    ljung_box: dict[str, float]


class EventForecaster:
    def __init__(self, spec: ModelSpec, tails: Tails) -> None:
        self._spec, self._tails, self._levels = spec, tails, np.array(tails.levels, np.float64)
        self._estimator = Estimator(partial(duration_likelihood, spec))

    def refit(self, events: Events, index: int, with_errors: bool) -> EventRefit:
        if self._spec.variance == "flat":
            return self._historical(events, index, None, with_errors)
        estimate = self._estimator.fit(events.adjusted, index)
        if isinstance(estimate, str):
            return self._historical(events, index, estimate, with_errors)
        likelihood, window, n = estimate.likelihood, events.adjusted.window, events.adjusted.n
        psi = likelihood.expected(estimate.x)
        # Negative coefficients can take ψ to zero and below on durations that the fit has not seen.
        failed = np.flatnonzero(~((psi[n:] > 0.1 * psi[:n].min()) & np.isfinite(psi[n:])))
        psi[n + failed] = window.mean()
        expected = psi * events.seasonal
        sigma = events.step / np.sqrt(expected)
        z = events.ret / sigma
        refit = Refit(index, n, np.zeros(z.size - n), sigma[n:].copy(), z[n:].copy())
        refit.note_estimate(estimate, with_errors)
        if self._spec.tail == "normal":
            self._note_normal_tails(refit, z[:n], with_errors)
        else:
            errors: ErrorKind | None = "robust" if with_errors else None
            refit.note_tails(residual_tails(self._spec.tail or "fhs", z[:n], self._tails, refit.z, errors))
        if failed.size:
            refit.note_fallback("filter_failed", "mean_duration", failed)
        multiples = likelihood.law.upper_quantile(likelihood.shape(estimate.x), self._levels)
        dependence = serial_dependence(window, window / psi[:n], self._spec.p + self._spec.q) if with_errors else {}
        return EventRefit(refit, events.seasonal[n:].copy(), expected[n:].copy(), multiples, dependence)

    def _note_normal_tails(self, refit: Refit, residuals: Floats, with_errors: bool) -> None:
        """ret/σ has no unit variance, so the normal law takes its standard deviation from the window."""
        residuals = residuals[-self._tails.window :] if self._tails.window else residuals
        deviation = float(residuals.std())
        if deviation <= 1e-9 * abs(residuals[0]):
            refit.note_tails(residual_tails("fhs", residuals, self._tails, refit.z))
            refit.note_fallback("constant", "fhs")
            return
        refit.sigma, refit.spread, refit.z = refit.spread, refit.spread * deviation, refit.z / deviation
        refit.parameters["tail_sd"] = deviation
        if with_errors:
            squares = (residuals - residuals.mean()) ** 2
            refit.std_errors["tail_sd"] = float(squares.std()) / (2 * deviation * math.sqrt(residuals.size))

    def _historical(self, events: Events, index: int, trouble: str | None, with_errors: bool) -> EventRefit:
        """``event-hs``, as the model or in its place: plain quantiles of ret·price/threshold and of the waits."""
        window, n = events.adjusted.window, events.adjusted.n
        z, mean, seasonal = events.ret / events.step, float(window.mean()), events.seasonal[n:].copy()
        refit = Refit(index, n, np.zeros(z.size - n), events.step[n:].copy(), z[n:].copy())
        refit.note_tails(residual_tails("fhs", z[:n], self._tails, refit.z))
        if trouble:
            refit.note_fallback(trouble, "event-hs")
        else:
            refit.parameters, refit.persistence = {"omega": mean}, 0.0
            refit.std_errors = {"omega": float(window.std()) / math.sqrt(n)} if with_errors else {}
        waits = EmpiricalTails(window).quantiles(self._levels)[0][:, 1]
        dependence = serial_dependence(window, window, 0) if with_errors else {}
        return EventRefit(refit, seasonal, mean * seasonal, waits / mean, dependence)
