"""What a quality check reports, and what it is given."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from ..market.calendars import Calendar
from ..market.sessions import EPOCH
from ..readers.times.time_units import DAY_NS, SECOND_NS
from ..readers.times.zones import to_local
from ..settings.document import Instrument
from ..settings.study import DAY
from .summary import BUCKET_NS


@dataclass(frozen=True)
class Finding:
    problem: str
    severity: str
    """``error`` if results are probably wrong until it is mended, ``warning`` if they may be, else ``info``."""
    first_ts: datetime | None
    last_ts: datetime | None
    n: int
    detail: str
    source: str | None = None


def moment(nanoseconds: int) -> datetime:
    return EPOCH + timedelta(microseconds=-(-nanoseconds // 1000))


def local_time(ts: datetime, instrument: Instrument) -> str:
    calendar = instrument.find_calendar()
    return f"{ts.astimezone(ZoneInfo(calendar.timezone if calendar else 'UTC')):%F %H:%M %Z}"


def day_of(days: int) -> date:
    return EPOCH.date() + timedelta(days=days)


def _by_bucket(summary: pl.DataFrame) -> pl.DataFrame:
    """One row for a quarter-hour that several files share."""
    if (np.diff(summary["bucket"].to_numpy()) > 0).all():
        return summary[[name for name in summary.columns if name not in ("source", "venues", "quoting_venues")]]
    return summary.group_by("bucket", maintain_order=True).agg(
        pl.col("n", "volume", "moves").sum(),
        pl.col("first_ns", "low").min(),
        pl.col("last_ns", "high").max(),
        pl.col("first").first(ignore_nulls=True),
        pl.col("last", "adjusted").sort_by("last_ns").last(ignore_nulls=True),
    )


class Evidence:
    """A symbol's rows of one kind, by quarter-hour, beside its calendar."""

    def __init__(self, kind: str, summary: pl.DataFrame, bar_seconds: int | None, instrument: Instrument) -> None:
        self.kind, self.instrument = kind, instrument
        self.bar_seconds = bar_seconds if kind == "bars" else None
        self.intraday = (self.bar_seconds or 0) < DAY
        self.calendar: Calendar | None = instrument.find_calendar()
        buckets = _by_bucket(summary)
        long_bars = (self.bar_seconds or 0) * SECOND_NS > BUCKET_NS
        middle = buckets["bucket"] * BUCKET_NS + BUCKET_NS // 2
        middle = buckets["last_ns"] - (self.bar_seconds or 0) * SECOND_NS // 2 if long_bars else middle
        if not self.intraday:
            local = buckets["last_ns"] - DAY_NS // 2
        else:
            local = to_local(middle, self.calendar.timezone if self.calendar else "UTC")
        self.buckets = buckets.with_columns(middle=middle, local=local, day=local // DAY_NS)
        """``middle`` is the time that stands for the bucket, ``local`` is that on the market's clock."""
        self.sessions = self._sessions()
        """``day``, ``opens`` and ``closes``, as integers. Empty without a calendar."""

    def _sessions(self) -> pl.DataFrame:
        if not self.calendar:
            return pl.DataFrame(schema=dict.fromkeys(("day", "opens", "closes"), pl.Int64))
        days = self.buckets["day"]
        sessions = self.calendar.sessions(day_of(days[0] - 2), day_of(min(days[-1] + 2, 84_000)))
        opens, closes = (pl.col(name).cast(pl.Int64) * 1000 for name in ("open_ts", "close_ts"))
        return sessions.select(day=pl.col("session").cast(pl.Int64), opens=opens, closes=closes)

    def session_of(self, times: pl.Series, margin_ns: int = 0) -> pl.Series:
        """The row in ``sessions`` that each time is within, or null."""
        if self.sessions.is_empty():
            return pl.repeat(None, len(times), dtype=pl.UInt32, eager=True)
        at = (self.sessions["closes"] + margin_ns).search_sorted(times, side="left").clip(0, len(self.sessions) - 1)
        inside = times.is_between(
            self.sessions["opens"].gather(at) - margin_ns, self.sessions["closes"].gather(at) + margin_ns
        )
        return at.set(~inside, None)

    def in_session(self) -> pl.DataFrame:
        """The buckets within trading hours, with their session's date as ``day``."""
        if not self.intraday or not self.calendar:
            return self.buckets
        half = max(0, (self.bar_seconds or 0) * SECOND_NS // 2 - BUCKET_NS // 2)
        at = self.session_of(self.buckets["middle"], half)
        return self.buckets.with_columns(day=self.sessions["day"].gather(at)).drop_nulls("day")

    def finding(self, problem: str, severity: str, buckets: pl.DataFrame, n: int, detail: str) -> Finding:
        return Finding(problem, severity, moment(buckets["first_ns"][0]), moment(buckets["last_ns"][-1]), n, detail)
