"""The rows that the calendar leaves out, and the hours that would keep them."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from ..market.hours import WEEKDAYS
from ..market.slots import stretches
from ..readers.parts import as_time
from ..readers.times.time_units import DAY_NS, SECOND_NS
from ..readers.times.zones import to_local
from .findings import Evidence, Finding, day_of

_MINUTE_NS = 60 * SECOND_NS
_LONG_AGO = -(2**62)
_ALL_DAY_NS = 22 * 60 * _MINUTE_NS
_WARNING_SHARE = 0.1
_MOST_CHANGES = 4


def check_left_out(evidence: Evidence, clock: list[Finding]) -> Iterator[Finding]:
    """Where there are findings about the ``clock``, other hours are not the remedy."""
    if not evidence.intraday or not evidence.calendar or any(found.severity == "error" for found in clock):
        return
    buckets, ts = _counted(evidence), as_time(pl.col("last_ns"))
    n, total, left = int(buckets["outside"].sum()), int(buckets["n"].sum()), buckets.filter(pl.col("outside") > 0)
    is_sound = ~pl.any_horizontal(False, *(ts.is_between(found.first_ts, found.last_ts) for found in clock))
    if left.filter(is_sound).is_empty():
        return
    avoidable, is_many = int(left["avoidable"].sum()), False
    remedy = "Each starts before an open, or has no volume, so other hours would add nothing."
    if avoidable:
        days = _days(evidence, buckets.filter(is_sound))
        # Whoever gives an exchange's calendar to a feed that never stops wants just the exchange's hours.
        never_stops = not evidence.calendar.hours and (days["stop"] - days["start"] > _ALL_DAY_NS).sum() > len(days) / 2
        remedy = 'To keep them, set calendar = "24/5" or "24/7".' if never_stops else _remedy(evidence, days)
        is_many = avoidable >= _WARNING_SHARE * total and not never_stops and not evidence.instrument.regular_hours
    share = f"{n / total:.0%}" if n >= total / 100 else "under 1%"
    detail = (
        f"{'' if evidence.bar_seconds else 'About '}{n:,} of the {total:,} {evidence.kind} ({share}) "
        f"{'is' if n == 1 else 'are'} outside the hours of {evidence.calendar.name}, and left out. {remedy}"
    ) + " If they are meant to be left out, add regular_hours = true." * is_many
    yield evidence.finding("outside_hours", "warning" if is_many else "info", left, n, detail)


def _counted(evidence: Evidence) -> pl.DataFrame:
    """The buckets, with how many rows of each are ``outside``. One that an open or a close cuts is shared by time."""
    assert evidence.calendar
    buckets, length = evidence.buckets, (evidence.bar_seconds or 0) * SECOND_NS
    days = buckets["day"]
    hours = stretches(evidence.calendar.sessions(day_of(days[0] - 40), day_of(min(days[-1] + 40, 84_000))))
    opens, closes = (np.r_[_LONG_AGO, hours[name].to_physical().to_numpy() * 1000] for name in ("open_ts", "close_ts"))
    first, last = (buckets[name].to_numpy() - length for name in ("first_ns", "last_ns"))
    at, until, ends = (np.searchsorted(opens, times, "right") - 1 for times in (first, last, last + length))
    traded = np.cumsum(closes - opens)
    within = traded[ends] - (closes[ends] - last - length).clip(0) - traded[at] + (closes[at] - first).clip(0)
    inside = [times < closes[stretch] + (not length) for times, stretch in ((first, at), (last, until))]
    share = np.where((at == until) & (inside[0] == inside[1]), inside[0], within / (last + length - first).clip(1))
    shift = (buckets["local"] - buckets["middle"]).to_numpy()
    outside, volume = np.rint(buckets["n"].to_numpy() * (1 - share)).astype(np.int64), buckets["volume"].to_numpy()
    holds_open = (ends > at) & (last + length > opens[ends]) & (first == last)
    return buckets.with_columns(
        outside=outside,
        avoidable=outside * ~(holds_open | ((volume == 0) & (volume > 0).any())),
        start=first + shift,
        stop=last + max(length, 1) + shift,
    )


def _days(evidence: Evidence, buckets: pl.DataFrame) -> pl.DataFrame:
    """Each date on the market's clock, with the times that its rows ``start`` and ``stop``."""
    step = _MINUTE_NS if evidence.bar_seconds else 15 * _MINUTE_NS
    midnight = pl.col("day").first() * DAY_NS
    return (
        buckets.with_columns(day=pl.col("start") // DAY_NS, outside="avoidable")
        .group_by("day", maintain_order=True)
        .agg(
            pl.col("outside").sum(),
            start=(pl.col("start").min() - midnight) // step * step,
            stop=(-((midnight - pl.col("stop").max()) // step) * step).clip(upper_bound=DAY_NS),
        )
        .with_columns(weekday=(pl.col("day") + 3) % 7, is_open=pl.col("day").is_in(evidence.sessions["day"].implode()))
    )


def _remedy(evidence: Evidence, days: pl.DataFrame) -> str:
    assert evidence.calendar
    if evidence.calendar.hours:
        return _plain_remedy(evidence.calendar.name, days)
    # A weekday on which the exchange is shut is worth adding only if the data have it in many weeks.
    shut = days.filter(~pl.col("is_open"), ~pl.col("weekday").is_in(_open_weekdays(evidence)))
    weeks = (pl.lit(days["day"][-1]) - pl.col("day").min()) / 7 + 1
    added = shut.filter(((pl.len() > weeks / 3) & (pl.len() > 1)).over("weekday"))
    sessions = evidence.sessions
    own = sessions.select(
        "day",
        **{
            name: to_local(sessions[name], evidence.calendar.timezone) - sessions["day"] * DAY_NS
            for name in ("opens", "closes")
        },
    )
    wider = days.join(own, on="day").with_columns(
        start=pl.min_horizontal("start", "opens").clip(0), stop=pl.max_horizontal("stop", "closes").clip(0, DAY_NS)
    )
    changes = _changes(pl.concat([wider.select(days.columns), added]).sort("day"))
    where = f"the instrument in tailhouse.toml, or under [markets.{evidence.calendar.name}] for all of that exchange's"
    remedy = f"To keep them, add hours = {{ {changes} }} to {where}." if changes else ""
    if rest := int(days.filter(~pl.col("is_open"))["outside"].sum()) - int(added["outside"].sum()):
        remedy += f" {rest:,} are on dates when it was shut, and are kept only by plain hours as the calendar."
    return remedy.strip()


def _open_weekdays(evidence: Evidence) -> list[int]:
    counts = np.bincount((evidence.sessions["day"].to_numpy() + 3) % 7, minlength=7)
    return np.flatnonzero(counts > counts.max() / 3).tolist()


def _plain_remedy(name: str, days: pl.DataFrame) -> str:
    start, stop = days["start"].to_numpy().min(), days["stop"].to_numpy().max()
    if name == "24/5":
        return 'To keep them, set calendar = "24/7" in tailhouse.toml.'
    if stop - start == DAY_NS:
        example = "night 21:00-02:30, 09:00-15:00"
        return f'To keep them, give the calendar its weekdays or its night session, as in "{example}".'
    return f'To keep them, set calendar = "{_named(set(days["weekday"]))} {_span(start, stop)}" in tailhouse.toml.'


def _changes(days: pl.DataFrame) -> str:
    """Hours that widen whenever the data do. Of many changes, the smallest are made early, with the one before."""
    spans: dict[bool, tuple[int, int]] = {}
    added: set[int] = set()
    found: list[tuple[int, int, str]] = []
    width = 0
    for day, outside, start, stop, weekday, is_open in days.rows():
        if not outside and is_open not in spans:
            continue
        before = spans.get(is_open, (start, stop))
        spans[is_open] = min(start, before[0]), max(stop, before[1])
        added |= set() if is_open else {weekday}
        groups = [f"{'' if usual else _named(added)} {_span(*spans[usual])}" for usual in sorted(spans, reverse=True)]
        text, wider = "; ".join(map(str.strip, groups)), sum(last - first for first, last in spans.values())
        if not found or text != found[-1][2]:
            found.append((wider - width, day, text))
            width = wider
    while len(found) > _MOST_CHANGES:
        at = min(range(1, len(found)), key=lambda at: found[at][0])
        found[at - 1 : at + 1] = [(found[at - 1][0] + found[at][0], found[at - 1][1], found[at][2])]
    return ", ".join(f'{day_of(day)} = "{text}"' for _, day, text in found)


def _span(start: int, stop: int) -> str:
    return "-".join("{:02}:{:02}".format(*divmod(time // _MINUTE_NS, 60)) for time in (start, stop))


def _named(weekdays: set[int]) -> str:
    firsts = [day for day in sorted(weekdays) if (day - 1) % 7 not in weekdays] or [0]
    if len(firsts) > 1 or len(weekdays) == 1:
        return ",".join(WEEKDAYS[day] for day in sorted(weekdays))
    return f"{WEEKDAYS[firsts[0]]}-{WEEKDAYS[(firsts[0] + len(weekdays) - 1) % 7]}"
