"""Trading calendars: when each session opens, breaks and closes."""

import difflib
import re
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

import polars as pl

from ..errors import TailhouseError
from .exchanges import exchange_sessions, exchanges

UTC_TIME = pl.Datetime("us", "UTC")
_TIMES = ("open_ts", "break_start", "break_end", "close_ts")
_SCHEMA = pl.Schema([("session", pl.Date()), *((name, UTC_TIME) for name in _TIMES)])
_HOURS = re.compile(r"([01]?\d|2[0-3]):([0-5]\d)\s*-\s*([01]?\d|2[0-3]|24(?=:00)):([0-5]\d)")
_HINT = "Use an exchange's code such as XNYS or XLON, 24/7, 24/5, or weekday hours such as 10:00-18:30."


def time_zone(name: str) -> str:
    """The IANA name of a zone given by that name in any letter case, or as a whole-hour offset such as ``UTC-5``."""
    if offset := re.fullmatch(r"(?:UTC|GMT)?([+-])(\d{1,2})(?::?00)?", name.strip().replace("−", "-"), re.IGNORECASE):
        # The Etc zones count westwards.
        wanted = f"Etc/GMT{'-' if offset[1] == '+' else '+'}{int(offset[2])}"
    else:
        wanted = name.strip()
    if found := _zones().get(wanted.lower()):
        return found
    near = difflib.get_close_matches(wanted, _zones().values(), n=1)
    raise TailhouseError(
        f"Unknown time zone {name!r}. {f'Did you mean {near[0]}? ' if near else ''}"
        "Use a name such as America/New_York or UTC, or an offset such as UTC-5."
    )


@cache
def _zones() -> dict[str, str]:
    return {zone.lower(): zone for zone in available_timezones()}


@dataclass(frozen=True)
class Calendar:
    name: str
    timezone: str
    """The market's own zone."""
    hours: tuple[timedelta, timedelta] | None = None
    """Open and close, from the session date's midnight. None for an exchange, which has its own rules."""
    weekends: bool = False

    def known(self) -> tuple[date, date]:
        """The first and last dates that the calendar can speak for."""
        first, last = date(1800, 1, 1), date(2199, 12, 31)
        if self.hours:
            return first, last
        exchange = exchanges()[self.name.upper()]
        return exchange.first or first, exchange.last or last

    def sessions(self, first: date, last: date) -> pl.DataFrame:
        """``session, open_ts, break_start, break_end, close_ts`` between two dates, both included. Times are UTC."""
        lower, upper = self.known()
        start, end = max(date(first.year // 10 * 10, 1, 1), lower), min(date(last.year // 10 * 10 + 9, 12, 31), upper)
        if start >= end:
            return pl.DataFrame(schema=_SCHEMA)
        return _schedule(self, start, end).filter(pl.col("session").is_between(first, last))


def find_calendar(name: str, timezone: str | None = None) -> Calendar:
    """``timezone`` places plain hours such as ``10:00-18:30``; other calendars have their own."""
    name = name.strip()
    if name == "24/7":
        return Calendar(name, "UTC", (timedelta(0), timedelta(hours=24)), weekends=True)
    if name == "24/5":
        return Calendar(name, "America/New_York", (timedelta(hours=-7), timedelta(hours=17)))
    if match := _HOURS.fullmatch(name):
        if timezone is None:
            raise TailhouseError(f"The calendar {name} needs a time zone. Give one with --timezone.")
        opens, closes = (timedelta(hours=int(match[i]), minutes=int(match[i + 1])) for i in (1, 3))
        return Calendar(name, time_zone(timezone), (opens - timedelta(days=opens >= closes), closes))
    if name.upper() not in exchanges():
        near = difflib.get_close_matches(name.upper(), exchanges(), n=1, cutoff=0.7)
        offer = f"Did you mean {exchanges()[near[0]].name}? " if near else ""
        raise TailhouseError(f"Unknown calendar {name!r}. {offer}{_HINT}")
    exchange = exchanges()[name.upper()]
    return Calendar(exchange.code, exchange.timezone)


@cache
def _schedule(calendar: Calendar, first: date, last: date) -> pl.DataFrame:
    if calendar.hours is None:
        return exchange_sessions(calendar.name, first, last).cast(_SCHEMA)
    zone, utc = ZoneInfo(calendar.timezone), ZoneInfo("UTC")
    days = [day for day in pl.date_range(first, last, eager=True) if calendar.weekends or day.isoweekday() <= 5]
    opens, closes = (
        [(datetime.combine(day, time(), zone) + hour).astimezone(utc) for day in days] for hour in calendar.hours
    )
    nothing = [None] * len(days)
    return pl.DataFrame([days, opens, nothing, nothing, closes], schema=_SCHEMA, orient="col")
