"""One symbol as one run sees it: its settings, its loaded data as they were at the start, and its derived parts."""

import json
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from datetime import UTC, datetime, timedelta
from functools import cache, cached_property
from typing import Any, TypeVar

import polars as pl

from ..errors import TailhouseError
from ..market.calendars import Calendar
from ..market.sessions import daily_sessions, intraday_sessions, month_of
from ..settings.coverage import RAW_TABLES, Holdings, studies_for
from ..settings.document import Settings
from ..settings.study import DAY, Study
from ..storage.store import LOAD, Key, Part, Store
from ..storage.tables import tables

T = TypeVar("T")
Variant = Mapping[str, Any]
"""What divides a table besides symbol and month, such as ``{"study": "a", "model": "hs"}``."""

_REMADE = ("data_quality", "_summary")
"""Loading writes these, but can make them again from the loaded rows."""
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def variant_text(variant: Variant) -> str:
    return json.dumps(variant, sort_keys=True)


@cache
def parse_variant(text: str) -> Variant:
    return json.loads(text)


def from_ns(ns: int) -> datetime:
    return _EPOCH + timedelta(microseconds=ns // 1000)


class Scope:
    def __init__(self, store: Store, settings: Settings, symbol: str) -> None:
        self.store, self.settings, self.symbol = store, settings, symbol
        self.instrument = settings.instrument(symbol)
        self._parts: dict[str, dict[Key, Part]] = defaultdict(dict)
        self._remembered: dict[Any, tuple[Any, Any]] = {}
        parts = store.parts(symbol=symbol)
        self.damaged = store.damaged(parts)
        lost = {part.key for part in self.damaged if part.key.step != LOAD}
        for part in parts:
            if part.key not in lost:
                self._parts[part.key.table][part.key] = part

    def parts(self, table: str, match: Variant | None = None) -> list[Part]:
        """The table's parts in order of month, less those of a variant that contradicts ``match``."""
        found = sorted(self._parts[table].values(), key=lambda part: part.key)
        if not match:
            return found
        variants = {part.key.variant for part in found if part.key.step != LOAD}
        wrong = {text for text in variants if any(match.get(k, v) != v for k, v in parse_variant(text).items())}
        return [part for part in found if part.key.variant not in wrong]

    def part(self, key: Key) -> Part | None:
        return self._parts[key.table].get(key)

    def commit(self, put: Iterable[Part] = (), drop: Iterable[Key] = ()) -> None:
        put, drop = list(put), list(drop)
        self.store.commit(put, drop)
        settled = {*drop, *(part.key for part in put)}
        self.damaged = [part for part in self.damaged if part.key not in settled]
        for key in drop:
            self._parts[key.table].pop(key, None)
        for part in put:
            self._parts[part.key.table][part.key] = part

    def digests(self, table: str, match: Variant | None = None) -> list[str]:
        return [part.digest for part in self.parts(table, match) if part.path]

    def read(self, table: str, match: Variant | None = None) -> pl.DataFrame:
        """The rows of those parts. For tables that fit in memory, which tick tables may not."""
        return self.read_parts(table, self.parts(table, match))

    def read_parts(self, table: str, parts: Iterable[Part]) -> pl.DataFrame:
        files = self.store.files(parts)
        if not files:
            return pl.DataFrame(tables()[table].schema.empty_table())
        return pl.read_parquet(files, glob=False, hive_partitioning=False)

    def remember(self, name: Any, inputs: Any, compute: Callable[[], T]) -> T:
        """Compute something once for as long as its inputs stay the same."""
        if name not in self._remembered or self._remembered[name][0] != inputs:
            self._remembered[name] = (inputs, compute())
        return self._remembered[name][1]

    def release(self) -> None:
        """Free what was remembered, so that a run over many symbols holds one symbol's data at a time."""
        self._remembered.clear()

    def has(self, table: str) -> bool:
        return any(part.rows for part in self._parts[table].values())

    @cached_property
    def holdings(self) -> Holdings:
        if broken := [part for part in self.damaged if part.key.step == LOAD and part.key.table not in _REMADE]:
            raise TailhouseError(
                f"The stored copy of data loaded for {self.symbol} is missing or damaged "
                f"({self.store.file(broken[0])}). Restore it from a backup, or unload its file and load it again."
            )
        holdings = Holdings.of(self.store, self.symbol)
        if holdings.ticks and not holdings.intraday:
            raise TailhouseError(
                f"{self.symbol} has both daily bars and ticks. Unload one kind, and load it under another symbol."
            )
        return holdings

    @cached_property
    def studies(self) -> dict[str, Study]:
        return studies_for(self.settings, self.symbol, self.holdings)

    @cached_property
    def calendar(self) -> Calendar | None:
        calendar = self.instrument.find_calendar()
        if calendar is None and self.holdings.intraday:
            raise TailhouseError(
                f'{self.symbol} has intraday data but no calendar. Give it one, such as calendar = "XNYS", '
                f"in {self.store.home.settings_file.name}."
            )
        return calendar

    def lead_ns(self, table: str) -> int:
        """How long before its stamp a raw row starts, which decides its session."""
        return min(self.holdings.bar_seconds or 0, DAY) * 10**9 if table == "raw_bars" else 0

    def raw_spans(self, table: str) -> list[tuple[Part, int, int]]:
        """Each part of a raw table, with when its first and last rows start."""
        lead = self.lead_ns(table)
        return [(p, (p.first_ns or 0) - lead, (p.last_ns or 0) - lead) for p in self.parts(table) if p.rows]

    @cached_property
    def loaded_until(self) -> datetime:
        return from_ns(max(part.last_ns or 0 for table in RAW_TABLES for part, _, _ in self.raw_spans(table)))

    @cached_property
    def sessions(self) -> pl.DataFrame:
        """The ``sessions`` table, and each row's ``month``."""
        if self.calendar and self.holdings.intraday:
            spans = [span for table in RAW_TABLES for span in self.raw_spans(table)]
            first, last = from_ns(min(span[1] for span in spans)), from_ns(max(span[2] for span in spans) + 999)
            frame = intraday_sessions(self.calendar, first, last, self.loaded_until)
        else:
            calendar = self.calendar if self.holdings.bar_seconds == DAY else None
            frame = daily_sessions(calendar, self.read("raw_bars")["ts"])
        return frame.with_columns(symbol=pl.lit(self.symbol), month=month_of("session"))

    @cached_property
    def months(self) -> list[str]:
        return self.sessions["month"].unique(maintain_order=True).to_list()
