"""A portfolio as a subject: one whose data are its instruments' returns."""

from collections.abc import Callable
from datetime import date, datetime
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from ....risk.forecasting.horizons import OVERNIGHT
from ...books.clock import origins, valuations
from ...books.history import BookHistory, Valued, book_history, clock_of
from ...books.holdings import Holdings, holdings_of
from ...books.positions import ALWAYS
from ...books.valuation import position_values, splits_of
from ...errors import TailhouseError
from ...market.calendars import Calendar
from ...settings.coverage import Feed, book_feed, book_studies
from ...settings.document import Settings
from ...settings.study import Study
from ...storage.digests import bytes_digest, fingerprint
from ...storage.store import Store
from ...storage.tables import RAW_TABLES
from .subject import Subject

PATIENCE = {True: 2, False: 1}
"""For how many sessions a missing price is a holiday or a pause, in daily data and in intraday data."""
_PLAIN_WEEK = date(2024, 3, 4), date(2024, 3, 8)


class PortfolioSubject(Subject):
    is_book = True

    def __init__(
        self, store: Store, settings: Settings, name: str, kind: Callable[..., Subject], *, outline: bool = False
    ) -> None:
        """``kind`` opens an instrument."""
        super().__init__(store, settings, name, outline=outline)
        self.portfolio, self._kind = settings.portfolios[name], kind

    @cached_property
    def holdings(self) -> Holdings:
        return holdings_of(self.store, self.settings, self.name)

    @property
    def sources(self) -> list[str]:
        try:
            return self.holdings.needed
        except TailhouseError:  # Preparing it says what is wrong.
            return []

    @cached_property
    def members(self) -> dict[str, Subject]:
        """Its positions, their proxies and their exchange rates."""
        members = {name: self._kind(self.store, self.settings, name) for name in self.holdings.needed}
        for name, member in members.items():
            for frequency in self.frequencies:
                if obstacle := member.feed.obstacle(frequency):
                    raise TailhouseError(f"The portfolio {self.name} needs {name}, and {obstacle}. Load finer bars.")
        return members

    @cached_property
    def feed(self) -> Feed:
        return book_feed(self.studies)

    @cached_property
    def studies(self) -> dict[str, Study]:
        return book_studies(self.settings, self.name)

    @property
    def frequencies(self) -> list[str]:
        """Its studies', and the daily one that stress tests read."""
        return sorted({"1d", *(study.frequency for study in self.studies.values())})

    @cached_property
    def _held_from(self) -> dict[str, date]:
        """When each symbol was first held. The first positions count as always held, as they make the first window."""
        firsts = self.holdings.positions.group_by("symbol").agg(pl.col("date").min()).sort("symbol")
        opening = firsts["date"].min()
        return {symbol: ALWAYS if day == opening else day for symbol, day in firsts.rows()}

    @cached_property
    def calendar(self) -> Calendar | None:
        if self.portfolio.valued_at:
            return self.members[self.portfolio.valued_at].calendar
        first = [self.members[name] for name, day in self._held_from.items() if day == ALWAYS]
        # Of markets that close together, that with the longest history.
        found = dict.fromkeys(member.calendar for member in sorted(first, key=lambda own: own.sessions["session"][0]))
        calendars = [calendar for calendar in found if calendar]
        # A bar with no calendar is known only at the end of its date in UTC.
        if len(calendars) < len(found):
            return None
        return max(calendars, key=lambda calendar: calendar.sessions(*_PLAIN_WEEK)["close_ts"].to_list()[-1:])

    @cached_property
    def _timekeepers(self) -> dict[str, date]:
        """The instruments whose prices make a valuation, and after which date."""
        found = {name: day for name, day in self._held_from.items() if self.members[name].calendar == self.calendar}
        return found | ({self.portfolio.valued_at: ALWAYS} if self.portfolio.valued_at else {})

    @cached_property
    def sessions(self) -> pl.DataFrame:
        own = [self.members[name].sessions.filter(pl.col("session") > day) for name, day in self._timekeepers.items()]
        rows = pl.concat(own, how="diagonal_relaxed").sort("session", "loaded_until", -pl.col("intervals"), "symbol")
        rows = rows.unique("session", keep="last", maintain_order=True)
        return rows.with_columns(symbol=pl.lit(self.name), carried=pl.col("carried") & False, has_volume=False)

    @cached_property
    def _leader(self) -> Subject:
        last = self.sessions["session"][-1]
        keepers = (self.members[name] for name, day in self._timekeepers.items() if day < last)
        return max(keepers, key=lambda member: member.loaded_until)

    @property
    def sessions_ahead(self) -> pl.DataFrame:
        return self._leader.sessions_ahead

    @property
    def loaded_until(self) -> datetime:
        return self._leader.loaded_until

    @cached_property
    def values(self) -> dict[str, Any]:
        return {"symbol": self.name, "timezone": self.calendar.timezone if self.calendar else "UTC"}

    def given(self, name: str) -> pl.DataFrame:
        return pl.DataFrame(schema={"symbol": pl.String, "session": pl.Date})

    def definition(self) -> object:
        try:
            holdings = self.holdings
        except TailhouseError as error:
            return str(error)
        members = (self._kind(self.store, self.settings, name, outline=True) for name in holdings.needed)
        tables = (*RAW_TABLES, "bars", "returns")
        data = [fingerprint(m.definition(), [sorted(f.path for f in m.files(t)) for t in tables]) for m in members]
        positions = bytes_digest(holdings.positions.write_csv().encode())
        return self.portfolio.model_dump_json(exclude={"limit"}), positions, holdings.legs, data

    def prepare(self) -> bool:
        has_nights = any(study.horizon == OVERNIGHT for study in self.studies.values())
        for name in self.holdings.symbols if has_nights else ():
            if self.members[name].calendar != self.calendar or len(self.holdings.legs[name]) > 1:
                raise TailhouseError(
                    f"{self.name} has no overnight, as {name} is on another calendar or in another currency, and so "
                    "moves while the book is shut. Use another horizon."
                )
        return bool(self.members)

    def forecasts_after(self, study: Study) -> date:
        is_aligned = self.parts("aligned_returns", {"frequency": study.frequency})
        return self.history(study.frequency).held_after if is_aligned else date.min

    def relations(self, frequency: str) -> dict[str, pl.DataFrame]:
        """What a SQL model that reads a book's instruments is given."""
        moves = {name: self._returns(name, frequency) for name in self.members}
        kept = pl.concat(moves[name].filter(pl.col("session") > day) for name, day in self._timekeepers.items())
        if kept.is_empty():
            raise TailhouseError(f"The instruments of {self.name} have no returns yet. Load more data, and run.")
        clock = valuations(kept, self.sessions, self.calendar, daily=frequency == "1d")
        priced, proxies = self.holdings.legs, self.portfolio.proxies
        instruments = [(name, self._held_from.get(name), proxies.get(name)) for name in priced]
        legs = [
            (name, *leg, not n, 1 << n, len(own)) for name, own in priced.items() for n, leg in enumerate(own.items())
        ]
        return {
            "valuations": clock.with_columns(
                row_no=pl.int_range(pl.len()), day_no=pl.col("session").rle_id().cast(int)
            ),
            "leg_returns": pl.concat(rows["symbol", "ts", "ret", "log_range", "gap"] for rows in moves.values()),
            "instruments": pl.DataFrame(instruments, {"symbol": str, "held_after": date, "proxy": str}, orient="row"),
            "legs": pl.DataFrame(legs, ["symbol", "leg", "sign", "is_own", "leg_bit", "n_legs"], orient="row"),
        }

    def history(self, frequency: str) -> BookHistory:
        parts = self.parts("aligned_returns", {"frequency": frequency})

        def read() -> BookHistory:
            aligned = self.read_parts("aligned_returns", parts)
            self.release()
            return book_history(self.name, aligned, self.holdings.symbols, self._valued(clock_of(aligned), frequency))

        return self.remember(("history", frequency), [part.digest for part in parts], read)

    def _returns(self, name: str, frequency: str) -> pl.DataFrame:
        rows = self.members[name].read("returns", {"frequency": frequency})
        self.members[name].release()
        return rows

    def _valued(self, clock: pl.DataFrame, frequency: str) -> Valued:
        def bars(name: str) -> pl.DataFrame:
            rows = self.members[name].read("bars", columns=["session", "ts", "close"]).sort("ts", maintain_order=True)
            self.members[name].release()
            return rows

        def splits(name: str) -> pl.DataFrame:
            listed = self.settings.instrument(name).splits
            return splits_of(self._returns(name, frequency), bars(name), listed, daily=daily)

        daily, days = frequency == "1d", clock["session"]
        moments = origins(clock, self.sessions, daily=daily)
        values, latest = position_values(self.holdings, moments, bars, splits)
        opening, closed = self.holdings.positions["date"][0], moments["closed"]
        begun, unknown = (closed >= opening).to_numpy(), np.isnan(values)
        first = int(np.argmax(begun & ~unknown.any(axis=1) if opening == ALWAYS else begun))
        if not daily and first:  # Forecasts begin with a session.
            first = int(days.search_sorted(days[first - 1], "right"))
        for row, column in np.argwhere(unknown[first:])[:1].tolist():
            raise TailhouseError(
                f"{self.name} holds a quantity of {self.holdings.symbols[column]} on {closed[first + row]}, when it or "
                "its exchange rate has no price yet. Load earlier prices, or give the position as a value."
            )
        if not begun.any() or first >= clock.height:
            raise TailhouseError(
                f"The positions of {self.name} begin {'' if opening == ALWAYS else f'on {opening}, '}too late for any "
                f"forecast to be tested, as its data end on {days[-1]}. Give values with no date to apply them to the "
                "whole history."
            )
        values[:first] = values[first]
        return Valued(values, days[first - 1] if first else date.min, latest)
