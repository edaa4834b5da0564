"""Forecasting each portfolio month by month: as a subject like any other, in money, and position by position."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from ...risk import portfolio
from ...risk.arrays import Floats, Integers
from ...risk.forecasting.horizons import OVERNIGHT
from ...risk.forecasting.horizons.targets import lacks_nights
from ...risk.models.own import attempted
from ...risk.portfolio.pnl import gains, gross_of, held_to_the_end, row_sums, weights_of
from ...risk.spec import OwnModelError, parse_model
from ...risk.walk_inputs import ReturnSeries
from ...warehouse.books.history import PROXIES, BookHistory
from ...warehouse.engine.step import Destination, FanOut, Job, Step, by_month
from ...warehouse.engine.subjects.portfolio import PortfolioSubject
from ...warehouse.engine.subjects.subject import Subject
from ...warehouse.engine.subjects.timeline import timeline
from ...warehouse.storage.digests import bytes_digest, digest, fingerprint
from .fits import Fits, write_walk
from .monthly_walks import MonthlyWalks, MonthPlan
from .study_horizons import StudyHorizon, study_horizon

if TYPE_CHECKING:
    from ...risk.forecasting.record import Walk
    from ...risk.portfolio.margins import Estimates

MONTHS_AT_ONCE = 12
"""Each month carries its window of every instrument, so few are sent to the workers together."""
CAUSES = 10
"""How many positions are named for a breach."""
_OWN = ("portfolio_forecasts", "next_portfolio_forecasts", "risk_contributions", "group_contributions", "breach_causes")


class BookWalks(MonthlyWalks):
    subject: PortfolioSubject

    @cached_property
    def history(self) -> BookHistory:
        return self.subject.history(self.study.frequency)

    @cached_property
    def first_row(self) -> int:
        """The history's row of the timeline's first, as a study's ``start`` may cut it."""
        return self.history.clock["ts"].search_sorted(self.observations["ts"][0])

    def rows(self, first: int, stop: int) -> slice:
        return slice(self.first_row + first, self.first_row + stop)

    @cached_property
    def _sums(self) -> StudyHorizon | None:
        return study_horizon(self.subject, self.name, self.line)

    @cached_property
    def outcomes(self) -> Floats:
        """Each instrument's simple return from each origin of the timeline to the end of its horizon."""
        if self.study.horizon == OVERNIGHT:
            return self.history.gaps[self.rows(0, self.observations.height)]
        marked = self.history.marked[self.rows(0, self.observations.height)]
        return held_to_the_end(marked, self._sums.arrays) if self._sums else marked

    @cached_property
    def horizon(self) -> StudyHorizon | None:
        """The positions of the origin are held to its end, whatever the book goes on to trade."""
        if not self._sums:
            return None
        weights = weights_of(self.history.exposures[self.rows(0, self.observations.height)])
        ret = np.where(np.isnan(self._sums.arrays.ret), np.nan, gains(self.outcomes, weights))
        obstacle = self._without_opens() if self.study.horizon == OVERNIGHT else None
        return StudyHorizon(replace(self._sums.arrays, ret=ret), self._sums.about, obstacle or self._sums.obstacle)

    @cached_property
    def nights(self) -> Floats | None:
        """Where an instrument has no price, its proxy's whole day stands in for the night."""
        history = self.history
        return np.where(history.is_unpriced, history.returns, history.gaps) if self.study.horizon == OVERNIGHT else None

    def _without_opens(self) -> str | None:
        """One position with no real opens would be riskless, though the book's nights as a whole looked sound."""
        history, rows = self.history, self.rows(0, self.observations.height)
        first, start = (self.line.targets[name].to_numpy() for name in ("first", "start"))
        assert self.nights is not None
        for column, symbol in enumerate(self.subject.holdings.symbols):
            lacking = lacks_nights(self.nights[rows, column], history.returns[rows, column], first, start)
            if history.exposures[rows][start[lacking], column].any():
                return (
                    f"The study {self.name!r} cannot run on {self.subject.name}: most opens of {symbol} in a window "
                    "are missing or are just the close before. Load prices with real opens, or start the study later."
                )
        return None

    def digests(self) -> dict[str, str]:
        """Only what a month holds counts, so that buying something new leaves the earlier ones alone."""
        history, found, symbols = self.history, super().digests(), np.array(self.subject.holdings.symbols)
        for label, month in self.months.items():
            window, targets = self.rows(month.first, month.stop), self.rows(month.report_from, month.stop)
            held = np.flatnonzero(history.exposures[targets].any(axis=0))
            arrays: list[np.ndarray] = [history.proxies[window, held]]
            arrays += [values[window, held] for values in (history.log_returns, history.log_ranges)]
            arrays += [values[targets, held] for values in (history.exposures, history.is_stale)]
            arrays.append(self.outcomes[month.report_from : month.stop, held])
            arrays += [] if self.nights is None else [self.nights[window, held]]
            is_last = targets.stop == len(history.exposures)
            labels = (history.latest.rows(), self.subject.portfolio.proxies) if is_last else None
            about = fingerprint(symbols[held].tolist(), labels, self.subject.portfolio.currency)
            found[label] = digest(found[label], about, *(bytes_digest(values.tobytes()) for values in arrays))
        return found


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
        for name, study in subject.studies.items():
            shared: dict[str, tuple[BookWalks, dict[str, str]]] = {}
            for model in () if timeline(subject, name).is_short else study.models:
                if (method := study.seasonality_of(model)) not in shared:
                    walks = BookWalks(subject, name, method)
                    shared[method] = walks, walks.digests()
                (walks, months), code = shared[method], digest(self.code, study.spec(model).version)[:8]
                spans = {month: code + given for month, given in months.items()}
                yield Job(subject, {"study": name, "model": model}, spans, walks)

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
                _write_money(output, job, walk, parts, month)
            output.done(job)


