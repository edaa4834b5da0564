"""One bar at a false price, such as pounds among pence, shows as a large move that the next one reverses."""

from math import log1p

import polars as pl

_LEFT_OVER = 0.2
"""The share of the move that may remain after the reversal."""


def reverses(move: pl.Expr, before: pl.Expr, least: pl.Expr | float) -> pl.Expr:
    """Whether a log move undoes the one before, which was at least this large."""
    return ((before.abs() >= least) & ((move + before).abs() <= _LEFT_OVER * before.abs())).fill_null(False)


def mark_spikes(size: float | None, intraday: bool) -> pl.Expr:
    """For rows of ``returns``: null, or how many further returns it takes to know that this one is false."""
    if size is None:
        return pl.lit(None, pl.Int8)
    # A false bar at the edge of a stretch has one of its two moves in a gap, which is not forecast.
    ret, least = pl.col("ret"), log1p(size)
    gap = pl.coalesce("gap", "break_gap") if intraday else pl.lit(None, pl.Float64)
    before = pl.coalesce(gap, (ret + gap.fill_null(0)).shift())
    undoes, undone_by_gap = reverses(ret, before, least), reverses(gap, ret.shift(), least)
    # After a spike and its reversal, a second spike is no reversal of that reversal.
    undoes &= (undoes.cum_sum() - pl.when(~undoes).then(undoes.cum_sum()).forward_fill().fill_null(0)) % 2 == 1
    found_next = ((undoes & gap.is_null()) | undone_by_gap).shift(-1, fill_value=False)
    return pl.when(undoes).then(0).when(found_next).then(1).cast(pl.Int8)
