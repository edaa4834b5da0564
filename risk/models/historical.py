"""``hs``, historical simulation: the window's own quantiles. Other families fall back on it."""

import math
from pathlib import Path
from statistics import NormalDist
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Floats, Integers
from ..compiled import address, call, exact
from ..estimation.likelihood import Stretch
from ..estimation.sums import is_constant, mean_square
from ..forecasting.forecaster import Forecaster
from ..forecasting.horizons import EVERY_KIND
from ..forecasting.horizons.nights import night_prospect
from ..forecasting.horizons.reach import Prospect, Reach
from ..forecasting.refit import Refit
from ..spec import ModelSpec, split_seasonality
from ..tails import TailForecast
from ..tails.residual import residual_tails, tail_forecast, tail_plan, tail_table
from ..walk_inputs import Tails
from . import Family

if TYPE_CHECKING:
    from ..forecasting.fit_result import Fit

VERSION = 2
DECAYS = (0.8, 0.94)
"""Of the two EWMAs of which a fallback takes the larger: one to rise within a few returns, and one to stay up."""
LIVELIER = 4.0
"""A fallback turns to that EWMA while it is this many times the variance that would be used otherwise."""
UNSEASONAL = 25.0
"""No time of day explains a variance this many times the window's."""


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

    def horizons(self, spec: ModelSpec) -> frozenset[str]:
        return EVERY_KIND


class HistoricalForecaster(Forecaster):
    runs_on, reads_row_by_row = True, True

    def refit(self, stretch: Stretch, index: int, with_errors: bool) -> Refit:
        trouble = "constant" if is_constant(stretch.values, stretch.n) else None
        return historical_refit(stretch, self.tails, trouble, with_errors, reacts=False)

    def run_on(self, stretch: Stretch, windows: Integers) -> Refit | None:
        levels, kernels = tail_plan("fhs", self.tails)[0], (address(mean_square), address(tail_table))
        variance, tables = np.empty(len(windows)), np.empty((len(windows), 2 * levels.size + 5, 2))
        count = _run(kernels, stretch.values, windows, levels, self.tails.window or 0, variance, tables)
        if not count:
            return None
        first, n, variance = windows[:count, 1], windows[:count, 2], variance[:count]
        refit = Refit(n, np.zeros(count), np.ones(count), stretch.values[first + n], count=count, estimated=1)
        refit.sigma, refit.tails = np.sqrt(variance), tail_forecast(tables[:count], levels.size)
        refit.loglik = list(map(_loglik, n.tolist(), variance.tolist()))
        refit.parameters, refit.persistence = {"omega": variance}, 0.0
        return refit

    def ahead(self, stretch: Stretch, refit: Refit, reach: Reach) -> Prospect:
        return historical_prospect(reach, refit, self.tails)

    def fit(self, stretch: Stretch) -> "Fit":
        """Its estimates are those of Gaussian noise."""
        from .volatility.return_forecaster import ReturnForecaster

        return ReturnForecaster(self.spec, self.tails).fit(stretch)


def historical_refit(
    stretch: Stretch, tails: Tails, trouble: str | None, with_errors: bool, *, reacts: bool = True
) -> Refit:
    """As the model, or in the place of one in ``trouble``. Unscaled, so that a tie with a past loss stays one.

    If that model ``reacts`` to the latest returns then so does this, since the window of a peg says nothing of its end.
    """
    window, n, targets = stretch.window, stretch.n, stretch.values[stretch.n :].copy()
    variance = mean_square(window, n)
    refit = Refit(n, np.zeros(targets.size), np.ones(targets.size), targets)
    refit.sigma = np.full(targets.size, math.sqrt(variance))
    refit.note_tails(residual_tails("fhs", window, tails, targets))
    if trouble:
        refit.note_fallback(trouble, "hs")
        if reacts:
            _raise_to_ewma(refit, stretch, np.array(tails.levels), variance)
        return refit
    refit.loglik, refit.estimated = _loglik(n, variance), 1
    refit.parameters, refit.persistence = {"omega": variance}, 0.0
    if with_errors:
        refit.std_errors = {"omega": float(np.std(window**2)) / math.sqrt(n)}
    return refit


def historical_prospect(reach: Reach, refit: Refit, tails: Tails) -> Prospect:
    """The window's own nights, or its overlapping sums, each on the scale of the target's intervals.

    Where a fallback has raised the σ of one interval, the horizon's is raised alike.
    """
    stretch = reach.stretch
    usual = math.sqrt(mean_square(stretch.window, stretch.n))
    sigma = np.full(reach.rows.size, usual) if refit.sigma is None else refit.sigma[reach.of_refit]
    lift = np.maximum(sigma / usual, 1.0) if usual else np.ones(sigma.size)
    if reach.horizon.is_overnight:
        if (lift == 1).all():
            return night_prospect(reach, tails, "fhs")
        return night_prospect(reach, tails, "fhs", np.concatenate([np.ones(reach.first), lift]))
    sums, scale = reach.past_sums()[1], reach.root * lift
    sums = sums if sums.size else stretch.window
    if not usual and sigma.any():
        return _from_rest(reach, sigma * reach.root, tails)
    found = residual_tails("fhs", sums, tails, reach.outcome / scale)
    return Prospect.scaled(found, scale, scale * math.sqrt(mean_square(sums, sums.size)))


