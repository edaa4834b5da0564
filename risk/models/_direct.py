"""What the models share that forecast VaR and ES directly, with a fit of their own for each level and side."""

import math
from abc import abstractmethod
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar, NamedTuple

import numpy as np

from ..arrays import Floats
from ..estimation.likelihood import Stretch
from ..estimation.sums import is_constant, mean_deviation, mean_square
from ..forecasting.forecaster import Forecaster
from ..forecasting.refit import Refit
from ..spec import ModelSpec, split_seasonality
from ..tails import SIDES, SIGNS
from ..tails.residual import residual_tails
from . import Family
from .historical import raise_where_lively

if TYPE_CHECKING:
    from ..forecasting.fit_result import Fit

VERSION = 2
FEWEST_HITS = 5
"""Four parameters cannot be told from a window that is expected to hold fewer."""
LEAST, MOST = 0.1, 100.0
"""A VaR outside these multiples of the window's own quantile is the filter's doing."""


class TailPath(NamedTuple):
    """One level and side's fit, and its forecast for each observation of the window and each target."""

    value_at_risk: Floats
    expected_shortfall: Floats
    parameters: dict[str, float]


class DirectForecaster(Forecaster):
    """No refit starts from the one before. A loss with many minima would let such a chain drift from a cold fit."""

    reads_row_by_row = True
    in_loss_units: ClassVar[tuple[str, ...]]
    """The parameters that have the unit of the returns."""

    @abstractmethod
    def path(self, loss: Floats, n: int, level: float, quantile: float, shortfall: float) -> TailPath:
        """Fit the first ``n`` losses, whose mean size is 1 and whose own quantile and shortfall are given."""

    def refit(self, stretch: Stretch, index: int, with_errors: bool) -> Refit:
        n, levels = stretch.n, self.tails.levels
        plain = residual_tails("fhs", stretch.window, self.tails, np.empty(0))
        risk, shortfall = (np.tile(it, (stretch.values.size - n, 1, 1)) for it in (plain.quantile, plain.shortfall))
        refit, failed = Refit.outright(n, risk, shortfall), np.zeros(len(risk), np.bool_)
        if trouble := _trouble(stretch):
            refit.note_fallback(trouble, "hs")
            if raise_where_lively(risk, shortfall, stretch, np.array(levels), mean_square(stretch.values, n))[0].size:
                refit.note_fallback(trouble, "ewma")
            return refit
        scale = mean_deviation(stretch.values, n, 0.0)
        for i, side in np.ndindex(len(levels), 2):
            quantile, mean = (float(it[i, side] / scale) for it in (plain.quantile, plain.shortfall))
            if levels[i] * n < FEWEST_HITS or quantile <= 0:
                refit.note_fallback("tail_too_short", "hs")
                continue
            loss = stretch.values * (SIGNS[side] / scale)
            path = self.path(loss, n, levels[i], quantile, mean)
            ahead = path.value_at_risk[n:]
            is_sound = (ahead >= LEAST * quantile) & (ahead <= MOST * quantile)
            risk[is_sound, i, side] = scale * ahead[is_sound]
            shortfall[is_sound, i, side] = scale * path.expected_shortfall[n:][is_sound]
            failed |= ~is_sound
            for name, value in path.parameters.items():
                unit = scale if name in self.in_loss_units else 1.0
                refit.parameters[f"{name}_{SIDES[side]}_{levels[i]:g}"] = float(value * unit)
        if failed.any():
            refit.note_fallback("filter_failed", "hs", np.flatnonzero(failed))
        # Chernozhukov, Fernández-Val and Galichon's rearrangement. Sorting both keeps each ES at or above its VaR.
        mildest_first = np.argsort(levels)[::-1]
        risk[:, mildest_first], shortfall[:, mildest_first] = np.sort(risk, axis=1), np.sort(shortfall, axis=1)
        return refit

    def fit(self, stretch: Stretch) -> "Fit":
        from ..forecasting.fit_result import Fit

        refit = self.refit(stretch, 0, with_errors=False)
        return Fit(self.spec, stretch.n, refit.status, refit.fallback, refit.parameters)


def _trouble(stretch: Stretch) -> str | None:
    if is_constant(stretch.values, stretch.n):
        return "constant"
    return "mostly_zero" if np.count_nonzero(stretch.window) < math.ceil(stretch.n / 2) else None


class DirectFamily(Family):
    """One model, named as its file is."""

    name: ClassVar[str]
    cost = 50

    def parse(self, name: str) -> ModelSpec | None:
        body, seasonality = split_seasonality(name)
        return ModelSpec(name, self.name, "none", seasonality=seasonality) if body == self.name else None

    def owns(self, spec: ModelSpec) -> bool:
        return spec.variance == self.name

    def specimens(self) -> list[str]:
        return [self.name]

    def parts(self, spec: ModelSpec) -> list[str | Path]:
        return [f"models.{self.name}", "models._direct", "tails.empirical"]
