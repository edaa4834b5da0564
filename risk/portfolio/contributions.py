"""Where a forecast's risk comes from. VaR and ES grow in proportion to the book, so by Euler's theorem each is the sum
over positions of the exposure times the change for one more unit of it."""

from typing import NamedTuple

import numpy as np
import polars as pl

from ..arrays import Floats
from ..forecasting.record import Walk
from ..spec import DEFAULT_DECAY
from ..walk_inputs import Plan, Tails
from . import BookModel
from .aggregation import BookSeries, BookWalk
from .margins import Estimates
from .pnl import weights_of

MEASURES = ("value_at_risk", "expected_shortfall")


class Explained(NamedTuple):
    walk: Walk
    contributions: pl.DataFrame | None
    """To the last forecast, if that is of an interval still to come."""
    known: Estimates


def walk_and_explain(model: BookModel, book: BookSeries, plan: Plan, tails: Tails, known: Estimates) -> Explained:
    walker = BookWalk(model, book, plan, tails, known)
    is_to_come = np.isnan(book.own.ret[walker.whole.stop - 1])
    return Explained(walker.walk(), contributions(walker) if is_to_come else None, known)


def contributions(walker: BookWalk) -> pl.DataFrame:
    """For the plan's last target, in money: a row for each level and ``column`` that is held."""
    exposures, levels = walker.book.exposures[walker.whole.stop - 1], walker.tails.levels
    weights, held = weights_of(exposures), np.flatnonzero(exposures)
    # By level, measure and position.
    marginal = _marginals(walker, weights) if held.size else np.empty((len(levels), 2, 0))
    alone = np.array([_alone(walker, column, exposures[column]) for column in held.tolist()]).reshape(-1, len(levels))
    return pl.DataFrame(
        {
            "level": np.repeat(levels, held.size),
            "column": np.tile(held, len(levels)),
            "exposure": np.tile(exposures[held], len(levels)),
            **{name: (marginal[:, at] * exposures[held]).ravel() for at, name in enumerate(MEASURES)},
            "marginal_var": marginal[:, 0].ravel(),
            "marginal_es": marginal[:, 1].ravel(),
            "standalone_var": alone.T.ravel(),
        },
        nan_to_null=True,
    )


def _sizes(walk: Walk) -> Floats:
    """The last target's VaR and ES, by level."""
    return walk.forecasts.filter(pl.col("index") == pl.col("index").max()).select(MEASURES).to_numpy()


def _alone(walker: BookWalk, column: int, exposure: float) -> Floats:
    weights, stop = np.zeros(walker.book.exposures.shape[1]), walker.whole.stop
    weights[column] = np.sign(exposure)
    return abs(exposure) * _sizes(walker.holding(weights, stop - 1, stop))[:, 0]


def _marginals(walker: BookWalk, weights: Floats) -> Floats:
    held, start, stop = np.flatnonzero(weights), walker.held_since(), walker.whole.stop
    own, book = weights[held], walker.book
    if walker.model.correlation:
        walk, moments = walker.correlated(weights, start, stop)
        return _by_covariance(_sizes(walk), own, moments.mu, (moments.covariance * own).sum(axis=1))
    sizes, block = _sizes(walker.holding(weights, start, stop)), walker.plan.blocks[-1]
    if walker.model.spec.variance == "flat":
        past = (book.returns if book.nights is None else book.nights)[block.first : block.start, held]
        past = past[~np.isnan(past).any(axis=1)][-(walker.tails.window or 0) :]
        return _by_scenarios(sizes, own, past, walker.tails.levels)
    past = book.returns[block.first : stop - 1, held]
    recent = (past * own).sum(axis=1) * (walker.model.spec.decay or DEFAULT_DECAY) ** np.arange(len(past))[::-1]
    return _by_covariance(sizes, own, np.zeros(held.size), (past * recent[:, None]).sum(axis=0))


def _by_covariance(sizes: Floats, weights: Floats, mu: Floats, with_book: Floats) -> Floats:
    """An instrument's expected loss, given the book's, is its beta times the book's unexpected loss, less its mean."""
    return (sizes + (weights * mu).sum())[:, :, None] * _shares(with_book, weights) - mu


def _by_scenarios(sizes: Floats, weights: Floats, past: Floats, levels: tuple[float, ...]) -> Floats:
    """For ES, the mean loss where the book was beyond VaR. For VaR, that about its rank, by a triangular kernel."""
    losses, ranks = -past[np.argsort((past * weights).sum(axis=1), kind="stable")], np.arange(len(past))
    shares = []
    for rank in (level * (len(past) - 1) for level in levels):
        kernels = (1 - np.abs(ranks - rank) / (rank + 1)).clip(0), ranks <= rank + 1e-9
        shares.append([_shares((losses * kernel[:, None]).sum(axis=0), weights) for kernel in kernels])
    return sizes[:, :, None] * np.array(shares)


def _shares(amounts: Floats, weights: Floats) -> Floats:
    """Scaled so that their weighted sum is 1. Where they cancel altogether, the gross exposure is shared out."""
    total = (amounts * weights).sum()
    return amounts / total if abs(total) > 1e-12 * np.abs(amounts * weights).sum() else np.sign(weights)
