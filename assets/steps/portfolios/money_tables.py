"""A book's forecasts in money, with their contributions and the causes of their breaches."""

from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from ....risk.arrays import Integers
from ....risk.portfolio.pnl import gross_of, row_sums, weights_of
from ....warehouse.books.history import PROXIES
from ....warehouse.engine.step import Destination, Job, by_month
from ..monthly_walks import MonthPlan
from .book_walks import BookWalks

if TYPE_CHECKING:
    from ....risk.forecasting.record import Walk

CAUSES = 10
"""How many positions are named for a breach."""


def write_money(output: Destination, job: Job, walk: "Walk", parts: pl.DataFrame | None, month: str) -> None:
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
