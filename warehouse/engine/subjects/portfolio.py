"""A portfolio as a subject: one whose data are its instruments' returns."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from ....risk.arrays import Flags, Floats
from ....risk.forecasting.horizons import OVERNIGHT
from ...books.alignment import align, is_unpriced, peers_proxy
from ...books.holdings import Holdings, holdings_of
from ...books.positions import ALWAYS
from ...books.valuation import position_values, splits_of
from ...errors import TailhouseError
from ...market.calendars import Calendar
from ...settings.coverage import Feed, book_feed, book_studies
from ...settings.document import Settings
from ...settings.study import Study
from ...storage.database import open_database
from ...storage.digests import bytes_digest, fingerprint
from ...storage.store import Store
from ...storage.tables import RAW_TABLES
from .subject import Subject

PATIENCE = {True: 2, False: 1}
"""For how many sessions a missing price is a holiday or a pause, in daily data and in intraday data."""
_PLAIN_WEEK = date(2024, 3, 4), date(2024, 3, 8)


@dataclass(frozen=True)
class BookHistory:
    """A row for each of the clock's intervals and then for the one to come, and a column for each symbol ever held."""

    clock: pl.DataFrame
    """``session, slot, ts, intervals, start_session``. It has no row for the interval to come."""
    marked: Floats
    """Simple returns from one valuation to the next, which make the P&L."""
    returns: Floats
    """The same with proxies, which the models read."""
    log_ranges: Floats
    gaps: Floats
    """Overnight, and only of use where every position trades on the book's calendar and in its currency."""
    is_proxy: Flags
    is_unpriced: Flags
    """Those proxies that stand in for the instrument itself, and not only for its exchange rate."""
    is_stale: Flags
    """Whether the price at the origin was from before the valuation before it."""
    exposures: Floats
    """At the origin. Before the book began, those that it began with."""
    held_after: date
    """Sessions up to this one came before the book began."""
    latest: pl.DataFrame
    """``symbol, group, exposure`` at the last origin."""


