"""One model fitted to one sample, as ``fit`` returns it."""

import math
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from ..arrays import Floats
from ..estimation.covariance import ErrorKind, Uncertainty, check_kind
from ..estimation.criteria import criteria
from ..estimation.estimator import Estimate
from ..estimation.fit_status import add_fallback
from ..spec import ModelSpec
from ..tails.residual import residual_tails
from ..walk_inputs import Tails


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

    @classmethod
    def of(cls, spec: ModelSpec, estimate: Estimate[Any]) -> Self:
        likelihood, x, n = estimate.likelihood, estimate.x, estimate.likelihood.sample.n
        result = cls(spec, n, estimate.status, estimate.fallback, loglik=estimate.loglik)
        result.params = {name: float(value) for name, value in likelihood.parameters(x).items()}
        result.aic, result.bic, result.hqic = map(float, criteria(estimate.loglik, x.size, n))
        result.persistence, result._uncertainty = float(likelihood.persistence(x)), Uncertainty(likelihood, x)
        return result

    def note_pareto_tails(self, tails: Tails) -> None:
        forecast = residual_tails("evt", self.residuals, tails, np.empty(0))
        self.params, self._tails = self.params | forecast.parameters, tails
        if forecast.status:
            self.note_fallback(forecast.status, "fhs")

    def note_fallback(self, status: str, fallback: str) -> None:
        self.status, self.fallback = add_fallback(self.status, self.fallback, status, fallback)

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
            z = value / errors.get(name, math.nan)
            test = "" if math.isnan(z) else f" {errors[name]:13.6g} {z:9.2f} {math.erfc(abs(z) / math.sqrt(2)):7.4f}"
            lines.append(f"{name:<{width}} {value:13.6g}{test}")
        measures = {"log-likelihood": self.loglik, "AIC": self.aic, "BIC": self.bic, "Hannan-Quinn": self.hqic}
        measures |= {"persistence": self.persistence, **self.ljung_box}
        return "\n".join([*lines, "", *(f"{name:<{width}} {value:13.4f}" for name, value in measures.items())])

    def __repr__(self) -> str:
        return f"Fit({self.spec.name!r}, n={self.n}, status={self.status!r}, loglik={self.loglik:.4f})"
