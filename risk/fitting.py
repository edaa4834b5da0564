"""Fit one model to one sample."""

import math
import re
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .arguments import as_floats, as_integers, as_ranges, as_spec
from .arrays import Floats
from .estimation.covariance import ErrorKind, Uncertainty, check_kind
from .estimation.criteria import criteria
from .estimation.dummies import category_codes
from .estimation.estimator import Estimate, Estimator
from .estimation.likelihood import Stretch
from .estimation.status import add_fallback
from .forecasting.refits import check_finite, check_positive, check_tails
from .models.auto.activity import activity
from .models.auto.penalised import auto_likelihood
from .models.durations.acd import duration_likelihood
from .models.durations.serial_dependence import serial_dependence
from .models.volatility.return_likelihood import return_likelihood
from .spec import ModelSpec
from .tails.residual import residual_tails
from .walk_inputs import Tails


@dataclass(repr=False, eq=False)
class Fit:
    """A fitted model. A sample that has no estimate leaves ``params`` empty, and ``status`` says why."""

    spec: ModelSpec
    n: int
    status: str
    fallback: str | None = None
    """What a forecast from this fit would use in place of the part that failed."""
    params: dict[str, float] = field(default_factory=dict)
    loglik: float = math.nan
    aic: float = math.nan
    bic: float = math.nan
    hqic: float = math.nan
    persistence: float = math.nan
    fitted: Floats = field(default_factory=lambda: np.empty(0))
    """Each observation's conditional mean: of the return, or of the duration."""
    sigma: Floats = field(default_factory=lambda: np.empty(0))
    """Each return's conditional standard deviation."""
    residuals: Floats = field(default_factory=lambda: np.empty(0))
    """Standardised: (return − fitted)/sigma, or duration/fitted."""
    ljung_box: dict[str, float] = field(default_factory=dict)
    """For durations, the statistic and p-value before and after the fit."""
    _uncertainty: Uncertainty | None = None
    _tails: Tails | None = None

    def std_errors(self, kind: ErrorKind = "robust") -> dict[str, float]:
        """From the Hessian, the scores' outer product, or their sandwich. NaN for a parameter held by a bound."""
        check_kind(kind)
        errors = self._uncertainty.std_errors(kind) if self._uncertainty else {}
        if self._tails:
            errors |= residual_tails("evt", self.residuals, self._tails, np.empty(0), kind).std_errors
        return errors

    def summary(self, kind: ErrorKind = "robust") -> str:
        """The estimates with their standard errors, and the measures of fit, as text."""
        outcome = self.status + (f", falling back on {self.fallback}" if self.fallback else "")
        lines = [f"{self.spec.name} on {self.n:,} observations: {outcome}"]
        if not self.params:
            return lines[0]
        width, errors = max(map(len, [*self.params, *self.ljung_box, "log-likelihood"])), self.std_errors(kind)
        lines += ["", f"{'parameter':<{width}} {'estimate':>13} {kind + ' s.e.':>13} {'z':>9} {'p':>7}"]
        for name, value in self.params.items():
            z = value / errors[name]
            test = "" if math.isnan(z) else f" {errors[name]:13.6g} {z:9.2f} {math.erfc(abs(z) / math.sqrt(2)):7.4f}"
            lines.append(f"{name:<{width}} {value:13.6g}{test}")
        measures = {"log-likelihood": self.loglik, "AIC": self.aic, "BIC": self.bic, "Hannan-Quinn": self.hqic}
        measures |= {"persistence": self.persistence, **self.ljung_box}
        return "\n".join([*lines, "", *(f"{name:<{width}} {value:13.4f}" for name, value in measures.items())])

    def __repr__(self) -> str:
        return f"Fit({self.spec.name!r}, n={self.n}, status={self.status!r}, loglik={self.loglik:.4f})"


def fit(
    returns: ArrayLike,
    model: str | ModelSpec,
    *,
    decay: float | None = None,
    weekday: ArrayLike | None = None,
    hour: ArrayLike | None = None,
    log_range: ArrayLike | None = None,
    tail_window: int | None = None,
    tail_fraction: float = Tails.fraction,
) -> Fit:
    """Estimate a model by maximum likelihood, on returns in any unit.

    Dummies need each return's ISO ``weekday`` or its ``hour`` from the open. An event model is fitted to durations in
    place of returns, and its name may leave out the tail: ``acd11-weibull``. ``auto`` reads each
    interval's ``log_range``, ln(high / low), if given.
    """
    lacks_tail = isinstance(model, str) and re.fullmatch(r"(log)?acd[0-9]+-[a-z]+", model)
    spec = as_spec(f"{model}-fhs" if lacks_tail else model, decay)
    what = "durations" if spec.is_event else "returns"
    values = as_floats(what, returns)
    check_finite(what, values, may_end_pending=False)
    if spec.is_event:
        return _fit_durations(spec, values)
    tails = Tails((0.01,), tail_window, tail_fraction)
    check_tails(tails)
    codes = category_codes(spec, as_integers("weekdays", weekday), as_integers("hours", hour), values.size)
    moves = activity(values, as_ranges(log_range, values.size), values.size) if spec.is_auto else None
    return _fit_returns(spec, Stretch(values, values.size, codes, moves), tails)


def _fit_returns(spec: ModelSpec, sample: Stretch, tails: Tails) -> Fit:
    build = auto_likelihood if spec.is_auto else return_likelihood
    estimate = Estimator(partial(build, spec), polish=True).fit(sample)
    if isinstance(estimate, str):
        return Fit(spec, sample.n, estimate, "hs")
    result, likelihood = _result(spec, estimate), estimate.likelihood
    paths = likelihood.filtered(estimate.x)
    root = np.sqrt(paths.variance)
    result.fitted, result.sigma = likelihood.scale * paths.mean, likelihood.scale * root
    result.residuals = paths.residual / root
    if likelihood.spec.dummies and sample.codes is not None and likelihood.categories.pooled(sample.codes).any():
        _note_fallback(result, "empty_category", "mean_intercept")
    if spec.tail == "evt":
        forecast = residual_tails("evt", result.residuals, tails, np.empty(0))
        result.params, result._tails = result.params | forecast.parameters, tails
        if forecast.status:
            _note_fallback(result, forecast.status, "fhs")
    return result


def _fit_durations(spec: ModelSpec, durations: Floats) -> Fit:
    check_positive("durations", durations)
    estimate = Estimator(partial(duration_likelihood, spec), polish=True).fit(Stretch(durations, durations.size))
    if isinstance(estimate, str):
        return Fit(spec, durations.size, estimate, "event-hs")
    result = _result(spec, estimate)
    result.fitted = estimate.likelihood.expected(estimate.x)
    result.residuals = durations / result.fitted
    result.ljung_box = serial_dependence(durations, result.residuals, spec.p + spec.q)
    return result


def _result(spec: ModelSpec, estimate: Estimate[Any]) -> Fit:
    likelihood, x, n = estimate.likelihood, estimate.x, estimate.likelihood.sample.n
    result = Fit(spec, n, estimate.status, estimate.fallback, likelihood.parameters(x), estimate.loglik)
    result.aic, result.bic, result.hqic = criteria(estimate.loglik, x.size, n)
    result.persistence, result._uncertainty = likelihood.persistence(x), Uncertainty(likelihood, x)
    return result


def _note_fallback(result: Fit, status: str, fallback: str) -> None:
    result.status, result.fallback = add_fallback(result.status, result.fallback, status, fallback)