def _task(walks: BookWalks, model: portfolio.BookModel, month: str, known: "Estimates") -> Any:
    from ...risk.portfolio.aggregation import BookSeries
    from ...risk.portfolio.contributions import walk_and_explain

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


def _write_money(output: Destination, job: Job, walk: "Walk", parts: pl.DataFrame | None, month: str) -> None:
    walks: BookWalks = job.work
    history, plan, book = walks.history, walks.months[month], walks.subject
    at = walk.forecasts["index"].to_numpy() + plan.first
    rows, observed = at + walks.first_row, walks.observations[at]
    exposures, shares = history.exposures[rows], np.abs(weights_of(history.exposures[rows]))
    proxied = np.cumsum(history.is_proxy[walks.rows(plan.first, plan.stop)], axis=0)[at - plan.first - 1]
    made = walk.forecasts.with_columns(
        *observed.select("session", "origin_ts", is_next=pl.col("ret").is_null()),
        target_ts=walks.horizon.about["target_ts"].gather(at) if walks.horizon else observed["ts"],
        gross=gross_of(exposures),
        net=row_sums(exposures),
        stale_share=row_sums(shares * history.is_stale[rows]),
        proxy_share=row_sums(shares * proxied) / (at - plan.first),
        row=at,
    ).with_columns(
        pl.col("value_at_risk", "expected_shortfall") * pl.col("gross"),
        pnl=pl.col("ret") * pl.col("gross"),
        portfolio=pl.lit(book.name),
        currency=pl.lit(book.portfolio.currency, pl.String),
    )
    output.add("portfolio_forecasts", made.drop_nulls("ret"), [job], by_month("session"))
    for breach in made.filter("hit").iter_slices(1):
        causes = _causes(walks, breach["row"][0])
        when = breach.select(
            pl.col("portfolio", "session", "origin_ts", "target_ts", "level").gather([0] * len(causes))
        )
        output.add("breach_causes", when.hstack(causes), [job], by_month("session"))
    if parts is None:
        return
    coming = made.filter("is_next").with_columns(month=pl.lit(month))
    alone = {level: own["standalone_var"].sum() for (level,), own in parts.partition_by("level", as_dict=True).items()}
    apart = pl.Series([alone.get(level, 0.0) for level in coming["level"]], dtype=pl.Float64)
    coming = coming.with_columns(diversification=apart - pl.col("value_at_risk"))
    output.add("next_portfolio_forecasts", coming, [job], pl.col("month"))
    columns: Integers = parts["column"].to_numpy()
    parts = parts.with_columns(
        symbol=pl.Series(book.holdings.symbols).gather(columns),
        is_stale=history.is_stale[-1, columns],
        proxy=pl.Series([_proxies(walks, plan, column) for column in columns.tolist()], dtype=pl.String),
        proxy_share=proxied[-1, columns] / (at[-1] - plan.first),
    )
    about = [pl.lit(coming[name]).first() for name in ("portfolio", "origin_ts", "month")]
    parts = parts.with_columns(about)
    output.add("risk_contributions", parts, [job], pl.col("month"))
    if history.latest["group"].count():
        output.add("group_contributions", _by_group(history.latest, parts).with_columns(about), [job], pl.col("month"))


def _proxies(walks: BookWalks, plan: MonthPlan, column: int) -> str | None:
    """All that stand in for a position in the month's windows."""
    book, kinds = walks.subject, walks.history.proxies[walks.rows(plan.first, plan.stop), column]
    names = (book.portfolio.proxies.get(book.holdings.symbols[column], ""), *PROXIES[1:])
    return ", ".join(names[kind] for kind in np.unique(kinds[kinds >= 0])) or None


def _causes(walks: BookWalks, row: int) -> pl.DataFrame:
    symbols, exposures = walks.subject.holdings.symbols, walks.history.exposures[walks.first_row + row]
    pnl = exposures * walks.outcomes[row]
    worst = np.argsort(pnl, kind="stable")[: min(CAUSES, np.count_nonzero(pnl < 0))]
    columns = {"symbol": pl.Series(symbols).gather(worst), "rank": 1 + np.arange(worst.size), "pnl": pnl[worst]}
    return pl.DataFrame({**columns, "exposure": exposures[worst]})


def _by_group(latest: pl.DataFrame, parts: pl.DataFrame) -> pl.DataFrame:
    """Lots of one symbol that cancel each other have no marginal risk, and add none to their groups."""
    lots = latest.with_columns(pl.col("group").fill_null("ungrouped")).join(parts.select("level").unique(), how="cross")
    lots = lots.join(parts.drop("exposure"), on=["symbol", "level"], how="left").sort("symbol", "exposure")
    sums = lots.group_by("level", group_name="group").agg(
        pl.col("exposure").sum(),
        value_at_risk=(pl.col("exposure") * pl.col("marginal_var")).sum(),
        expected_shortfall=pl.when(parts["marginal_es"].count() > 0).then(
            (pl.col("exposure") * pl.col("marginal_es")).sum()
        ),
    )
    return sums.sort("level", "group_name")
