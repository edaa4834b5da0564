"""Between wall-clock times and UTC, through the hours that daylight saving repeats or skips.

The rules are zoneinfo's, as the calendars' are. Polars has its own copy built in, which lags behind the law.
"""

from bisect import bisect_left
from datetime import timedelta
from functools import cache
from zoneinfo import ZoneInfo

import polars as pl

from ...market.sessions import EPOCH
from ...settings.study import DAY
from .time_units import DAY_NS, SECOND_NS

_SPAN_DAYS = 400


def _offset(zone: str, second: int) -> int:
    there = (EPOCH + timedelta(seconds=second)).astimezone(ZoneInfo(zone))
    return int((there.utcoffset() or timedelta()).total_seconds()) * SECOND_NS


@cache
def _changes(zone: str, span: int) -> list[tuple[int, int]]:
    """Each moment in a span of days at which the clocks change, and the new offset."""
    days = range(span * _SPAN_DAYS * DAY, ((span + 1) * _SPAN_DAYS + 1) * DAY, DAY)
    offsets = [_offset(zone, day) for day in days]
    return [
        (_moment_of_change(zone, day, old) * SECOND_NS, new)
        for day, old, new in zip(days, offsets, offsets[1:], strict=False)
        if old != new
    ]


def _moment_of_change(zone: str, day: int, old: int) -> int:
    return day + bisect_left(range(DAY), True, key=lambda second: _offset(zone, day + second) != old)


def _offsets_at(utc: pl.Series, zone: str) -> pl.Series | int:
    """One number where the clocks do not change among these times, as is usual for a batch of ticks."""
    first, last = utc.min(), utc.max()
    if not isinstance(first, int) or not isinstance(last, int):
        return 0
    spans = range(first // (_SPAN_DAYS * DAY_NS), last // (_SPAN_DAYS * DAY_NS) + 1)
    changes = [change for span in spans for change in _changes(zone, span) if first < change[0] <= last]
    start = _offset(zone, first // SECOND_NS)
    if not changes:
        return start
    at = pl.Series([moment for moment, _ in changes]).search_sorted(utc.fill_null(first), side="right")
    return pl.Series([start, *(offset for _, offset in changes)], dtype=pl.Int64).gather(at)


def to_local(utc: pl.Series, zone: str) -> pl.Series:
    return utc + _offsets_at(utc, zone)


def to_utc(local: pl.Series, zone: str, ambiguous: str = "null") -> pl.Series:
    """Null in a skipped hour, and in a repeated one unless told ``earliest`` or ``latest``."""
    if zone == "UTC":
        return local
    before, after = (_offsets_at(local + shift, zone) for shift in (-DAY_NS, DAY_NS))
    if isinstance(before, int) and isinstance(after, int) and before == after:
        return local - before
    early, late = (
        guess.set((to_local(guess, zone) != local).fill_null(True), None) for guess in (local - before, local - after)
    )
    if ambiguous == "latest":
        return late.fill_null(early)
    utc = early.fill_null(late)
    return utc if ambiguous == "earliest" else utc.set((early != late).fill_null(False), None)


def place(local: pl.Series, zone: str, *, bars: bool, newest_first: bool) -> tuple[pl.Series, int]:
    """UTC times, and the number of rows in a repeated hour whose order does not show which pass they belong to.

    The second pass starts where the clock steps back or, for bars, where a stamp comes again.
    """
    utc = to_utc(local, zone)
    if not utc.has_nulls():
        return utc, 0
    at = utc.is_null().arg_true()
    at = at.reverse() if newest_first else at
    doubtful = local.gather(at)
    rows = pl.DataFrame({when: to_utc(doubtful, zone, when) for when in ("earliest", "latest")}).with_columns(
        local=doubtful
    )
    night = pl.col("local") // DAY_NS
    stepped_back = (pl.col("local").diff() < (0 if bars else -60 * SECOND_NS)).fill_null(False).cum_max().over(night)
    again = ~pl.col("local").is_first_distinct() if bars else pl.lit(False)
    rows = rows.with_columns(second=stepped_back | again)
    unsure = rows.filter(pl.col("earliest").is_not_null() & ~pl.col("second").any().over(night))
    placed = rows.select(pl.when("second").then("latest").otherwise("earliest")).to_series()
    return utc.scatter(at, placed), len(unsure)
