"""A portfolio's own returns, and its positions through past crises."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date

import numpy as np
import polars as pl

from ....risk.arrays import Floats
from ....risk.forecasting.horizons import OVERNIGHT
from ....risk.portfolio.pnl import gains, row_sums, weights_of
from ....risk.portfolio.stress import STRESSED_SESSIONS, held_through, stressed_tail, worst_days
from ....warehouse.books.history import BookHistory
from ....warehouse.engine.step import Destination, FanOut, Job, Step, by_month
from ....warehouse.engine.subjects.portfolio import PortfolioSubject
from ....warehouse.engine.subjects.subject import Subject
from ....warehouse.market.sessions import month_of
from ....warehouse.settings.portfolios import OWN_SCENARIOS
from ....warehouse.storage.digests import bytes_digest, digest, fingerprint

WORST_DAYS = 5


class PortfolioReturns(Step):
    name, group, version = "portfolio_returns", "portfolios", 1
    description = "Each portfolio's P&L over its gross exposure, as its rows of returns."
    tables, inputs = ("returns",), ("aligned_returns",)

    def applies(self, subject: Subject) -> bool:
        return subject.is_book

    def jobs(self, subject: Subject) -> Iterable[Job]:
        assert isinstance(subject, PortfolioSubject)
        for frequency in subject.frequencies:
            history = subject.history(frequency)
            rows = history.clock.with_columns(ret=row_sums(history.marked * weights_of(history.exposures))[:-1])
            if frequency == "1d" and any(study.horizon == OVERNIGHT for study in subject.studies.values()):
                nights = gains(history.gaps, weights_of(history.exposures))[:-1]
                rows = rows.with_columns(gap=pl.Series(nights, nan_to_null=True))
            months = rows.select(month_of("session").alias("month"), hashes=rows.hash_rows())
            spans = {
                str(month): digest(self.code, bytes_digest(own["hashes"].to_numpy().tobytes()))
                for (month,), own in months.partition_by("month", as_dict=True).items()
            }
            yield Job(subject, {"frequency": frequency}, spans, rows)

    def build(self, jobs: Sequence[Job], output: Destination, fan_out: FanOut) -> None:
        for job in jobs:
            output.add("returns", job.work, [job], by_month("session"))
            output.done(job)


class StressResults(Step):
    name, group, version = "stress_results", "portfolios", 2
    tables, inputs = ("stress_results",), ("aligned_returns",)

    def applies(self, subject: Subject) -> bool:
        return subject.is_book

    def jobs(self, subject: Subject) -> Iterable[Job]:
        assert isinstance(subject, PortfolioSubject)
        history = subject.history("1d")
        arrays = history.marked, history.returns, history.proxies, history.exposures[-1]
        given = [bytes_digest(values.tobytes()) for values in (*arrays, history.clock["session"].to_numpy())]
        settings = subject.portfolio.stress, subject.portfolio.currency, subject.holdings.symbols
        yield Job(subject, {}, {"": fingerprint(self.code, given, settings)})

    def build(self, jobs: Sequence[Job], output: Destination, fan_out: FanOut) -> None:
        for job in jobs:
            book = job.subject
            assert isinstance(book, PortfolioSubject)
            history = book.history("1d")
            held = np.flatnonzero(history.exposures[-1])
            about = pl.DataFrame({"symbol": book.holdings.symbols, "exposure": history.exposures[-1]})[held]
            for scenario, first, last, pnl, proxied in _scenarios(history, book.portfolio.stress):
                rows = about.with_columns(
                    pl.Series("pnl", pnl[held], nan_to_null=True),
                    pl.Series("proxy_share", proxied[held], nan_to_null=True),
                    portfolio=pl.lit(book.name),
                    scenario=pl.lit(scenario),
                    from_session=first,
                    to_session=last,
                    currency=pl.lit(book.portfolio.currency, pl.String),
                )
                output.add("stress_results", rows, [job])
            output.done(job)


def _scenarios(
    history: BookHistory, named: dict[str, tuple[date, date]]
) -> Iterator[tuple[str, date, date, Floats, Floats]]:
    """Each one's name, the closes that it runs between, and by instrument its P&L and the share of it on a proxy."""
    days, starts, exposures = history.clock["session"], history.clock["start_session"], history.exposures[-1]
    returns, is_proxy = history.returns[:-1], history.is_proxy[:-1]
    for name, (start, end) in named.items():
        first, stop = days.search_sorted(start, "right" if start < end else "left"), days.search_sorted(end, "right")
        if start < starts[0] or end > days[-1] or first == stop:
            yield name, start, end, exposures * np.nan, exposures * np.nan
            continue
        # With a price at both ends, the true move is known whatever pauses lay between.
        is_known = ~is_proxy[max(first - 1, 0)] & ~is_proxy[stop - 1]
        moves = np.where(is_known, history.marked[first:stop], returns[first:stop])
        proxied = np.where(is_known, 0.0, is_proxy[first:stop].mean(axis=0))
        yield name, starts[first], days[stop - 1], held_through(moves, exposures), proxied
    # A bond fund that began late would otherwise have the book's worst day, in a bank's returns.
    is_real = ~history.is_from_peers[:-1]
    for rank, row in enumerate(worst_days(returns, exposures, is_real, WORST_DAYS).tolist(), 1):
        yield f"{OWN_SCENARIOS}day {rank}", starts[row], days[row], exposures * returns[row], 1.0 * is_proxy[row]
    if len(returns) >= STRESSED_SESSIONS:
        first, tail = stressed_tail(returns, exposures, is_real)
        name, last = f"{OWN_SCENARIOS}{STRESSED_SESSIONS} sessions, 97.5% ES", days[first + STRESSED_SESSIONS - 1]
        yield name, starts[first], last, exposures * returns[tail].mean(axis=0), is_proxy[tail].mean(axis=0)
