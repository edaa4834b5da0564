"""One plan of a book's forecasts. Each applies the positions held at its origin to the whole of its window."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import polars as pl

from ..arrays import Floats, Integers
from ..estimation.fit_status import CONVERGED
from ..forecasting.horizons.lookout import walk_horizons
from ..forecasting.horizons.targets import Horizon
from ..forecasting.record import Walk
from ..spec import ModelSpec, parse_model
from ..walk_inputs import Block, Plan, ReturnSeries, Tails
from . import BookModel
from .correlation import Dynamics, book_variances, correlations, fit_dcc, second_moments
from .margins import Margin, fit_margin

OWN_WEIGHT = 0.25
"""Of the forecast from the book's own history, in a model that averages it with that from its instruments."""
WILDEST = 20.0
"""Correlations take a residual of more σ than this, such as a peg's break, as this many."""
_SIZES = ("value_at_risk", "expected_shortfall", "mu", "sigma")


@dataclass(frozen=True)
class BookSeries:
    """Rows are intervals, and columns instruments. The last row's returns may be NaN: it has not happened yet."""

    own: ReturnSeries
    """Its ``ret`` is each interval's P&L over the gross exposure. Its slots and factors serve every instrument."""
    returns: Floats
    """Simple returns in the book's currency, with proxies in place of those that are missing."""
    exposures: Floats
    """In money, as held at each interval's origin."""
    log_ranges: Floats | None = None
    horizon: Horizon | None = None
    """Beyond one interval. Its ``ret`` is the P&L of holding each origin's positions, over their gross exposure."""
    nights: Floats | None = None
    """For an overnight horizon, each instrument's simple return across the night; NaN where it has no open."""


class Moments(NamedTuple):
    """Of the instruments that are held, at the last target."""

    mu: Floats
    sigma: Floats
    q: Floats

    @property
    def covariance(self) -> Floats:
        return correlations(self.q) * np.outer(self.sigma, self.sigma)


def weights_of(exposures: Floats) -> Floats:
    """Exposures over their gross sum; zeros for a book that holds nothing."""
    gross = gross_of(exposures)
    return exposures / np.where(gross > 0, gross, 1.0)[..., None]


def held_to_the_end(returns: Floats, horizon: Horizon) -> Floats:
    """Each instrument's simple return over each row's horizon; NaN until that has ended."""
    size = horizon.rows.size
    logs = np.vstack([np.log1p(returns[:size]), np.full((horizon.rows.max(), returns.shape[1]), np.nan)])
    edges = np.column_stack([np.arange(size), np.arange(size) + horizon.rows]).ravel()
    return np.expm1(np.column_stack([np.add.reduceat(column, edges)[::2] for column in logs.T]))


def gains(returns: Floats, weights: Floats) -> Floats:
    """Of each row. An unknown return makes it unknown only if the instrument is held."""
    return row_sums(np.where(weights != 0, returns * weights, 0.0))


def gross_of(exposures: Floats) -> Floats:
    return row_sums(np.abs(exposures))


def row_sums(values: Floats) -> Floats:
    """From left to right, so that neither another row nor a column of zeros changes a bit of a sum."""
    return np.cumsum(values, axis=-1)[..., -1] if values.shape[-1] else np.zeros(values.shape[:-1])


