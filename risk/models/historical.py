"""``hs``, historical simulation: the window's own quantiles. Other families fall back on it."""

import math
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..estimation.likelihood import Stretch
from ..estimation.sums import is_constant, mean_square
from ..forecasting.forecaster import Forecaster
from ..forecasting.refit import Refit
from ..spec import ModelSpec, split_seasonality
from ..tails.residual import residual_tails
from ..walk_inputs import Tails
from . import Family

if TYPE_CHECKING:
    from ..forecasting.fit_result import Fit

VERSION = 1


class HistoricalFamily(Family):
    example = "'hs'"

    def parse(self, name: str) -> ModelSpec | None:
        body, seasonality = split_seasonality(name)
        return ModelSpec(name, "flat", "normal", "fhs", seasonality=seasonality) if body == "hs" else None

    def owns(self, spec: ModelSpec) -> bool:
        """``zero-flat-normal-fhs`` is the same model."""
        parts = spec.is_event, spec.constant, spec.variance, spec.distribution, spec.tail
        return parts == (False, False, "flat", "normal", "fhs")

    def specimens(self) -> list[str]:
        return ["hs"]

    def parts(self, spec: ModelSpec) -> list[str | Path]:
        return ["models.historical", "tails.empirical"]

    def forecaster(self, spec: ModelSpec) -> type[Forecaster]:
        return HistoricalForecaster


class HistoricalForecaster(Forecaster):
    def refit(self, stretch: Stretch, index: int, with_errors: bool) -> Refit:
        trouble = "constant" if is_constant(stretch.values, stretch.n) else None
        return historical_refit(stretch, self.tails, trouble, with_errors)

    def fit(self, stretch: Stretch) -> "Fit":
        """Its estimates are those of Gaussian noise."""
        from .volatility.return_forecaster import ReturnForecaster

        return ReturnForecaster(self.spec, self.tails).fit(stretch)


def historical_refit(stretch: Stretch, tails: Tails, trouble: str | None, with_errors: bool) -> Refit:
    """As the model, or in the place of one in ``trouble``. Unscaled, so that a tie with a past loss stays one."""
    window, n, targets = stretch.window, stretch.n, stretch.values[stretch.n :].copy()
    variance = mean_square(window, n)
    refit = Refit(n, np.zeros(targets.size), np.ones(targets.size), targets)
    refit.sigma = np.full(targets.size, math.sqrt(variance))
    refit.note_tails(residual_tails("fhs", window, tails, targets))
    if trouble:
        refit.note_fallback(trouble, "hs")
        return refit
    refit.loglik, refit.estimated = -0.5 * n * (math.log(2 * math.pi * variance) + 1), 1
    refit.parameters, refit.persistence = {"omega": variance}, 0.0
    if with_errors:
        refit.std_errors = {"omega": float(np.std(window**2)) / math.sqrt(n)}
    return refit


FAMILY = HistoricalFamily()
