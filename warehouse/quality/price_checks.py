"""Checks of the prices: splits, jumps, prices that stand still, and adjusted closes in only some rows."""

from collections.abc import Iterator
from math import log, prod

import polars as pl

from ..readers.load_options import DAY_NS
from ..settings.study import DAY
from .findings import Evidence, Finding, day_of, moment

_SPLITS = [(3, 2), (5, 2), *((shares, 1) for shares in (*range(2, 11), 12, 15, 20, 25, 30, 40, 50))]
_JUMP = log(1.4)
_TOLERANCE = 0.08
"""How far the day's own move can take a jump from the split's ratio, in logarithms."""
_STALE_BARS = 5
_STALE_NS = DAY_NS // 12


def check_prices(evidence: Evidence) -> Iterator[Finding]:
    priced = evidence.in_session().drop_nulls("last")
    yield from _jumps(evidence, priced)
    yield from _stale(evidence, priced)
    if not evidence.intraday and 0 < priced["adjusted"].null_count() < len(priced):
        bare = priced.filter(pl.col("adjusted").is_null())
        detail = (
            f"{len(bare):,} bars have no adjusted close and the others have one, so only some returns allow for "
            "dividends and splits. Load the whole history from one source."
        )
        yield evidence.finding("partly_adjusted", "warning", bare, len(bare), detail)


def _jumps(evidence: Evidence, buckets: pl.DataFrame) -> Iterator[Finding]:
    """From one day's end to the next day's start. Medians keep one bad tick from looking like a split."""
    if evidence.intraday:
        days = buckets.group_by("day", maintain_order=True).agg(
            pl.col("first_ns").first(),
            start=pl.col("last").head(3).median(),
            end=pl.col("last").tail(3).median(),
        )
    else:
        days = buckets.with_columns(start="last", end="last")
    adjusted = pl.col("adjusted").shift() / pl.col("adjusted") if not evidence.intraday else pl.lit(None, pl.Float64)
    steps = days.select(
        "day",
        "first_ns",
        before=pl.col("day").shift(),
        ratio=pl.coalesce(adjusted, pl.col("end").shift() / pl.col("start")),
        is_adjusted=adjusted.is_not_null(),
    ).drop_nulls()
    splits = {(when - day_of(0)).days: shares for when, shares in evidence.instrument.splits.items()}
    listed = pl.any_horizontal(False, *((pl.col("before") < day) & (pl.col("day") >= day) for day in splits))
    for day, at, before, ratio, is_adjusted in steps.filter(listed | (pl.col("ratio").log().abs() > _JUMP)).rows():
        shares = 1 if is_adjusted else prod(shares for when, shares in splits.items() if before < when <= day)
        left = abs(log(ratio / shares))
        move = f"The price in the {evidence.kind} moves by {1 / ratio - 1:+.0%} on {day_of(day)}"
        if shares != 1 and left > max(abs(log(shares)) / 2, _TOLERANCE):
            detail = (
                f"{move}, which does not fit the split of {shares:g} in the settings. If these prices are already "
                "adjusted, remove that split; otherwise correct its date or ratio."
            )
            yield Finding("split_mismatch", "error", moment(at), moment(at), 1, detail)
        elif shares == 1 and left > _JUMP and (day - before < 10 or left > log(5)):
            yield _unexplained(evidence, move, ratio, day, at, is_adjusted)


def _unexplained(evidence: Evidence, move: str, ratio: float, day: int, at: int, is_adjusted: bool) -> Finding:
    both_ways = [*_SPLITS, *(split[::-1] for split in _SPLITS)]
    new, old = min(both_ways, key=lambda split: abs(log(ratio * split[1] / split[0])))
    if is_adjusted or abs(log(ratio * old / new)) > _TOLERANCE or (evidence.bar_seconds or 0) > DAY:
        detail = f"{move}. Check that it is real, and that the files share one unit and one adjustment."
        return Finding("price_jump", "warning", moment(at), moment(at), 1, detail)
    detail = (
        f"{move}, like an unadjusted {new}:{old} split. If it was one, add splits = {{ {day_of(day)} = "
        f"{new / old:.6g} }} to the instrument in tailhouse.toml, and daily returns will allow for it."
    )
    return Finding("possible_split", "warning", moment(at), moment(at), 1, detail)


def _stale(evidence: Evidence, buckets: pl.DataFrame) -> Iterator[Finding]:
    if not evidence.intraday and not (buckets["last"].rle().struct.field("len") >= _STALE_BARS).any():
        return
    flat = pl.when(pl.col("low") == pl.col("high")).then("last")
    run = pl.struct(flat, pl.col("day") if evidence.intraday else pl.lit(0)).rle_id()
    runs = (
        buckets.with_columns(run=run)
        .filter(flat.is_not_null())
        .group_by("run", maintain_order=True)
        .agg(pl.col("day", "first_ns", "last").first(), pl.col("last_ns").last(), pl.col("n").sum())
        .filter(pl.col("n") >= _STALE_BARS, pl.col("last_ns") - pl.col("first_ns") >= _STALE_NS)
    )
    for _, day, first_ns, price, last_ns, n in runs.rows():
        detail = (
            f"The price stays at {price:.10g} for {n:,} {evidence.kind} in a row from {day_of(day)}. If the feed had "
            "stopped, these zero returns will understate risk; remove them from the file."
        )
        yield Finding("stale_prices", "warning", moment(first_ns), moment(last_ns), n, detail)
