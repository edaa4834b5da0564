"""Which studies run on a symbol: those that the settings name, else sensible ones for its data."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from pathlib import Path

import pyarrow.parquet as pq

from ..errors import TailhouseError
from ..storage.records import StoredFile
from ..storage.store import Store
from ..storage.tables import RAW_TABLES
from ..wording import first_few
from .document import Settings
from .study import DAY, EVENT, SESSION_FREQUENCIES, Study, frequency_seconds

_SESSION_STUDIES = {"1d": "daily", "1w": "weekly", "1mo": "monthly"}
DEFAULT_STUDIES = ("intraday", "events", *_SESSION_STUDIES.values())


@dataclass(frozen=True)
class Feed:
    """The kinds of data that a symbol has."""

    bar_seconds: int | None
    ticks: bool

    @classmethod
    def of(cls, store: Store, files: Iterable[StoredFile]) -> "Feed":
        """From a symbol's files."""
        raw = [file for file in files if file.table in RAW_TABLES]
        bars = [file for file in raw if file.table == "raw_bars"]
        return cls(_bar_seconds(store.path(bars[-1])) if bars else None, len(raw) > len(bars))

    @property
    def intraday(self) -> bool:
        return (self.bar_seconds or 0) < DAY

    @cached_property
    def base_frequency(self) -> str | None:
        """The shortest interval of five minutes or more that whole bars fill."""
        choices = [*(f"{minutes}m" for minutes in range(5, 61)), *SESSION_FREQUENCIES]
        return next((frequency for frequency in choices if self.obstacle(frequency) is None), None)

    def obstacle(self, frequency: str) -> str | None:
        """Why this data cannot give that frequency."""
        if frequency == EVENT:
            return None if self.ticks and self.intraday else "it needs trades or quotes"
        wanted, have = frequency_seconds(frequency), self.bar_seconds or 60
        fits = wanted == have if max(wanted, have) > DAY or have == DAY else wanted == DAY or wanted % have == 0
        label = next((name for name, seconds in SESSION_FREQUENCIES.items() if seconds == have), f"{have / 60:g}m")
        return None if fits else f"{frequency} returns cannot be made from its {label} bars"


@lru_cache(maxsize=10_000)
def _bar_seconds(path: Path) -> int:
    """A symbol's bars all have one length, and a stored file never changes."""
    with pq.ParquetFile(path) as file:
        return next(file.iter_batches(1, columns=["bar_seconds"], use_threads=False))[0][0].as_py()


@cache
def default_studies(feed: Feed) -> dict[str, Study]:
    """Windows grow to their full length, so that a short file gives results that later data do not change."""
    studies = {}
    if frequency := feed.base_frequency:
        if frequency in SESSION_FREQUENCIES:
            design = {"window": 1000, "min_window": 250 if frequency == "1d" else 100}
            name = _SESSION_STUDIES[frequency]
        else:
            design, name = {"window": 250, "min_window": 20}, "intraday"
        studies[name] = Study.model_validate({"frequency": frequency, **design})
    if feed.obstacle(EVENT) is None:
        studies["events"] = Study.model_validate({"frequency": EVENT, "window": 20, "min_window": 2})
    return studies


def studies_for(settings: Settings, symbol: str, feed: Feed) -> dict[str, Study]:
    if not settings.studies:
        return default_studies(feed)
    found = {}
    for name, study in _of_instruments(settings).items():
        obstacle = feed.obstacle(study.frequency)
        if study.symbols is not None and symbol in study.symbols and obstacle:
            raise TailhouseError(
                f"The study {name!r} cannot run on {symbol}: {obstacle}. Change its frequency or its symbols."
            )
        if not obstacle and symbol in (study.symbols or [symbol]):
            found[name] = study
    return found


def _of_instruments(settings: Settings) -> dict[str, Study]:
    return {name: study for name, study in settings.studies.items() if not study.portfolios}


def book_studies(settings: Settings, portfolio: str) -> dict[str, Study]:
    return {name: study for name, study in settings.studies.items() if portfolio in (study.portfolios or ())}


def book_feed(studies: dict[str, Study]) -> Feed:
    """A portfolio has, in effect, bars as short as its studies' shortest."""
    return Feed(min(frequency_seconds(study.frequency) for study in studies.values()), ticks=False)


def idle_studies(store: Store, settings: Settings) -> dict[str, str]:
    """The studies in the settings that no loaded symbol can give, each with the reason and the remedy."""
    loaded, found = store.symbols(), {}

    @cache
    def feed(symbol: str) -> Feed | None:
        files = [file for table in RAW_TABLES for file in store.files(table, symbol)]
        return None if store.damaged(files) else Feed.of(store, files)

    for name, study in _of_instruments(settings).items():
        named = [symbol for symbol in loaded if symbol in (study.symbols or [symbol])]
        if loaded and not named:
            found[name] = absent_symbols(name, study, loaded)
        # A damaged symbol has an error of its own, and may well give the study.
        elif named and all((own := feed(symbol)) and own.obstacle(study.frequency) for symbol in named):
            causes = {own.obstacle(study.frequency): symbol for symbol in reversed(named) if (own := feed(symbol))}
            listed = "; ".join(f"for {symbol}, {cause}" for cause, symbol in reversed(causes.items()))
            found[name] = (
                f"No loaded symbol can give the study {name!r}: {listed}. Change its frequency, load data that suit "
                f"it, or take it out of {store.home.settings_file.name}."
            )
    return found


def absent_symbols(name: str, study: Study, loaded: list[str]) -> str:
    """Empty unless the study names symbols that are not loaded."""
    absent = ", ".join(symbol for symbol in study.symbols or [] if symbol not in loaded)
    known = first_few(loaded, 20)
    return (
        absent
        and f"The study {name!r} names {absent}, for which no data are loaded. Load some, or name one of: {known}."
    )