class BookWalk:
    """Margins and correlations are estimated on the plan's first window, and filtered on from there. The book's tail,
    and a model of its own history, are estimated at every block."""

    def __init__(self, model: BookModel, book: BookSeries, plan: Plan, tails: Tails) -> None:
        self.model, self.book, self.plan, self.tails = model, book, plan, tails
        self.whole = Block(plan.blocks[0].first, plan.blocks[0].start, plan.blocks[-1].stop)
        self._margins: dict[int, Margin] = {}
        self._dynamics: dict[bytes, tuple[Dynamics, Floats]] = {}

    def walk(self) -> Walk:
        """The long side, over the gross exposure."""
        spans = pairwise([*self._changes(), self.whole.stop])
        walks = [self.holding(weights_of(self.book.exposures[start]), start, stop) for start, stop in spans]
        forecasts, fits, parameters = (
            pl.concat([getattr(walk, name) for walk in walks], how="diagonal_relaxed")
            for name in ("forecasts", "fits", "parameters")
        )
        ret = pl.Series((self.book.horizon or self.book.own).ret[forecasts["index"].to_numpy()], nan_to_null=True)
        # Where a proxy stood in, the models' own target is not the P&L, and their pit is not its probability.
        forecasts = forecasts.with_columns(
            ret=ret, hit=-ret > pl.col("value_at_risk"), pit=pl.when((pl.col("ret") - ret).abs() < 1e-12).then("pit")
        )
        return Walk(forecasts, fits, parameters)

    def held_since(self) -> int:
        """The first of the plan's targets to have the last one's weights."""
        return self._changes()[-1]

    def _changes(self) -> list[int]:
        first = max(self.whole.start, self.plan.report_from)
        weights = weights_of(self.book.exposures[first : self.whole.stop])
        return [first, *(first + 1 + np.flatnonzero((weights[1:] != weights[:-1]).any(axis=1))).tolist()]

    def holding(self, weights: Floats, start: int, stop: int) -> Walk:
        if not self.model.correlation:
            return self.on_own_history(weights, start, stop)
        joint = self.correlated(weights, start, stop)[0]
        if not self.model.on_own_history:
            return joint
        own = self.on_own_history(weights, start, stop)
        forecasts = joint.forecasts.with_columns(
            *(pl.col(name) * (1 - OWN_WEIGHT) + own.forecasts[name] * OWN_WEIGHT for name in _SIZES),
            seasonal_factor=own.forecasts["seasonal_factor"],
            pit=pl.lit(None, pl.Float64),
            status=pl.when(pl.col("status") == CONVERGED).then(own.forecasts["status"]).otherwise("status"),
        )
        dynamics = joint.parameters.filter(pl.col("parameter").str.starts_with("dcc_"))
        return Walk(forecasts, own.fits, pl.concat([own.parameters, dynamics]).sort("index", maintain_order=True))

    def history(self, weights: Floats) -> Floats:
        """The returns that these weights would have had."""
        held = np.flatnonzero(weights)
        return row_sums(self.book.returns[:, held] * weights[held])

    def on_own_history(self, weights: Floats, start: int, stop: int) -> Walk:
        series = replace(self.book.own, ret=self.history(weights))
        return self._walked(self.model.spec, series, start, stop, [self._horizon(weights)])[0]

    def correlated(self, weights: Floats, start: int, stop: int) -> tuple[Walk, Moments]:
        """The book's tail is read from its returns over the σ that the margins and correlations give it."""
        held, rows = np.flatnonzero(weights), slice(self.whole.first, stop)
        margins, size = [self._margin(column) for column in held.tolist()], stop - self.whole.first
        mu, sigma = np.empty((2, size, held.size))
        for i, margin in enumerate(margins):
            mu[:, i], sigma[:, i] = margin.mu[:size], margin.sigma[:size]
        z = np.ascontiguousarray(_ratio(self.book.returns[rows, held] - mu, sigma).clip(-WILDEST, WILDEST))
        dynamics, target = self._fitted(held, z)
        variances, q = book_variances(z, sigma * weights[held], target, dynamics.a, dynamics.b)
        centre, spread = np.zeros((2, len(self.book.returns)))
        centre[rows], spread[rows] = row_sums(mu * weights[held]), np.sqrt(variances.clip(0))
        history = self.history(weights)
        residuals = _ratio(history - centre, spread)
        walk = self._walked(_tail_model(self.model.spec), ReturnSeries(residuals), start, stop, [None])[0]
        at = walk.forecasts["index"].to_numpy()
        scale, mean = pl.Series(spread[at]), pl.Series(centre[at])
        forecasts = walk.forecasts.with_columns(
            pl.col("value_at_risk", "expected_shortfall") * scale - mean, mu=mean, sigma=scale, ret=history[at]
        )
        if self.book.horizon:
            forecasts = self._stretched(forecasts, weights, start, stop)
        fits = walk.fits.with_columns(pl.lit(None, pl.Float64).alias(name) for name in ("loglik", "aic", "bic", "hqic"))
        fits = fits.with_columns(persistence=dynamics.a + dynamics.b)
        trouble = None if dynamics.converged else "correlation_not_converged"
        if trouble := trouble if all(margin.is_fitted for margin in margins) else "margin_not_fitted":
            fallback = "ewma" if trouble == "margin_not_fitted" else None
            forecasts = forecasts.with_columns(status=pl.lit(trouble))
            fits = fits.with_columns(status=pl.lit(trouble), fallback=pl.lit(fallback, pl.String))
        named = {"dcc_a": dynamics.a, "dcc_b": dynamics.b} if self.model.correlation == "dcc" else {}
        more = [fits.select("index", parameter=pl.lit(name), value=pl.lit(value)) for name, value in named.items()]
        parameters = pl.concat([walk.parameters, *more], how="diagonal").sort("index", maintain_order=True)
        return Walk(forecasts, fits, parameters), Moments(mu[-1], sigma[-1], q)

    def _stretched(self, forecasts: pl.DataFrame, weights: Floats, start: int, stop: int) -> pl.DataFrame:
        """To the horizon, by as much as the same model's VaR and ES grow on the book's own history."""
        series, horizons = replace(self.book.own, ret=self.history(weights)), [None, self._horizon(weights)]
        near, far = (walk.forecasts for walk in self._walked(self.model.spec, series, start, stop, horizons))

        def grown(name: str) -> pl.Expr:
            is_sound = (near[name] > 0) & (far[name] > 0)
            return pl.when(is_sound).then(pl.col(name) * far[name] / near[name]).otherwise(far[name])

        forecasts = forecasts.with_columns(
            *map(grown, ("value_at_risk", "expected_shortfall", "sigma")),
            *far.select("mu", "intervals"),
            pit=pl.lit(None, pl.Float64),
        )
        return forecasts.with_columns(pl.col("expected_shortfall").clip(pl.col("value_at_risk")))

    def _horizon(self, weights: Floats) -> Horizon | None:
        """A night is forecast from the window's nights, as these weights would have had them."""
        horizon, nights = self.book.horizon, self.book.nights
        return horizon if horizon is None or nights is None else replace(horizon, ret=gains(nights, weights))

    def _margin(self, column: int) -> Margin:
        if column not in self._margins:
            book = self.book
            ranges = None if book.log_ranges is None else np.ascontiguousarray(book.log_ranges[:, column])
            series = replace(book.own, ret=np.ascontiguousarray(book.returns[:, column]), log_range=ranges)
            self._margins[column] = fit_margin(self.model.spec, series, self.whole)
        return self._margins[column]

    def _fitted(self, held: Integers, z: Floats) -> tuple[Dynamics, Floats]:
        """Only on the instruments held, since one that is bought later must not bear on this forecast."""
        if (key := held.tobytes()) not in self._dynamics:
            window = z[: self.whole.start - self.whole.first]
            self._dynamics[key] = (
                fit_dcc(window) if self.model.correlation == "dcc" else Dynamics(),
                second_moments(window),
            )
        return self._dynamics[key]

    def _walked(
        self, spec: ModelSpec, series: ReturnSeries, start: int, stop: int, horizons: list[Horizon | None]
    ) -> list[Walk]:
        """The targets from ``start`` to before ``stop``. New positions are a new series, and so a new fit."""
        numbers = [i for i, block in enumerate(self.plan.blocks) if block.start < stop and block.stop > start]
        blocks = tuple(replace(self.plan.blocks[i], stop=min(self.plan.blocks[i].stop, stop)) for i in numbers)
        if series.factors is not None:
            series = replace(series, factors=series.factors[numbers[0] :])
        walks = walk_horizons(spec, series, [Plan(blocks, report_from=start)], self.tails, horizons)
        return [replace(walk, forecasts=walk.forecasts.filter(side="long")) for walk in walks]


def _ratio(values: Floats, scale: Floats) -> Floats:
    """Zero where there is no scale, as for a position and its exact opposite."""
    return np.divide(values, scale, out=np.zeros(values.shape), where=scale > 0)


def _tail_model(spec: ModelSpec) -> ModelSpec:
    return parse_model(
        {"fhs": "hs", "evt": "zero-flat-normal-evt"}.get(spec.tail or "", f"zero-flat-{spec.distribution}")
    )
