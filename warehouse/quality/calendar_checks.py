"""Checks of the dates: missing sessions, dates on which the market was shut, and years that the calendar lacks."""

from collections.abc import Iterator
from datetime import date

import numpy as np
import polars as pl

from ..market.sessions import LONGEST_HOLIDAY
from ..market.sundays import short_sundays
from ..readers.times.time_units import DAY_NS
from ..settings.study import DAY
from ..wording import counted
from .findings import Evidence, Finding, day_of, moment


def check_dates(evidence: Evidence, unpriced: pl.Series) -> Iterator[Finding]:
    """``unpriced`` are the ends of the bars whose close was zero or less, which have a finding of their own."""
    if evidence.calendar:
        yield from _beyond_calendar(evidence)
    if evidence.calendar and (evidence.bar_seconds or 0) <= DAY:
        yield from _missing_sessions(evidence, unpriced)
    else:
        yield from _gaps(evidence)
    if evidence.bar_seconds == DAY:
        sundays = short_sundays(evidence.buckets["day"].cast(pl.Date), evidence.calendar)
        if sundays.any():
            yield _sundays(evidence, evidence.buckets.filter(sundays))
        if evidence.calendar:
            yield from _shut_days(evidence, evidence.buckets.filter(~sundays) if sundays.any() else evidence.buckets)


def _sundays(evidence: Evidence, buckets: pl.DataFrame) -> Finding:
    detail = (
        f"There are daily bars for {counted(len(buckets), 'Sunday')}, as where days are cut at midnight UTC. Each "
        "counts as the start of the next session, and not as a day."
    )
    return evidence.finding("sunday_bars", "info", buckets, len(buckets), detail)


def _known(evidence: Evidence) -> tuple[date, date]:
    assert evidence.calendar
    return evidence.calendar.known()


def _beyond_calendar(evidence: Evidence) -> Iterator[Finding]:
    assert evidence.calendar
    lower, upper = _known(evidence)
    days = evidence.buckets["day"]
    if lower <= day_of(days[0]) and day_of(days[-1]) <= upper:
        return
    day = pl.col("day").cast(pl.Date)
    for outside, when in ((day < lower, f"before {lower}"), (day > upper, f"after {upper}")):
        if len(buckets := evidence.buckets.filter(outside)):
            n = int(buckets["n"].sum())
            detail = (
                f"{n:,} {evidence.kind} are dated {when}, and the calendar {evidence.calendar.name} knows no holidays "
                "then. They are used, with its usual weekdays and hours, so a forecast may be for a day that is shut."
            )
            yield evidence.finding("outside_calendar", "warning", buckets, n, detail)


def _missing_sessions(evidence: Evidence, unpriced: pl.Series) -> Iterator[Finding]:
    have = evidence.in_session()["day"]
    if len(unpriced) and not evidence.intraday:
        have = pl.concat([have, unpriced.dt.epoch("d").cast(pl.Int64) - 1])
    days = evidence.sessions["day"].to_numpy()
    if have.is_empty() or np.isin(days[(days >= have.min()) & (days <= have.max())], have.to_numpy()).all():
        return
    known = pl.col("day").cast(pl.Date).is_between(*_known(evidence))
    sessions = evidence.sessions.filter(pl.col("day").is_between(have.min(), have.max()), known)
    missing = ~pl.col("day").is_in(have.unique().implode())
    runs = sessions.with_columns(run=missing.rle_id()).filter(missing).group_by("run", maintain_order=True)
    spans = runs.agg(pl.col("day", "opens").first(), pl.col("closes").last(), pl.len(), last=pl.col("day").last())
    for _, first, opens, closes, n, last in spans.rows():
        when = f"the session of {day_of(first)}" if n == 1 else f"{n:,} sessions from {day_of(first)} to {day_of(last)}"
        detail = f"There are no {evidence.kind} for {when}. Load them if you have them."
        yield Finding("missing_sessions", "warning", moment(opens), moment(closes), n, detail)


def _gaps(evidence: Evidence) -> Iterator[Finding]:
    """With no sessions to go by, only a gap longer than any holiday is reported."""
    longest = max(LONGEST_HOLIDAY, 1.6 * (evidence.bar_seconds or 0) / DAY)
    steps = evidence.buckets.select(before=pl.col("day").shift(), after="day")
    for before, after in steps.filter(pl.col("after") - pl.col("before") > longest).rows():
        detail = (
            f"There are no {evidence.kind} between {day_of(before)} and {day_of(after)}, so one return spans "
            f"{after - before} days. Load them if you have them."
        )
        span = moment((before + 1) * DAY_NS), moment(after * DAY_NS)
        yield Finding("missing_sessions", "warning", *span, after - before - 1, detail)


def _shut_days(evidence: Evidence, buckets: pl.DataFrame) -> Iterator[Finding]:
    assert evidence.calendar
    if np.isin(buckets["day"].to_numpy(), evidence.sessions["day"].to_numpy()).all():
        return
    known = pl.col("day").cast(pl.Date).is_between(*_known(evidence))
    if len(shut := buckets.filter(known, ~pl.col("day").is_in(evidence.sessions["day"].implode()))):
        detail = (
            f"There are daily bars for {counted(len(shut), 'date')} on which {evidence.calendar.name} was shut, the "
            f"first being {day_of(shut['day'][0])}. Check the calendar, and the order of day and month."
        )
        yield evidence.finding("not_a_session", "warning", shut, len(shut), detail)
