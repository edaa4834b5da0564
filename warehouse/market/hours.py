"""Trading hours in words, such as ``Sun-Thu 09:30-13:00`` or ``night 21:00-02:30, 09:00-11:30, 13:30-15:00``."""

import re
from collections.abc import Sequence
from datetime import UTC, date, datetime, time, timedelta
from itertools import pairwise
from typing import NamedTuple
from zoneinfo import ZoneInfo

import polars as pl

from ..errors import TailhouseError

UTC_TIME = pl.Datetime("us", "UTC")
TIMES = ("open_ts", "break_start", "break_end", "close_ts")
SESSION_SCHEMA = pl.Schema([("session", pl.Date()), *((name, UTC_TIME) for name in TIMES)])
WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_DAY = timedelta(days=1)
_SPAN = re.compile(r"(night\s+)?([01]?\d|2[0-3]):([0-5]\d)\s*-\s*([01]?\d|2[0-3]|24(?=:00)):([0-5]\d)", re.IGNORECASE)
_NAME = "|".join(WEEKDAYS)
_DAYS = re.compile(rf"\s*({_NAME})[a-z]*(?:\s*-\s*({_NAME})[a-z]*)?[\s,]*", re.IGNORECASE)


class Hours(NamedTuple):
    edges: tuple[timedelta, ...]
    """The start and end of each stretch of trading, from the session date's midnight."""
    night: int = 0
    """How many of them follow the previous trading day, as Friday's night opens Monday's session."""


Week = tuple[Hours | None, ...]
"""Monday's hours to Sunday's, and then those of any other day on which the market is known to be open."""


def parse_week(text: str) -> Week:
    """Groups apart by semicolons, each with its weekdays, if any, and then its stretches apart by commas."""
    week: list[Hours | None] = [None] * 8
    for group in text.split(";"):
        days, at = [], 0
        while match := _DAYS.match(group, at):
            first, last = (WEEKDAYS.index(name.title()) for name in (match[1], match[2] or match[1]))
            days += [(first + step) % 7 for step in range((last - first) % 7 + 1)]
            at = match.end()
        hours = _parse_hours(group[at:], text)
        for day in days or [7]:
            week[day] = hours
    return tuple(week)


def _parse_hours(group: str, text: str) -> Hours:
    edges: list[timedelta] = []
    night = 0
    for span in group.split(","):
        if not (match := _SPAN.fullmatch(span.strip())) or (match[1] and night < len(edges)):
            raise TailhouseError(
                f"The hours {text!r} cannot be read. Write them as 10:00-18:30, as Sun-Thu 09:30-13:00, or as "
                "night 21:00-02:30, 09:00-11:30, 13:30-15:00."
            )
        night += 2 * bool(match[1])
        for clock in (timedelta(hours=int(match[i]), minutes=int(match[i + 1])) for i in (2, 4)):
            edges = [edge - _DAY for edge in edges] if edges and clock <= edges[-1] else edges
            edges.append(clock)
    if edges[-1] - edges[0] > _DAY or any(one >= other for one, other in pairwise(edges)):
        raise TailhouseError(f"The hours {text!r} overlap. List them in order, within one day, with a break between.")
    if night and (night == len(edges) or edges[0] >= timedelta(0)):
        raise TailhouseError(f"In the hours {text!r}, the night must start in the evening before the day's trading.")
    return Hours(tuple(edges), night)


def place_hours(days: Sequence[tuple[date, Hours]], timezone: str) -> pl.DataFrame:
    """These sessions, in order, with times in UTC. Any breaks after the first are listed in ``later_breaks``."""
    zone, rows = ZoneInfo(timezone), []
    for at, (day, hours) in enumerate(days):
        midnight = datetime.combine(day, time(), zone)
        after_last = datetime.combine(days[at - 1][0] + _DAY, time(), zone) if hours.night and at else midnight
        times = [((after_last if n < hours.night else midnight) + e).astimezone(UTC) for n, e in enumerate(hours.edges)]
        pause = (times[1], times[2]) if len(times) > 2 else (None, None)
        rows.append((day, times[0], *pause, times[-1], times[3:-1]))
    *columns, later = zip(*rows, strict=True) if rows else [()] * 6
    frame = pl.DataFrame([list(column) for column in columns], SESSION_SCHEMA, orient="col")
    return frame.with_columns(later_breaks=pl.Series(later, dtype=pl.List(UTC_TIME))) if any(later) else frame
