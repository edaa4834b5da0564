"""The sessions that a symbol's raw rows fall in, and how many intervals lie between them."""

from datetime import UTC, date, datetime, timedelta

import numpy as np
import polars as pl

from .calendars import Calendar
from .hours import TIMES, UTC_TIME
from .sundays import short_sundays

_DAY = timedelta(days=1)
LONGEST_HOLIDAY = 11
"""In days from one bar to the next. Where holidays are unknown, only a longer gap is taken for missing sessions."""
NOT_POSITIVE = "zero or negative price"
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def from_ns(ns: int) -> datetime:
    return EPOCH + timedelta(microseconds=ns // 1000)


def month_of(column: str) -> pl.Expr:
    return pl.col(column).cast(pl.String).str.head(7)


def intraday_sessions(calendar: Calendar, first: datetime, last: datetime, loaded_until: datetime) -> pl.DataFrame:
    """Sessions that share out all time from ``first`` to ``last``, so that every row is kept or rejected by one."""
    years = [min(max(year, 1800), 2199) for year in (first.year - 1, last.year + 1)]
    midnight = (
        (pl.col("session") + _DAY)
        .cast(pl.Datetime("us"))
        .dt.replace_time_zone(calendar.timezone, ambiguous="earliest", non_existent="null")
        .dt.convert_time_zone("UTC")
    )
    # A weekend can lie between a night session and its day.
    pause = pl.col("break_end") - pl.col("break_start")
    length = pl.col("close_ts") - pl.col("open_ts") - pl.duration(days=pause.dt.total_days().fill_null(0))
    next_open = pl.col("open_ts").shift(-1)
    until = pl.min_horizontal(pl.max_horizontal(midnight, "close_ts"), next_open)
    return (
        calendar.sessions(date(years[0], 1, 1), date(years[1], 12, 31))
        .with_columns(
            intervals=pl.lit(1, pl.Int32),
            full_day=length >= length.mode().min().over(pl.col("session").dt.year()),
            # The ends take in whatever lies outside the years that any calendar has.
            until_ts=pl.when(next_open.is_null()).then(pl.max_horizontal(until, last + _DAY)).otherwise(until),
            loaded_until=pl.min_horizontal("close_ts", pl.lit(loaded_until, UTC_TIME)),
        )
        .with_columns(from_ts=pl.col("until_ts").shift(1).fill_null(pl.min_horizontal("open_ts", first)))
        .filter(pl.col("until_ts") > first, pl.col("from_ts") <= last)
    )


def daily_sessions(calendar: Calendar | None, bars: pl.DataFrame, bar_days: int, unpriced: pl.Series) -> pl.DataFrame:
    """One session for each daily bar, with the calendar's hours on the dates that it has. The bars are in order.

    A short Sunday bar has none: the next session starts before it. Nor has a bar whose close was no price, which ends
    at one of the ``unpriced`` times, but it counts as an interval.
    """
    start = pl.col("ts") - _DAY
    days = bars.select(until_ts="ts", from_ts=start, session=start.dt.date(), carried=_carried(bars))
    if (short := short_sundays(days["session"], calendar)).any():
        start = pl.when(~short.shift(fill_value=False)).then("from_ts").forward_fill()
        days = days.with_columns(from_ts=start).filter(~short)
    dates = days["session"].to_physical().to_numpy()
    steps = _steps(dates, days["carried"].to_numpy(), bar_days)
    if len(unpriced) and bar_days == 1:
        lost = np.setdiff1d((unpriced - _DAY).dt.date().to_physical().to_numpy(), dates)
        lost = lost[(lost + 3) % 7 < 5]
        steps[1:] = np.maximum(steps[1:], np.diff(np.searchsorted(lost, dates)) + (steps[1:] > 0))
    if calendar:
        hours = calendar.sessions(days["session"][0], days["session"][-1]).select("session", *TIMES)
        days = days.join(hours, on="session", how="left", maintain_order="left")
        lower, upper = ((day - EPOCH.date()).days for day in calendar.known())
        counted = np.diff(np.searchsorted(hours["session"].to_physical().to_numpy(), dates, "right"))
        steps[1:] = np.where((dates[:-1] >= lower) & (dates[1:] <= upper), counted, steps[1:])
    else:
        days = days.with_columns(pl.lit(None, UTC_TIME).alias(name) for name in TIMES)
    close = pl.coalesce("close_ts", "until_ts")
    return days.with_columns(close_ts=close, loaded_until=close, full_day=True, intervals=steps.astype(np.int32))


def _carried(bars: pl.DataFrame) -> pl.Expr:
    """No volume and no move, in a series that has had volume. The ``bars`` model says the same of intraday bars."""
    if not (bars["volume"] == 0).any():
        return pl.lit(False)
    close, volume = pl.col("close"), pl.col("volume")
    flat = pl.all_horizontal(pl.col("open", "high", "low").fill_null(close) == close, close == close.shift())
    return (flat & (volume == 0) & (volume.fill_null(0).cum_max() > 0)).fill_null(False)


def _steps(dates: np.ndarray, carried: np.ndarray, bar_days: int) -> np.ndarray:
    """The intervals from each bar's date back to the last one's, as far as the dates themselves show."""
    gaps = np.diff(dates, prepend=dates[0] - bar_days)
    if bar_days > 1:
        return np.rint(gaps / (7 if bar_days == 7 else 30.44)).clip(1)
    steps, weekday = np.ones(len(dates)), (dates + 3) % 7
    # Some vendors fill in weekends, which are intervals only for a market that has traded then.
    for day in (5, 6) if carried.any() else ():
        steps[(weekday == day) & (np.cumsum((weekday == day) & ~carried) == 0)] = 0
    never_shuts, so_far = np.zeros(len(dates), bool), steps.cumsum()
    never_shuts[15:] = (dates[14:-1] - dates[:-15] == 14) & (so_far[14:-1] - so_far[:-15] == 14)
    for at in np.flatnonzero((gaps > LONGEST_HOLIDAY) | (never_shuts & (gaps > 1))):
        lately = slice(max(at - 15, 0), at)
        usual = weekday[lately][steps[lately] > 0] if at >= 15 else np.arange(5)
        steps[at] += np.isin((np.arange(dates[at - 1] + 1, dates[at]) + 3) % 7, usual).sum()
    return steps
