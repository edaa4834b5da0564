"""Trading calendars: when each session opens, breaks and closes."""

import difflib
import re
from collections import Counter
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

import polars as pl

from ..errors import TailhouseError
from .exchanges import exchange_sessions, exchanges
from .hours import SESSION_SCHEMA, Hours, Week, parse_week, place_hours

_EARLIEST, _LATEST = date(1800, 1, 1), date(2199, 12, 31)
_YEAR = timedelta(days=364)
_SAME_RULES = {"XNSE": "XBOM"}
"""India's two exchanges keep the same hours and holidays."""
_HINT = "Use an exchange's code such as XNYS or XLON, 24/7, 24/5, or hours such as 10:00-18:30 or Sun-Thu 09:30-13:00."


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
    hours: Week | None = None
    """None for an exchange, which has its own rules."""
    changes: tuple[tuple[date, Week], ...] = ()
    """In order, other hours and the date from which each holds."""

    @property
    def _code(self) -> str:
        return _SAME_RULES.get(self.name, self.name)

    def known(self) -> tuple[date, date]:
        """The first and last dates whose holidays it knows. Beyond them its usual weekdays and hours go on."""
        if self.hours:
            return _EARLIEST, _LATEST
        exchange = exchanges()[self._code.upper()]
        return exchange.first or _EARLIEST, exchange.last or _LATEST

    def sessions(self, first: date, last: date) -> pl.DataFrame:
        """``session, open_ts, break_start, break_end, close_ts`` between two dates, both included. Times are UTC."""
        start = max(date(first.year // 10 * 10, 1, 1), _EARLIEST)
        end = min(date(last.year // 10 * 10 + 9, 12, 31), _LATEST)
        if start >= end:
            return pl.DataFrame(schema=SESSION_SCHEMA)
        return _schedule(self, start, end).filter(pl.col("session").is_between(first, last))


def find_calendar(name: str, timezone: str | None = None, hours: dict[date, str] | None = None) -> Calendar:
    """``timezone`` places plain hours such as ``10:00-18:30``; other calendars have their own.

    ``hours`` are those that hold from each date on, in the calendar's zone.
    """
    name, changes = name.strip(), tuple((day, parse_week(text)) for day, text in sorted((hours or {}).items()))
    if name == "24/7":
        return Calendar(name, "UTC", parse_week("Mon-Sun 00:00-24:00"), changes)
    if name == "24/5":
        return Calendar(name, "America/New_York", parse_week("17:00-17:00"), changes)
    if re.search(r"\d:\d", name):
        week = parse_week(name)
        if timezone is None:
            raise TailhouseError(f"The calendar {name} needs a time zone. Give one with --timezone.")
        return Calendar(name, time_zone(timezone), week, changes)
    if (code := _SAME_RULES.get(name.upper(), name.upper())) not in exchanges():
        near = difflib.get_close_matches(code, exchanges(), n=1, cutoff=0.7)
        offer = f"Did you mean {exchanges()[near[0]].name}? " if near else ""
        raise TailhouseError(f"Unknown calendar {name!r}. {offer}{_HINT}")
    exchange = exchanges()[code]
    return Calendar(exchange.code if code == name.upper() else name.upper(), exchange.timezone, None, changes)


@cache
def _schedule(calendar: Calendar, first: date, last: date) -> pl.DataFrame:
    # A night session follows the trading day before, so the days start early.
    early = first - timedelta(days=31)
    if calendar.changes:
        return _changed(calendar, early, last)
    if calendar.hours:
        return _weekly(calendar.hours, calendar.timezone, early, last)
    lower, upper = calendar.known()
    frames, day = [], timedelta(days=1)
    if first < lower:
        frames.append(_weekly(_usual(calendar, lower), calendar.timezone, first, min(lower - day, last)))
    if max(first, lower) < min(last, upper):
        frames.append(exchange_sessions(calendar._code, max(first, lower), min(last, upper)).cast(SESSION_SCHEMA))
    if last > upper:
        frames.append(_weekly(_usual(calendar, upper - _YEAR), calendar.timezone, max(upper + day, first), last))
    return pl.concat(frames, rechunk=True)


def _weekly(week: Week, timezone: str, first: date, last: date) -> pl.DataFrame:
    """Hours that name no weekday are those of Monday to Friday."""
    days = pl.date_range(first, last, eager=True).to_list()
    found = ((day, week[day.weekday()] or (week[7] if day.weekday() < 5 else None)) for day in days)
    return place_hours([(day, hours) for day, hours in found if hours], timezone)


@cache
def _usual(calendar: Calendar, start: date) -> Week:
    """The commonest hours of each weekday on which the exchange mostly trades, in the year from this date."""
    seen: list[Counter[Hours]] = [Counter() for _ in range(8)]
    for day, hours in _on_the_clock(exchange_sessions(calendar._code, start, start + _YEAR), calendar).items():
        seen[day.weekday()][hours] += 1
    return tuple(own.most_common(1)[0][0] if own.total() > 26 else None for own in seen)


def _on_the_clock(sessions: pl.DataFrame, calendar: Calendar) -> dict[date, Hours]:
    zone, found = ZoneInfo(calendar.timezone), {}
    for row in sessions.rows():
        day, times = row[0], [*row[1:4], *(row[5] or [] if len(row) > 5 else []), row[4]]
        midnight = datetime.combine(day, time(), zone)
        found[day] = Hours(tuple(moment.astimezone(zone) - midnight for moment in times if moment))
    return found


def _changed(calendar: Calendar, first: date, last: date) -> pl.DataFrame:
    """Holidays stay. A weekday that the new hours name is added if the market is shut on it in the weeks around."""
    plain, since = Calendar(calendar.name, calendar.timezone, calendar.hours), max(calendar.changes[0][0], first)
    weeks = [timedelta(weeks=n) for n in range(-4, 5)]
    before, days = _on_the_clock(plain.sessions(since + weeks[0], last + weeks[-1]), plain), []
    for day in pl.date_range(since + weeks[0], last, eager=True).to_list():
        week = next((week for start, week in reversed(calendar.changes) if start <= day), (None,) * 8)
        if day in before:
            days.append((day, week[day.weekday()] or week[7] or before[day]))
        elif (named := week[day.weekday()]) and sum(day + step in before for step in weeks) < 3:
            days.append((day, named))
    changed = place_hours(days, calendar.timezone).filter(pl.col("session") >= since)
    return pl.concat([plain.sessions(first, last).filter(pl.col("session") < since), changed], how="diagonal")
