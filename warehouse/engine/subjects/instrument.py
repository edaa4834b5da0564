"""An instrument as a subject: one whose data are loaded from files."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from functools import cached_property
from typing import Any

import polars as pl

from ...errors import TailhouseError
from ...market.actions import ACTION_COLUMNS, find_actions
from ...market.calendars import Calendar
from ...market.exchanges import calendars_version
from ...market.hours import UTC_TIME
from ...market.sessions import NOT_POSITIVE, daily_sessions, from_ns, intraday_sessions, month_of
from ...market.slots import follow_bars
from ...quality import REMADE
from ...quality.quality_marks import is_assessed
from ...settings.coverage import Feed, studies_for
from ...settings.document import Settings
from ...settings.study import DAY, Study
from ...storage.records import LOAD, Part
from ...storage.store import Store
from ...storage.tables import RAW_TABLES
from .portfolio import PortfolioSubject
from .subject import Subject


class InstrumentSubject(Subject):
    def __init__(self, store: Store, settings: Settings, name: str, *, outline: bool = False) -> None:
        super().__init__(store, settings, name, outline=outline)
        self.instrument = settings.instrument(name)

    @cached_property
    def feed(self) -> Feed:
        if broken := [file for file in self.damaged if file.step == LOAD and file.table not in REMADE]:
            raise TailhouseError(
                f"The stored copy of data loaded for {self.name} is missing or damaged "
                f"({self.store.path(broken[0])}). Restore it from a backup, or unload its file and load it again."
            )
        feed = Feed.of(self.store, self.files())
        if feed.ticks and not feed.intraday:
            raise TailhouseError(
                f"{self.name} has both daily bars and ticks. Unload one kind, and load it under another symbol."
            )
        return feed

    @cached_property
    def studies(self) -> dict[str, Study]:
        return studies_for(self.settings, self.name, self.feed)

    @cached_property
    def calendar(self) -> Calendar | None:
        calendar = self.instrument.find_calendar()
        if calendar is None and self.feed.intraday:
            raise TailhouseError(
                f'{self.name} has intraday data but no calendar. Give it one, such as calendar = "XNYS", '
                f"in {self.store.home.settings_file.name}."
            )
        return calendar

    @cached_property
    def sessions(self) -> pl.DataFrame:
        if self.calendar and self.feed.intraday:
            frame = self._intraday_sessions.filter(pl.col("from_ts") <= self._starts[1])
        else:
            days = (self.feed.bar_seconds or DAY) // DAY
            bars = self._daily_bars["ts", "open", "high", "low", "close", "volume"]
            bars = bars if bars["ts"].is_sorted() else bars.sort("ts")
            frame = daily_sessions(self.calendar if days == 1 else None, bars, days, self._unpriced())
        unset = (
            pl.lit(None, pl.Boolean).alias(name) for name in ("carried", "has_volume") if name not in frame.columns
        )
        return frame.with_columns(*unset, symbol=pl.lit(self.name), month=month_of("session"))

    @property
    def sessions_ahead(self) -> pl.DataFrame:
        if not self.feed.intraday:
            return super().sessions_ahead
        return self._intraday_sessions.filter(pl.col("close_ts") > self.loaded_until)

    @cached_property
    def _starts(self) -> tuple[datetime, datetime]:
        """When the first and the last raw rows start."""
        spans = [span for table in RAW_TABLES for span in raw_spans(self, table)]
        return from_ns(min(span[1] for span in spans)), from_ns(max(span[2] for span in spans) + 999)

    @cached_property
    def _intraday_sessions(self) -> pl.DataFrame:
        """Those of the data, and of the two months after."""
        assert self.calendar
        first, last = self._starts
        frame = intraday_sessions(self.calendar, first, last + timedelta(days=60), self.loaded_until)
        if (self.feed.bar_seconds or 0) > 60:
            frame = follow_bars(frame, self.read("raw_bars", columns=["ts"])["ts"], self.feed.bar_seconds or 0)
        since = self._first_volume()
        return frame.with_columns(has_volume=pl.col("from_ts") >= since if since else False)

    def _first_volume(self) -> datetime | None:
        found: list[datetime] = []
        for part in sorted(self.parts("raw_bars"), key=lambda part: part.first_ns or 0):
            if found and from_ns(part.first_ns or 0) >= min(found):
                break
            bars = self.read_parts("raw_bars", [part], ["ts", "volume"])
            found.extend(bars.filter(pl.col("volume") > 0)["ts"].head(1))
        return min(found, default=None)

    @cached_property
    def loaded_until(self) -> datetime:
        return from_ns(max(part.last_ns or 0 for table in RAW_TABLES for part in self.parts(table)))

    @cached_property
    def values(self) -> dict[str, Any]:
        return {
            "symbol": self.name,
            "exchange": self.instrument.exchange,
            **self.instrument.condition_patterns(),
            "max_spread": self.instrument.max_spread,
            "outlier_move": self.instrument.outlier_move,
            "spike": self.instrument.spike,
            "timezone": self.calendar.timezone if self.calendar else "UTC",
        }

    def given(self, name: str) -> pl.DataFrame:
        return self._actions

    @cached_property
    def _actions(self) -> pl.DataFrame:
        zone = self.calendar.timezone if self.calendar and self.feed.intraday else None
        if (other := self._actions_source) and not (other.has("raw_bars") and other.feed.bar_seconds == DAY):
            raise TailhouseError(
                f"{self.name} takes its splits and dividends from {other.name}, which has no daily bars. Load them, or "
                f"change actions_from in {self.store.home.settings_file.name}."
            )
        read_other = other._read_bars if other else None
        return find_actions(self._read_bars, zone, self.instrument.splits, read_other).frame(self.name)

    @cached_property
    def _actions_source(self) -> "InstrumentSubject | None":
        name = self.instrument.actions_from
        return InstrumentSubject(self.store, self.settings, name) if name else None

    def _read_bars(self, table: str, columns: Sequence[str]) -> pl.DataFrame:
        """A file that has all its rows in use has the same part in ``_bars`` as in ``raw_bars``."""
        wanted, in_use = ([part.digest for part in self.parts(name)] for name in (table, "raw_bars"))
        if wanted == in_use and not self.feed.intraday:
            return self._daily_bars[list(columns)]
        return self.read(table, columns=columns)

    @cached_property
    def _daily_bars(self) -> pl.DataFrame:
        return self.read("raw_bars", columns=(*ACTION_COLUMNS, "open", "high", "low", "volume"))

    def _unpriced(self) -> pl.Series:
        """The ends of the bars that loading left out for a close of zero or less."""
        parts = [part for file in self.files("rejected_rows") if file.step == LOAD for part in file.parts()]
        if not parts:
            return pl.Series(dtype=UTC_TIME)
        rows = self.read_parts("rejected_rows", parts, ["ts", "reason"])
        return rows.filter(reason=NOT_POSITIVE)["ts"].drop_nulls()

    def definition(self) -> object:
        loaded = [file for file in self._actions_source.files() if file.step == LOAD] if self._actions_source else []
        others = sorted(file.path for file in loaded if file.table not in REMADE)
        return self.instrument.model_dump_json(exclude_defaults=True), calendars_version(), others

    def prepare(self) -> bool:
        loaded = [file for file in self.files() if file.step == LOAD]
        if is_assessed(self.store, self.name, self.instrument, loaded):
            return True
        from ...loading.assessment import reassess

        changes = reassess(self.store, self.name, self.instrument, loaded)
        self.note_commit(*changes or ([], []))
        return changes is not None


def lead_ns(subject: Subject, table: str) -> int:
    """How long before its stamp a raw row starts, which decides its session."""
    return min(subject.feed.bar_seconds or 0, DAY) * 10**9 if table == "raw_bars" else 0


def raw_spans(subject: Subject, table: str) -> list[tuple[Part, int, int]]:
    """Each part of a raw table, with when its first and last rows start."""
    lead = lead_ns(subject, table)
    return [(part, (part.first_ns or 0) - lead, (part.last_ns or 0) - lead) for part in subject.parts(table)]


def subject_names(store: Store, settings: Settings) -> list[str]:
    """Portfolios last. There are none until some data are loaded."""
    loaded = store.symbols()
    return loaded and list(dict.fromkeys([*loaded, *settings.studied_portfolios]))


def open_subject(store: Store, settings: Settings, name: str, *, outline: bool = False) -> Subject:
    """With ``subject_names``, the one place that knows which kinds of subject there are."""
    if name in settings.studied_portfolios:
        return PortfolioSubject(store, settings, name, InstrumentSubject, outline=outline)
    return InstrumentSubject(store, settings, name, outline=outline)
