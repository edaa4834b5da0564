"""What the report is about: the loaded symbols, and the studies that have results for each."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from ..warehouse.errors import TailhouseError
from ..warehouse.home import safe_name
from ..warehouse.settings.coverage import Feed, book_feed, book_studies, studies_for
from ..warehouse.settings.document import Settings
from ..warehouse.settings.portfolios import Portfolio
from ..warehouse.settings.study import DAY, EVENT, SESSION_FREQUENCIES, Study
from ..warehouse.storage.database import Connection

HOLIDAYS = 10
"""Without a calendar, markets may be shut for so many days."""

_LOADED = """
    SELECT symbol, max(last_ts), max(bar_seconds), bool_or(kind != 'bars') FROM loaded_files
    GROUP BY symbol ORDER BY symbol
"""
_VALUED = """
    SELECT own.loaded_until, own.session, list(alike.symbol ORDER BY alike.symbol)
    FROM (FROM sessions WHERE symbol = $1 ORDER BY session DESC LIMIT 1) AS own JOIN sessions AS alike USING (close_ts)
    GROUP BY ALL
"""
_FITTED = """
    SELECT symbol, study, frequency, horizon
    FROM (SELECT symbol, study, max(frequency) AS frequency, max(horizon) AS horizon FROM next_forecasts GROUP BY ALL)
    FULL JOIN (SELECT DISTINCT symbol, study FROM query_table($1)) USING (symbol, study)
"""


@dataclass(frozen=True)
class Symbol:
    name: str
    zone: str
    """The exchange's; UTC without a calendar."""
    last_ts: datetime
    feed: Feed
    studies: dict[str, Study]
    fault: str | None
    """Why the settings' studies cannot run on it."""
    portfolio: Portfolio | None = None
    days_behind: int = 0
    """By how many days its data end before those of other symbols of its calendar."""
    has_changed: bool = False
    """Whether its data or settings have changed since a run last finished for it."""

    @property
    def is_simulated(self) -> bool:
        return self.name.startswith("SIMULATED")

    @property
    def last_date(self) -> date:
        if self.feed.intraday:
            return self.last_ts.astimezone(ZoneInfo(self.zone)).date()
        # A daily bar is stamped at the end of its date in UTC.
        return (self.last_ts.astimezone(UTC) - timedelta(seconds=DAY / 2)).date()

    @property
    def data_end(self) -> str:
        return self.clock(self.last_ts) if self.feed.intraday else str(self.last_date)

    def clock(self, moment: datetime) -> str:
        return f"{moment.astimezone(ZoneInfo(self.zone)):%Y-%m-%d %H:%M %Z}"


@dataclass(frozen=True)
class Page:
    """One study on one symbol, which has one page."""

    symbol: Symbol
    study: str
    frequency: str
    length: str = "1"
    """The study's ``horizon``."""

    @property
    def key(self) -> tuple[str, str]:
        return self.symbol.name, self.study

    @property
    def file_name(self) -> str:
        return f"{safe_name(self.study)}--{safe_name(self.symbol.name)}.html"

    @property
    def is_event(self) -> bool:
        return self.frequency == EVENT

    @property
    def has_clock(self) -> bool:
        """Whether a session has several targets."""
        return self.frequency not in SESSION_FREQUENCIES

    @property
    def overlaps(self) -> bool:
        return self.length not in ("1", "overnight")

    @property
    def horizon(self) -> str:
        if not self.length.isdigit():
            return "to the close" if self.length == "close" else self.length
        if (count := int(self.length)) == 1:
            return self.interval
        each, unit = self.interval.split()
        return f"{count * int(each):,} {unit.removesuffix('s')}s{' or to the close' * self.has_clock}"

    @property
    def interval(self) -> str:
        named = {EVENT: "price event", "1d": "1 day", "1w": "1 week", "1mo": "1 month", "1m": "1 minute"}
        return named.get(self.frequency) or f"{self.frequency.removesuffix('m')} minutes"

    @property
    def periods(self) -> dict[str, tuple[date, date]]:
        return self.symbol.studies[self.study].periods


def read_symbols(warehouse: Connection, settings: Settings) -> list[Symbol]:
    symbols, markets = [], {}
    for name, last_ts, bar_seconds, ticks in warehouse.sql(_LOADED).pl().rows():
        feed, zone, studies, fault = Feed(bar_seconds, ticks), "UTC", {}, None
        try:
            if calendar := settings.instrument(name).find_calendar():
                zone = calendar.timezone
            studies = studies_for(settings, name, feed)
        except TailhouseError as error:
            fault = str(error)
        symbols.append(Symbol(name, zone, last_ts, feed, studies, fault))
        markets[name] = settings.instrument(name).calendar, max(bar_seconds or 0, DAY), symbols[-1].is_simulated
    newest = {markets[symbol.name]: symbol.last_date for symbol in sorted(symbols, key=lambda s: s.last_date)}
    for place, symbol in enumerate(symbols):
        calendar_name, seconds, _ = market = markets[symbol.name]
        days = (newest[market] - symbol.last_date).days
        if days > (0 if calendar_name and seconds == DAY else HOLIDAYS + seconds // DAY):
            symbols[place] = replace(symbol, days_behind=days)
    return [*_books(warehouse, settings, symbols), *symbols]


def _books(warehouse: Connection, settings: Settings, loaded: list[Symbol]) -> Iterator[Symbol]:
    """Each as of its last valuation, in the zone of an instrument that closed then."""
    zones = {symbol.name: symbol.zone for symbol in loaded}
    for name in settings.studied_portfolios if loaded else ():
        studies, last = book_studies(settings, name), warehouse.sql(_VALUED, params=[name]).pl().rows()
        feed = book_feed(studies)
        last_ts, day, alike = last[0] if last else (max(symbol.last_ts for symbol in loaded), None, [])
        if day and not feed.intraday:
            last_ts = datetime.combine(day + timedelta(days=1), time(), UTC)
        zone = next((zones[other] for other in alike if other in zones), "UTC")
        yield Symbol(name, zone, last_ts, feed, studies, None, settings.portfolios[name])


def read_subjects(warehouse: Connection, symbols: list[Symbol], table: str = "recommendations") -> list[Page]:
    """Those that have a next forecast, or rows in the table.

    The frequency and horizon are the stored forecasts', in case the settings have changed since the last run.
    """
    fitted = {
        (symbol, study): frequency and (frequency, horizon or "1")
        for symbol, study, frequency, horizon in warehouse.sql(_FITTED, params=[table]).fetchall()
    }
    return [
        Page(symbol, name, *(fitted[symbol.name, name] or (study.frequency, str(study.horizon))))
        for symbol in symbols
        for name, study in symbol.studies.items()
        if (symbol.name, name) in fitted
    ]
