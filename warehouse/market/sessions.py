"""The sessions that a symbol's raw rows fall in, and the slots of a session."""

from datetime import UTC, date, datetime, timedelta

import polars as pl

from .calendars import UTC_TIME, Calendar
from .sundays import short_sundays

_DAY = timedelta(days=1)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def from_ns(ns: int) -> datetime:
    return _EPOCH + timedelta(microseconds=ns // 1000)


def month_of(column: str) -> pl.Expr:
    return pl.col(column).cast(pl.String).str.head(7)


def intraday_sessions(calendar: Calendar, first: datetime, last: datetime, loaded_until: datetime) -> pl.DataFrame:
    """Sessions that share out all time from ``first`` to ``last``, so that every row is kept or rejected by one."""
    lower, upper = calendar.known()
    years = [min(max(year, lower.year), upper.year) for year in (first.year - 1, last.year + 1)]
    midnight = (
        (pl.col("session") + _DAY)
        .cast(pl.Datetime("us"))
        .dt.replace_time_zone(calendar.timezone, ambiguous="earliest", non_existent="null")
        .dt.convert_time_zone("UTC")
    )
    length = pl.col("close_ts") - pl.col("open_ts")
    next_open = pl.col("open_ts").shift(-1)
    until = pl.min_horizontal(pl.max_horizontal(midnight, "close_ts"), next_open)
    return (
        calendar.sessions(date(years[0], 1, 1), date(years[1], 12, 31))
        .with_columns(
            full_day=length >= length.mode().min().over(pl.col("session").dt.year()),
            # The ends take in whatever lies outside the years that the calendar knows.
            until_ts=pl.when(next_open.is_null()).then(pl.max_horizontal(until, last + _DAY)).otherwise(until),
            loaded_until=pl.min_horizontal("close_ts", pl.lit(loaded_until, UTC_TIME)),
        )
        .with_columns(from_ts=pl.col("until_ts").shift(1).fill_null(pl.min_horizontal("open_ts", first)))
        .filter(pl.col("until_ts") > first, pl.col("from_ts") <= last)
    )


def daily_sessions(calendar: Calendar | None, bar_ends: pl.Series) -> pl.DataFrame:
    """One session for each daily bar, with the calendar's hours on the dates that it has.

    A short Sunday bar has none: the next session starts before it.
    """
    days = pl.DataFrame({"until_ts": bar_ends.sort()}).with_columns(from_ts=pl.col("until_ts") - _DAY)
    days = days.with_columns(session=pl.col("from_ts").dt.date())
    if (short := short_sundays(days["session"], calendar)).any():
        start = pl.when(~short.shift(fill_value=False)).then("from_ts").forward_fill()
        days = days.with_columns(from_ts=start).filter(~short)
    if calendar:
        hours = calendar.sessions(days["session"][0], days["session"][-1])
        days = days.join(hours, on="session", how="left", maintain_order="left")
    else:
        days = days.with_columns(
            pl.lit(None, UTC_TIME).alias(name) for name in ("open_ts", "break_start", "break_end", "close_ts")
        )
    close = pl.coalesce("close_ts", "until_ts")
    return days.with_columns(close_ts=close, loaded_until=close, full_day=True)


def slots(sessions: pl.DataFrame, seconds: int) -> pl.DataFrame:
    """``session, slot, ts`` for every whole slot of these sessions that no break cuts into."""
    length = pl.duration(seconds=seconds)
    count = (pl.col("close_ts") - pl.col("open_ts")).dt.total_seconds() // seconds
    cut = (pl.col("ts") > pl.col("break_start")) & (pl.col("ts") - length < pl.col("break_end"))
    return (
        sessions.filter(count > 0)
        .with_columns(slot=pl.int_ranges(count, dtype=pl.Int32))
        .explode("slot")
        .with_columns(ts=pl.col("open_ts") + length * (pl.col("slot") + 1))
        .filter(~cut.fill_null(False))
        .select("session", "slot", "ts")
    )
