"""What positions are worth at each origin."""

from collections.abc import Callable, Collection
from datetime import date
from fractions import Fraction

import numpy as np
import polars as pl

from ...risk.arrays import Floats
from .holdings import Holdings
from .positions import ALWAYS

SMALLEST_SPLIT = 0.09
"""An adjustment of a price by less than this, in logarithms, is taken for a dividend unless it is listed as a split."""


def splits_of(returns: pl.DataFrame, bars: pl.DataFrame, listed: Collection[date], *, daily: bool) -> pl.DataFrame:
    """``session, ts, ratio``: where a return was adjusted, by a listed split or by the file's own adjusted close."""
    change = pl.col("adjustment")
    if daily:
        closes = bars.group_by("session").agg(pl.col("close").last())
        returns = returns.join(closes, on="session").join(closes, left_on="start_session", right_on="session")
        change = change.fill_null(pl.col("ret") - (pl.col("close") / pl.col("close_right")).log())
    found = returns.select("session", "ts", ratio=change).sort("ts")
    found = found.filter((pl.col("ratio").abs() > SMALLEST_SPLIT) | pl.col("session").is_in(list(listed))).drop_nulls()
    return found.with_columns(ratio=pl.Series([_round(ratio) for ratio in found["ratio"].exp()], dtype=pl.Float64))


def _round(ratio: float) -> float:
    """An adjusted close is rounded, and may allow for a dividend of the same day."""
    size = max(ratio, 1 / ratio)
    simple = float(Fraction(size).limit_denominator(4))
    return ratio if abs(simple / size - 1) > 0.01 else simple if ratio > 1 else 1 / simple


def position_values(
    holdings: Holdings,
    origins: pl.DataFrame,
    bars: Callable[[str], pl.DataFrame],
    splits: Callable[[str], pl.DataFrame],
) -> tuple[Floats, pl.DataFrame]:
    """By origin and symbol, NaN for a quantity with no price yet; and the last origin's, by symbol and group.

    ``origins`` has the ``ts`` of each, and the last session that had ``closed`` by then.
    """
    values, columns = np.zeros((origins.height, len(holdings.symbols))), {s: i for i, s in enumerate(holdings.symbols)}
    stamps, dates = origins["ts"].to_physical().to_numpy(), holdings.positions["date"].unique().sort()
    starts = origins["closed"].search_sorted(dates, "left").to_list()
    spans = dict(zip(dates, map(slice, starts, [*starts[1:], origins.height]), strict=True))

    def as_of(rows: pl.DataFrame, series: Floats, before: float) -> Floats:
        return np.append(before, series)[rows["ts"].to_physical().to_numpy().searchsorted(stamps, "right")]

    last = []
    for (symbol,), own in holdings.positions.partition_by("symbol", as_dict=True).items():
        if own["quantity"].count():
            found, worth = splits(symbol), np.ones(origins.height)
            days, grown = found["session"].to_list(), found["ratio"].cum_prod().to_numpy()
            for leg, sign in holdings.legs[symbol].items():
                worth *= as_of(prices := bars(leg), prices["close"].to_numpy(), np.nan) ** sign
            worth *= as_of(found, grown, 1.0)
        for day, _, group, value, quantity in own.rows():
            rows = spans[day]
            if quantity:
                passed = len(days) if day == ALWAYS else sum(split <= day for split in days)
                amount = quantity / (grown[passed - 1] if passed else 1.0) * worth[rows]
            else:
                amount = np.full(rows.stop - rows.start, value or 0.0)
            values[rows, columns[symbol]] += amount
            last += [(symbol, group, float(amount[-1]))] if rows.start < rows.stop == origins.height else []
    return values, pl.DataFrame(last, {"symbol": pl.String, "group": pl.String, "exposure": pl.Float64}, orient="row")
