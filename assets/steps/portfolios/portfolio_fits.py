"""Forecasting each portfolio month by month: as a subject like any other, in money, and position by position."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import polars as pl

from ....risk import portfolio
from ....risk.models.own import attempted
from ....risk.portfolio.pnl import gross_of
from ....risk.spec import OwnModelError, parse_model
from ....risk.walk_inputs import ReturnSeries
from ....warehouse.engine.step import Destination, FanOut, Job, Step
from ....warehouse.engine.subjects.subject import Subject
from ....warehouse.storage.digests import fingerprint
from ..fits import Fits, walk_jobs, write_walk
from .book_walks import BookWalks
from .money_tables import write_money

if TYPE_CHECKING:
    from ....risk.forecasting.record import Walk
    from ....risk.portfolio.margins import Estimates

MONTHS_AT_ONCE = 12
"""Each month carries its window of every instrument, so few are sent to the workers together."""
_OWN = ("portfolio_forecasts", "next_portfolio_forecasts", "risk_contributions", "group_contributions", "breach_causes")


class PortfolioFits(Step):
    name, group, version = "portfolio_fits", "portfolios", 1
    tables = (*_OWN, *(table for table in Fits.tables if table != "event_forecasts"))
    inputs = ("aligned_returns", "returns", "seasonal_volatility")

    @property
    def assets(self) -> dict[str, str]:
        return {table: table for table in _OWN}

    @cached_property
    def code(self) -> str:
        """A book's tail is read by these models, whichever its instruments have."""
        tails = [parse_model(name).version for name in ("hs", "zero-flat-normal-evt")]
        return fingerprint(super().code, Fits.version, portfolio.VERSION, tails)

    def applies(self, subject: Subject) -> bool:
        return subject.is_book

    def months_for(self, subject: Subject, asked: frozenset[str]) -> frozenset[str]:
        return Fits().months_for(subject, asked)

    def jobs(self, subject: Subject) -> Iterable[Job]:
        return walk_jobs(subject, self.code, BookWalks)

    def build(self, jobs: Sequence[Job], output: Destination, fan_out: FanOut) -> None:
        from .portfolio_margins import known_margins

        for job in jobs:
            walks: BookWalks = job.work
            if walks.horizon and walks.horizon.obstacle:
                output.fail(job, walks.horizon.obstacle)
                continue
            months, made = list(job.spans), list[Any]()
            model = portfolio.book_model(job.variant["model"], walks.study.spec(job.variant["model"]))
            known = known_margins(walks, model, months)
            for some in (months[at : at + MONTHS_AT_ONCE] for at in range(0, len(months), MONTHS_AT_ONCE)):
                seconds = len(some) * (0.01 + 0.002 * len(walks.subject.holdings.symbols))
                made += fan_out([_task(walks, model, month, known[month]) for month in some], seconds)
            if failure := next((result for result in made if isinstance(result, OwnModelError)), None):
                output.fail(job, f"{failure} So {job.variant['model']!r} is left out of {job.variant['study']!r}.")
                continue
            for month, (walk, parts, estimates) in zip(months, made, strict=True):
                known[month] |= estimates  # A worker added to a copy.
                write_walk(output, job, _with_position(walks, walk), walks.months[month].first)
                write_money(output, job, walk, parts, month)
            output.done(job)


def _task(walks: BookWalks, model: portfolio.BookModel, month: str, known: "Estimates") -> Any:
    from ....risk.portfolio.aggregation import BookSeries
    from ....risk.portfolio.contributions import walk_and_explain

    stage, history = walks.stage([month]), walks.history
    assert isinstance(stage.series, ReturnSeries)
    rows = walks.rows(stage.offset, stage.offset + len(stage.series.ret))
    ahead = walks.horizon.arrays.between(stage.offset, stage.offset + len(stage.series.ret)) if walks.horizon else None
    own = replace(stage.series, log_range=None)
    book = BookSeries(own, history.log_returns[rows], history.exposures[rows], history.log_ranges[rows], ahead)
    book = book if walks.nights is None else replace(book, nights=walks.nights[rows])
    return partial(attempted, walk_and_explain, model, book, stage.plans[0], walks.tails, known)


def _with_position(walks: BookWalks, walk: "Walk") -> "Walk":
    """For ``next_forecasts``, where a book's position is its gross exposure."""
    gross = float(gross_of(walks.history.exposures[-1]))
    money = (pl.col("value_at_risk", "expected_shortfall") * gross).name.suffix("_money")
    return replace(walk, forecasts=walk.forecasts.with_columns(money, position=gross))