def _from_rest(reach: Reach, sigma: Floats, tails: Tails) -> Prospect:
    """A window that never moved has no tail to lift, so it is a normal one."""
    normal = NormalDist()
    cuts, means = (np.column_stack([values, values]) for values in _normal_tail(np.array(tails.levels)))
    z = reach.outcome / np.maximum(sigma, np.finfo(np.float64).tiny ** 0.25)
    pit = np.array([[normal.cdf(value), normal.cdf(-value)] for value in z.tolist()])
    return Prospect.scaled(TailForecast(cuts, means, pit), sigma, sigma)


def _raise_to_ewma(refit: Refit, stretch: Stretch, levels: Floats, variance: float) -> None:
    tails, normal = refit.tails, NormalDist()
    assert tails is not None and refit.sigma is not None
    quantile, shortfall = (np.tile(it, (refit.z.size, 1, 1)) for it in (tails.quantile, tails.shortfall))
    lively, sigma = raise_where_lively(quantile, shortfall, stretch, levels, variance)
    if not lively.size:
        return
    tails.quantile, tails.shortfall = quantile, shortfall
    pit = [[normal.cdf(z), normal.cdf(-z)] for z in (refit.z[lively] / sigma).tolist()]
    tails.pit[lively], refit.sigma[lively] = np.maximum(tails.pit[lively], pit), sigma
    refit.note_fallback(refit.status, "ewma")


def raise_where_lively(
    quantile: Floats, shortfall: Floats, stretch: Stretch, levels: Floats, variance: float
) -> tuple[Integers, Floats]:
    """Where the latest returns are far livelier than the window, make each tail at least a normal one with their σ.

    The tails are by target, level and side. Returns those targets, and their σ.
    """
    recent = recent_variances(stretch)
    lively = np.flatnonzero(recent > LIVELIER * variance)
    sigma = np.sqrt(recent[lively])
    for values, least in zip((quantile, shortfall), _normal_tail(levels), strict=True):
        values[lively] = np.maximum(values[lively], np.outer(sigma, least)[:, :, None])
    return lively, sigma


def _normal_tail(levels: Floats) -> tuple[Floats, Floats]:
    """The standard normal's VaR and ES. The library's law spares ``hs`` the import of SciPy."""
    normal = NormalDist()
    cuts = np.array([-normal.inv_cdf(level) for level in levels])
    return cuts, np.array([normal.pdf(cut) for cut in cuts]) / levels


def recent_variances(stretch: Stretch) -> Floats:
    """For each target, an EWMA of the squares before it."""
    values, n = stretch.values, stretch.n
    recent, unadjusted = np.empty((2, values.size - n))
    _smooth(values, mean_square(values, n), recent)
    if stretch.factor is None:
        return recent
    # Once a break is in the window, the seasonal factors take it for the way of those slots and divide it out.
    values = values * stretch.factor
    _smooth(values, usual := mean_square(values, n), unadjusted)
    return np.maximum(recent, np.where(unadjusted > UNSEASONAL * usual, unadjusted / stretch.factor[n:] ** 2, 0.0))


@exact
def _smooth(values: Floats, start: float, recent: Floats) -> None:
    """Before each of the last values, the larger of two averages h' = λh + (1 − λ)y², which begin at ``start``."""
    n, fast, slow = values.size - recent.size, start, start
    for t in range(values.size):
        if t >= n:
            recent[t - n] = max(fast, slow)
        square = values[t] * values[t]
        fast, slow = DECAYS[0] * fast + (1 - DECAYS[0]) * square, DECAYS[1] * slow + (1 - DECAYS[1]) * square


def _loglik(n: int, variance: float) -> float:
    return -0.5 * n * (math.log(2 * math.pi * variance) + 1)


@exact
def _run(
    kernels: tuple[int, int],
    values: Floats,
    windows: Integers,
    levels: Floats,
    most: int,
    variance: Floats,
    tables: Floats,
) -> int:
    """Each window's variance and table of tails, up to the first that is constant."""
    for i in range(len(windows)):
        n = windows[i, 2]
        window = values[windows[i, 1] :][: n + 1]
        if is_constant(window, n):
            return i
        variance[i] = call(kernels[0], (window, n))
        call(kernels[1], (window[max(n - most, 0) if most else 0 : n], levels, 0.0, window[n:], tables[i]))
    return len(windows)


FAMILY = HistoricalFamily()
