"""Daily bars cut at midnight UTC give currencies and futures a short bar on Sunday evening, which is not a day."""

from datetime import timedelta

import polars as pl

from .calendars import Calendar

_LOOK_BACK = 28


def short_sundays(dates: pl.Series, calendar: Calendar | None) -> pl.Series:
    """Which of these sorted dates of daily bars are the Sunday evening of the next session.

    They are those of a market that has lately traded on Fridays and not on Saturdays, and whose calendar has no Sunday
    sessions. So a market that never shuts, and one whose week runs from Sunday to Thursday, keep their Sundays.
    """
    weekdays = dates.dt.weekday()
    sundays = weekdays == 7
    if sundays.all() or not sundays.any():
        return sundays & False
    days = dates.cast(pl.Int32)
    # Only the first week is judged with later dates in view, and no forecast is made that early.
    stop = days.search_sorted(days.clip(lower_bound=days[0] + 6), side="right")
    start = days.search_sorted(days - _LOOK_BACK, side="right")

    def lately(weekday: int) -> pl.Series:
        so_far = pl.concat([pl.Series([0]), (weekdays == weekday).cast(pl.Int64).cum_sum()])
        return so_far.gather(stop) - so_far.gather(start)

    short = sundays & (2 * lately(6) < lately(7))
    if calendar is None:
        return short & (2 * lately(5) >= lately(7))
    # One of its Sundays may be a holiday, so any in the weeks around counts. A calendar is known in advance.
    reach = timedelta(days=_LOOK_BACK)
    sessions = calendar.sessions(dates[0] - reach, dates[-1] + reach)["session"]
    own = sessions.filter(sessions.dt.weekday() == 7).cast(pl.Int32)
    return short & (own.search_sorted(days - _LOOK_BACK) == own.search_sorted(days + _LOOK_BACK))
