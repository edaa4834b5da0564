"""What a forecaster hands back at each refit."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from ..arrays import Floats, Integers
from ..estimation.fit_status import CONVERGED, STALLED, add_fallback
from ..tails import TailForecast

if TYPE_CHECKING:
    from ..distributions import Distribution
    from ..estimation.estimator import Estimate


@dataclass(slots=True)
class Refit:
    """One fit, and its forecasts: each target's return is ``factor``·(``mu`` + ``spread``·z).

    The tails of z are ``tails``, or else those of ``law``. A model that gives its VaR outright uses ``outright``.
    With a ``count`` it stands for that many fits in a row, of one target each, and its numbers may be arrays.
    """

    n: Any
    mu: Floats
    spread: Floats
    z: Floats
    """What each target turned out to be."""
    index: int = 0
    """Of the first target, set by the walk."""
    passed: int = 0
    """How many targets before ``index`` were forecast only to filter through them, set by the walk."""
    fitted_at: int | None = None
    """The index of the refit whose window this one repeats, set by the walk. It is then no fit of its own."""
    count: int = 1
    status: str = CONVERGED
    fallback: str | None = None
    loglik: Any = math.nan
    estimated: int = 0
    persistence: Any = math.nan
    parameters: dict[str, Any] = field(default_factory=dict)
    std_errors: dict[str, float] = field(default_factory=dict)
    sigma: Floats | None = None
    """The standard deviation to report, where it is not ``spread``."""
    has_mean: bool = True
    factor: Floats | None = None
    tails: TailForecast | None = None
    law: "Distribution | None" = None
    shape: Any = ()
    target_statuses: list[str] | None = None
    """Where the targets' statuses are not all ``status``."""
    columns: dict[str, Any] | None = None
    """The forecaster's ``forecast_columns``, by target or by target and level, and any of its ``fit_columns``."""

    @classmethod
    def outright(cls, n: int, value_at_risk: Floats, expected_shortfall: Floats) -> Self:
        """From arrays by target, level and side. ``mu``, ``sigma`` and ``pit`` are then null."""
        size = len(value_at_risk)
        refit = cls(n, np.zeros(size), np.ones(size), np.full(size, np.nan), sigma=np.full(size, np.nan))
        refit.tails, refit.has_mean = TailForecast(value_at_risk, expected_shortfall, np.full((size, 2), np.nan)), False
        return refit

    def note_estimate(self, estimate: "Estimate[Any]", with_errors: bool) -> None:
        likelihood, x = estimate.likelihood, estimate.x
        self.status, self.fallback = estimate.status, estimate.fallback
        self.loglik, self.estimated = estimate.loglik, x.size
        self.persistence, self.parameters = likelihood.persistence(x), likelihood.parameters(x)
        if with_errors:
            self.std_errors = estimate.std_errors()

    def note_tails(self, tails: TailForecast) -> None:
        self.tails = tails
        self.parameters |= tails.parameters
        self.std_errors |= tails.std_errors
        if tails.status:
            self.note_fallback(tails.status, "fhs")

    def note_stall(self) -> None:
        """The price had stalled at the first target's origin. That is no fault of the fit."""
        self.target_statuses = self.target_statuses or [self.status] * self.z.size
        self.target_statuses[self.passed] = STALLED

    def note_fallback(self, status: str, fallback: str, targets: Integers | None = None) -> None:
        """Record a fallback of the whole fit, or of some targets."""
        if targets is not None:
            self.target_statuses = self.target_statuses or [self.status] * self.z.size
            for target in targets.tolist():
                self.target_statuses[target] = status
        self.status, self.fallback = add_fallback(self.status, self.fallback, status, fallback)
