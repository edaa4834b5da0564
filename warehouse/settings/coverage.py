"""Which studies run on a symbol: those that the settings name, else sensible ones for its data."""

from dataclasses import dataclass

import pyarrow.parquet as pq

from ..errors import TailhouseError
from ..home import Home
from ..storage.store import Store
from .document import Settings, read_settings
from .study import DAY, EVENT, SESSION_FREQUENCIES, Study, frequency_seconds

RAW_TABLES = ("raw_bars", "raw_trades", "raw_quotes")
_SESSION_STUDIES = {"1d": "daily", "1w": "weekly", "1mo": "monthly"}
DEFAULT_STUDIES = ("intraday", "events", *_SESSION_STUDIES.values())


@dataclass(frozen=True)
class Holdings:
    """The kinds of data that a symbol has."""

    bar_seconds: int | None
    ticks: bool

    @classmethod
    def of(cls, store: Store, symbol: str) -> "Holdings":
        bars, trades, quotes = (store.files(store.parts(table, symbol)) for table in RAW_TABLES)
        seconds = None
        if bars:
            with pq.ParquetFile(bars[0]) as file:
                seconds = next(file.iter_batches(1, columns=["bar_seconds"]))[0][0].as_py()
        return cls(seconds, bool(trades or quotes))

    @property
    def intraday(self) -> bool:
        return (self.bar_seconds or 0) < DAY

    @property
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


def default_studies(holdings: Holdings) -> dict[str, Study]:
    """Windows grow to their full length, so that a short file gives results that later data do not change."""
    studies = {}
    if frequency := holdings.base_frequency:
        if frequency in SESSION_FREQUENCIES:
            design = {"window": 1000, "min_window": 250 if frequency == "1d" else 100}
            name = _SESSION_STUDIES[frequency]
        else:
            design, name = {"window": 250, "min_window": 20}, "intraday"
        studies[name] = Study.model_validate({"frequency": frequency, **design})
    if holdings.obstacle(EVENT) is None:
        studies["events"] = Study.model_validate({"frequency": EVENT, "window": 20, "min_window": 2})
    return studies


def studies_for(settings: Settings, symbol: str, holdings: Holdings) -> dict[str, Study]:
    if not settings.studies:
        return default_studies(holdings)
    found = {}
    for name, study in settings.studies.items():
        obstacle = holdings.obstacle(study.frequency)
        if study.symbols is not None and symbol in study.symbols and obstacle:
            raise TailhouseError(
                f"The study {name!r} cannot run on {symbol}: {obstacle}. Change its frequency or its symbols."
            )
        if not obstacle and symbol in (study.symbols or [symbol]):
            found[name] = study
    return found


def describe_studies(home: Home, symbol: str, settings: Settings | None = None) -> str:
    """What ``run`` will do with the symbol."""
    try:
        studies = studies_for(settings := settings or read_settings(home), symbol, Holdings.of(Store(home), symbol))
    except TailhouseError as error:
        return str(error)
    if not studies:
        return f"No study in {home.settings_file.name} covers {symbol}. Add it to a study's symbols to get forecasts."
    kind = "study" if settings.studies else "default study"
    return "\n".join(f"`tailhouse run` will run the {kind} {name!r}: {_design(s)}." for name, s in studies.items())


def _design(study: Study) -> str:
    window = f"an expanding window from {study.first_window}" if study.expanding else f"a window of {study.window}"
    growing = f" (from {study.first_window})" if study.first_window < study.window and not study.expanding else ""
    what = "price events" if study.is_event else f"{study.frequency} returns"
    return f"{what}, {window} sessions{growing}, refit {study.refit}, models {', '.join(study.models)}"
