"""One plan of a book's forecasts. Each applies the positions held at its origin to the whole of its window."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import polars as pl

from ..arrays import Floats, Integers
from ..estimation.criteria import CRITERIA
from ..estimation.fit_status import CONVERGED
from ..forecasting.horizons.lookout import walk_horizons
from ..forecasting.horizons.targets import Horizon
from ..forecasting.record import Walk
from ..spec import ModelSpec, parse_model
from ..walk_inputs import Block, Plan, ReturnSeries, Tails
from . import BookModel
from .catching_up import catch_up
from .correlation import Dynamics, book_variances, correlations, fit_dcc, second_moments
from .margins import Estimates, Margin, MarginWindow
from .pnl import gains, over, row_sums, weights_of

WILDEST = 20.0
"""Correlations take a residual of more σ than this, such as a peg's break, as this many."""
GAUGE = 0.025
"""Over a horizon, the level at which the forecast from the instruments is set beside that from the book's history."""


@dataclass(frozen=True)
class BookSeries:
    """Rows are intervals, and columns instruments. The last row's returns may be NaN: it has not happened yet."""

    own: ReturnSeries
    """Its ``ret`` is each interval's P&L over the gross exposure. Its slots and factors serve every instrument."""
    log_returns: Floats
    """In the book's currency, with proxies in place of those that are missing."""
    exposures: Floats
    """In money, as held at each interval's origin."""
    log_ranges: Floats | None = None
    horizon: Horizon | None = None
    """Beyond one interval. Its ``ret`` is the P&L of holding each origin's positions, over their gross exposure."""
    nights: Floats | None = None
    """For an overnight horizon, each instrument's simple return across the night; NaN where it has no open."""

    @cached_property
    def returns(self) -> Floats:
        return np.expm1(self.log_returns)


class Moments(NamedTuple):
    """Of the instruments that are held, at the last target."""

    mu: Floats
    sigma: Floats
    q: Floats

    @property
    def covariance(self) -> Floats:
        return correlations(self.q) * np.outer(self.sigma, self.sigma)


