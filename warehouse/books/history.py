"""A book's rows of ``aligned_returns``, as the arrays that its models read."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ...risk.arrays import Flags, Floats
from ..errors import TailhouseError

PROXIES = ("named", "peers", "simulated peers", "local currency")
_CLOCK = ("session", "slot", "ts", "intervals", "start_session")


class Valued(NamedTuple):
    exposures: Floats
    """At each origin. Before the book began, those that it began with."""
    held_after: date
    """Sessions up to this one came before the book began."""
    latest: pl.DataFrame
    """``symbol, group, exposure`` at the last origin."""


@dataclass(frozen=True)
class BookHistory:
    """A row for each of the clock's intervals and then for the one to come, and a column for each symbol ever held."""

    clock: pl.DataFrame
    """It has no row for the interval to come."""
    marked: Floats
    """Simple returns from one valuation to the next, which make the P&L."""
    log_returns: Floats
    """With proxies, as the models read them."""
    log_ranges: Floats
    gaps: Floats
    """Simple returns overnight; NaN where a price came with no open."""
    proxies: NDArray[np.int8]
    """Places in ``PROXIES``, or −1 for none."""
    is_stale: Flags
    """Whether the price at the origin was from before the valuation before it."""
    exposures: Floats
    held_after: date
    latest: pl.DataFrame

    @cached_property
    def returns(self) -> Floats:
        return np.expm1(self.log_returns)

    @cached_property
    def is_proxy(self) -> Flags:
        return self.proxies >= 0

    @cached_property
    def is_from_peers(self) -> Flags:
        """Those proxies that nobody chose."""
        return np.isin(self.proxies, [PROXIES.index("peers"), PROXIES.index("simulated peers")])

    @cached_property
    def is_unpriced(self) -> Flags:
        """Those proxies that stand in for the instrument itself, and not only for its exchange rate."""
        return self.is_proxy & (self.proxies < PROXIES.index("local currency"))


def clock_of(aligned: pl.DataFrame) -> pl.DataFrame:
    return aligned.filter(pl.col("ts").is_first_distinct()).select(_CLOCK)


def book_history(name: str, aligned: pl.DataFrame, symbols: list[str], valued: Valued) -> BookHistory:
    """A symbol that has no rows, as when they are out of date, has no returns."""
    clock = clock_of(aligned)
    aligned = aligned.with_columns(pl.col("symbol").cast(pl.Enum(symbols), strict=False)).drop_nulls("symbol")
    _require_proxies(name, aligned)
    cells = clock["ts"].search_sorted(aligned["ts"]).to_numpy(), aligned["symbol"].to_physical().to_numpy()

    def array(values: pl.Expr, coming: Any = np.nan) -> Any:
        filled = np.zeros((clock.height + 1, len(symbols)), type(coming))
        filled[cells], filled[-1] = aligned.select(values).to_series().to_numpy(), coming
        return filled

    kind = pl.col("proxy").cast(pl.Enum(PROXIES), strict=False).to_physical().fill_null(0)
    return BookHistory(
        clock,
        marked=np.expm1(array(pl.col("ret"))),
        log_returns=array(pl.col("model_ret").fill_null(0)),
        log_ranges=array(pl.col("log_range")),
        gaps=np.expm1(array(pl.when(pl.col("local_ret").is_null()).then(0).otherwise("gap"))),
        proxies=array(pl.when(pl.col("proxy").is_null()).then(-1).otherwise(kind), np.int8(-1)),
        is_stale=np.roll(array(pl.col("is_stale"), False), 1, axis=0),
        **valued._asdict(),
    )


def _require_proxies(name: str, aligned: pl.DataFrame) -> None:
    """A few valuations with no peer, as on others' holidays, do no harm. Many would make a position look riskless."""
    lacks = pl.col("model_ret").is_null()
    unpriced = aligned.filter(pl.col("proxy") != "local currency").group_by("symbol")
    found = unpriced.agg(pl.col("session").filter(lacks).min(), count=lacks.sum(), most=(pl.len() / 2).clip(20))
    for symbol, day, *_ in found.filter(pl.col("count") > pl.col("most")).sort("symbol").rows():
        raise TailhouseError(
            f"From {day}, {symbol} has no price, nor has anything else that {name} holds. Name a symbol to stand in "
            f'for it, with proxies = {{ "{symbol}" = "SYMBOL" }}.'
        )