class PortfolioSubject(Subject):
    is_book = True

    def __init__(
        self, store: Store, settings: Settings, name: str, kind: Callable[..., Subject], *, outline: bool = False
    ) -> None:
        """``kind`` opens an instrument."""
        super().__init__(store, settings, name, outline=outline)
        self.portfolio, self._kind = settings.portfolios[name], kind
        self._histories: dict[str, BookHistory] = {}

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
    def _members(self) -> dict[str, Subject]:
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
            return self._members[self.portfolio.valued_at].calendar
        first = [self._members[name] for name, day in self._held_from.items() if day == ALWAYS]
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
        found = {name: day for name, day in self._held_from.items() if self._members[name].calendar == self.calendar}
        return found | ({self.portfolio.valued_at: ALWAYS} if self.portfolio.valued_at else {})

    @cached_property
    def sessions(self) -> pl.DataFrame:
        own = [self._members[name].sessions.filter(pl.col("session") > day) for name, day in self._timekeepers.items()]
        rows = pl.concat(own, how="diagonal_relaxed").sort("session", "loaded_until", -pl.col("intervals"), "symbol")
        rows = rows.unique("session", keep="last", maintain_order=True)
        return rows.with_columns(symbol=pl.lit(self.name), carried=pl.col("carried") & False, has_volume=False)

    @cached_property
    def _leader(self) -> Subject:
        last = self.sessions["session"][-1]
        keepers = (self._members[name] for name, day in self._timekeepers.items() if day < last)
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
            if self._members[name].calendar != self.calendar or len(self.holdings.legs[name]) > 1:
                raise TailhouseError(
                    f"{self.name} has no overnight, as {name} is on another calendar or in another currency, and so "
                    "moves while the book is shut. Use another horizon."
                )
        return bool(self._members)

    def forecasts_after(self, study: Study) -> date:
        return self.history(study.frequency).held_after if self.has("returns") else date.min

    def history(self, frequency: str) -> BookHistory:
        if frequency not in self._histories:
            self._histories[frequency] = self._history(frequency)
        return self._histories[frequency]

    def _history(self, frequency: str) -> BookHistory:
        holdings, daily, moves = self.holdings, frequency == "1d", {}
        for name, member in self._members.items():
            moves[name] = member.read("returns", {"frequency": frequency})
            member.release()
        clock, size = self._clock(moves, daily), len(holdings.symbols)
        names = [*holdings.symbols, *sorted(set(holdings.legs) - set(holdings.symbols))]
        with open_database(self.store.home, "1GB") as database:
            read = pl.concat(rows.select("symbol", "ts", "ret", "log_range", "gap") for rows in moves.values())
            marked, ranges, gaps, is_priced, is_fresh = align(
                database, clock, read, [holdings.legs[name] for name in names]
            )

        days = clock["session"].rle_id().to_numpy().astype(np.int64)
        unpriced, returns = is_unpriced(is_priced, days, PATIENCE[daily]), marked[:, :size].copy()
        since = np.array([self._held_from[name] for name in holdings.symbols], "M8[D]")
        is_peer = is_priced[:, :size] & (clock["session"].to_numpy()[:, None] > since)
        stamps = clock["ts"].to_physical().to_numpy()
        for column in np.flatnonzero(unpriced[:, :size].any(axis=0)).tolist():
            rows, name = np.flatnonzero(unpriced[:, column]), names[column]
            # The move over a long pause has had proxies in its place, so it counts on the scale of one interval.
            priced = np.flatnonzero(is_priced[:, column])
            ends = np.flatnonzero(unpriced[priced[1:] - 1, column]) + 1
            back = priced[ends]
            returns[back, column] = np.expm1(np.log1p(marked[back, column]) / np.sqrt(back - priced[ends - 1]))
            returns[rows, column] = peers_proxy(marked[rows, :size], is_peer[rows], stamps[rows], name)
            if name in self.portfolio.proxies:
                proxy = names.index(self.portfolio.proxies[name])
                stated, rows = rows[~unpriced[rows, proxy]], rows[unpriced[rows, proxy]]
                returns[stated, column] = marked[stated, proxy]
            if np.count_nonzero(alone := ~is_peer[rows].any(axis=1)) > max(20, len(rows) / 2):
                raise TailhouseError(
                    f"From {clock['session'][int(rows[alone][0])]}, {name} has no price, nor has anything else that "
                    f'{self.name} holds. Name a symbol to stand in for it, with proxies = {{ "{name}" = "SYMBOL" }}.'
                )
        # With no exchange rate, the return in the instrument's own currency stands in.
        is_proxy = is_unpriced(is_fresh, days, PATIENCE[daily])

        exposures, held_after, latest = self._exposures(clock, moves, daily)

        def ahead(values: Any, coming: Any = np.nan) -> Any:
            return np.vstack([values[:, :size], np.full((1, size), coming)])

        is_stale = np.vstack([np.zeros((1, size), np.bool_), ~is_fresh[:, :size]])
        ranges = ahead(np.where(unpriced, np.nan, ranges))
        arrays = (
            ahead(marked),
            ahead(returns),
            ranges,
            ahead(gaps),
            ahead(is_proxy, False),
            ahead(unpriced, False),
            is_stale,
            exposures,
        )
        return BookHistory(clock.drop("from_ts"), *arrays, held_after, latest)

    def _clock(self, moves: dict[str, pl.DataFrame], daily: bool) -> pl.DataFrame:
        """The intervals in which some timekeeper has a return, each with the time that it runs from."""
        own = pl.concat(moves[name].filter(pl.col("session") > day) for name, day in self._timekeepers.items())
        clock = own.group_by("session", "slot").agg(pl.col("ts", "start_session").max(), pl.col("intervals").min())
        if clock.is_empty():
            raise TailhouseError(f"The instruments of {self.name} have no returns yet. Load more data, and run.")
        clock, sessions, before = clock.sort("ts"), self.sessions, pl.col("session").shift(1)
        if not daily:
            clock = clock.join(sessions["session", "open_ts"], on="session", maintain_order="left")
            apart = pl.when(before == pl.col("session")).then(pl.col("slot").diff())
            from_ts = pl.max_horizontal(pl.col("ts").shift(1), "open_ts")
            return clock.with_columns(from_ts=from_ts, intervals=pl.min_horizontal("intervals", apart)).drop("open_ts")
        first = sessions["close_ts"][sessions["session"].search_sorted(clock["start_session"][0])]
        if self.calendar:
            known = self.calendar.sessions(sessions["session"][0], sessions["session"][-1])["session"]
            since = pl.lit(known.search_sorted(clock["session"]).cast(pl.Int32).diff().clip(1))
        else:
            since = pl.when(before > pl.col("start_session")).then(1).otherwise(None)
        return clock.with_columns(
            from_ts=pl.col("ts").shift(1, fill_value=first),
            start_session=before.fill_null(pl.col("start_session")),
            intervals=pl.min_horizontal("intervals", since),
        )

    def _exposures(
        self, clock: pl.DataFrame, moves: dict[str, pl.DataFrame], daily: bool
    ) -> tuple[Floats, date, pl.DataFrame]:
        def bars(name: str) -> pl.DataFrame:
            rows = self._members[name].read("bars", columns=["session", "ts", "close"]).sort("ts", maintain_order=True)
            self._members[name].release()
            return rows

        def splits(name: str) -> pl.DataFrame:
            return splits_of(moves[name], bars(name), self.settings.instrument(name).splits, daily=daily)

        # The last session to have closed at each origin. Within a session that is the one before it.
        sessions, days = self.sessions, clock["session"]
        is_over = daily or clock["ts"][-1] >= sessions.filter(session=days[-1])["close_ts"][0]
        earlier = pl.concat([pl.Series([ALWAYS]), sessions["session"]]).gather(sessions["session"].search_sorted(days))
        closed = pl.concat([clock["start_session"] if daily else earlier, (days if is_over else earlier).tail(1)])
        origins = pl.DataFrame({"ts": pl.concat([clock["from_ts"].head(1), clock["ts"]]), "closed": closed})
        values, latest = position_values(self.holdings, origins, bars, splits)
        opening = self.holdings.positions["date"][0]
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
        return values, days[first - 1] if first else date.min, latest