class BookWalk:
    """Margins and correlations are estimated on the plan's first window, and filtered on from there. The book's tail,
    and a model of its own history, are estimated at every block."""

    def __init__(self, model: BookModel, book: BookSeries, plan: Plan, tails: Tails, known: Estimates) -> None:
        """Margins that are ``known`` are not estimated again, and the others are added to them."""
        self.model, self.book, self.plan, self.tails, self.known = model, book, plan, tails, known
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
        if self.model.correlation:
            return self.correlated(weights, start, stop)[0]
        return self._on_own_history(weights, start, stop, self.tails, self._horizon(weights))

    def correlated(self, weights: Floats, start: int, stop: int) -> tuple[Walk, Moments]:
        """The book's tail is read from its returns over the σ that the margins and correlations give it."""
        held, rows = np.flatnonzero(weights), slice(self.whole.first, stop)
        margins, size = [self._margin(column) for column in held.tolist()], stop - self.whole.first
        mu, sigma, activity = np.empty((3, size, held.size))
        for i, margin in enumerate(margins):
            mu[:, i], sigma[:, i], activity[:, i] = margin.mu[:size], margin.sigma[:size], margin.activity[:size]
        z = np.ascontiguousarray(over(self.book.log_returns[rows, held] - mu, sigma).clip(-WILDEST, WILDEST))
        (dynamics, target), risks = self._fitted(held, z), sigma * weights[held]
        variances, q = book_variances(z, risks, target, dynamics.a, dynamics.b)
        history, (centre, spread) = self._history(weights), np.zeros((2, len(self.book.log_returns)))
        centre[rows], spread[rows] = row_sums(mu * weights[held]), np.sqrt(variances.clip(0))
        if self.model.catches_up:
            n = self.whole.start - self.whole.first
            spread[rows] *= catch_up(over(history - centre, spread)[rows], over(activity, sigma), risks, n)
        tails = replace(self.tails, levels=(GAUGE,)) if self.book.horizon else self.tails
        residuals = ReturnSeries(over(history - centre, spread))
        walk = self._walked(_tail_model(self.model.spec), residuals, start, stop, tails)
        at = walk.forecasts["index"].to_numpy()
        scale, mean = pl.Series(spread[at]), pl.Series(centre[at])
        forecasts = walk.forecasts.with_columns(
            pl.col("value_at_risk", "expected_shortfall") * scale - mean, mu=mean, sigma=scale, ret=history[at]
        )
        if self.book.horizon:
            forecasts = self._stretched(forecasts, weights, start, stop, tails)
        return self._described(replace(walk, forecasts=forecasts), dynamics, margins), Moments(mu[-1], sigma[-1], q)

    def _described(self, walk: Walk, dynamics: Dynamics, margins: list[Margin]) -> Walk:
        """The tail's walk, with the dynamics among its estimates and a status that covers the margins."""
        fits = walk.fits.with_columns(pl.lit(None, pl.Float64).alias(name) for name in ("loglik", *CRITERIA))
        forecasts, fits = walk.forecasts, fits.with_columns(persistence=dynamics.a + dynamics.b)
        is_fitted = all(margin.is_fitted for margin in margins)
        if not (is_fitted and dynamics.converged):
            status = pl.lit("correlation_not_converged" if is_fitted else "margin_not_fitted")
            forecasts = forecasts.with_columns(status=status)
            fits = fits.with_columns(status=status, fallback=pl.lit(None if is_fitted else "ewma", pl.String))
        named = {"dcc_a": dynamics.a, "dcc_b": dynamics.b} if self.model.correlation == "dcc" else {}
        more = [fits.select("index", parameter=pl.lit(name), value=pl.lit(value)) for name, value in named.items()]
        parameters = pl.concat([walk.parameters, *more], how="diagonal").sort("index", maintain_order=True)
        return Walk(forecasts, fits, parameters)

    def _stretched(self, near: pl.DataFrame, weights: Floats, start: int, stop: int, gauge: Tails) -> pl.DataFrame:
        """The model's forecast for the horizon from the book's own history, scaled by how ``near``, the forecast of
        one interval from the instruments, compares with its own."""
        horizon = self._horizon(weights)
        assert horizon
        own = self._on_own_history(weights, start, stop, gauge).forecasts["value_at_risk"].to_numpy()
        ratio, scale = over(near["value_at_risk"].to_numpy(), own), np.ones(horizon.ret.size)
        scale[start:stop] = np.where(ratio > 0, ratio, 1.0)
        # A scaled forecast's pit is that of the outcome scaled back. Nights are also the window, and must stay.
        outcomes = horizon if horizon.is_overnight else replace(horizon, ret=horizon.ret / scale)
        far = self._on_own_history(weights, start, stop, self.tails, outcomes).forecasts
        at = far["index"].to_numpy()
        return far.with_columns(
            pl.col("value_at_risk", "expected_shortfall", "mu", "sigma") * pl.Series(scale[at]),
            ret=horizon.ret[at],
            pit=pl.when(not horizon.is_overnight).then("pit"),
            status=pl.when(pl.col("status") == CONVERGED).then(near["status"].gather(at - start)).otherwise("status"),
        )

    def _history(self, weights: Floats) -> Floats:
        """The returns that these weights would have had."""
        held = np.flatnonzero(weights)
        return row_sums(self.book.returns[:, held] * weights[held])

    def _on_own_history(
        self, weights: Floats, start: int, stop: int, tails: Tails, horizon: Horizon | None = None
    ) -> Walk:
        series = replace(self.book.own, ret=self._history(weights))
        return self._walked(self.model.spec, series, start, stop, tails, horizon)

    def _horizon(self, weights: Floats) -> Horizon | None:
        """A night is forecast from the window's nights, as these weights would have had them."""
        horizon, nights = self.book.horizon, self.book.nights
        return horizon if horizon is None or nights is None else replace(horizon, ret=gains(nights, weights))

    def _margin(self, column: int) -> Margin:
        if column not in self._margins:
            book = self.book
            ranges = None if book.log_ranges is None else np.ascontiguousarray(book.log_ranges[:, column])
            series = replace(book.own, ret=np.ascontiguousarray(book.log_returns[:, column]), log_range=ranges)
            self._margins[column] = MarginWindow(self.model.spec, series, self.whole).margin(self.known)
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
        self, spec: ModelSpec, series: ReturnSeries, start: int, stop: int, tails: Tails, horizon: Horizon | None = None
    ) -> Walk:
        """The targets from ``start`` to before ``stop``. New positions are a new series, and so a new fit."""
        numbers = [i for i, block in enumerate(self.plan.blocks) if block.start < stop and block.stop > start]
        blocks = tuple(replace(self.plan.blocks[i], stop=min(self.plan.blocks[i].stop, stop)) for i in numbers)
        if series.factors is not None:
            series = replace(series, factors=series.factors[numbers[0] :])
        [walk] = walk_horizons(spec, series, [Plan(blocks, report_from=start)], tails, [horizon])
        return replace(walk, forecasts=walk.forecasts.filter(side="long"))


def _tail_model(spec: ModelSpec) -> ModelSpec:
    return parse_model(
        {"fhs": "hs", "evt": "zero-flat-normal-evt"}.get(spec.tail or "", f"zero-flat-{spec.distribution}")
    )
