"""``tailhouse.toml``: its sections, reading it, and adding to it what a load has learnt."""

import difflib
import tomllib
from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, Field, ValidationError, model_validator

from ...risk.spec import ModelError
from ..errors import TailhouseError
from ..home import Home, read_text, replace_file
from ..market.calendars import Calendar, find_calendar, time_zone
from ..market.hours import parse_week
from .conditions import TAQ_LETTERS, listed_pattern
from .model_files import model_files, resolve_model
from .portfolios import LIMIT_LEVEL, Currency, Portfolio, Rate
from .study import EVENT, Section, Study, default_models

Zone = Annotated[str, AfterValidator(time_zone)]


def _hours(text: str) -> str:
    parse_week(text)
    return text


class Market(Section):
    """What all the instruments of one calendar may share."""

    hours: dict[date, Annotated[str, AfterValidator(_hours)]] = {}
    """Trading hours that replace the calendar's from each date on, in the calendar's zone."""
    regular_hours: bool = False
    """Whether rows outside the calendar's hours are meant to be left out, and so are no cause for a warning."""


class Instrument(Market):
    calendar: str | None = None
    timezone: Zone | None = None
    """Of stamps without an offset, and of a calendar given as plain hours."""
    stamp: Literal["start", "end"] | None = None
    format: str | None = None
    columns: str | None = None
    columns_for: str | None = None
    """The sort of file that ``columns`` was given for, if it names columns by position."""
    timezone_for: str | None = None
    stamp_for: str | None = None
    """The layouts that ``timezone`` and ``stamp`` were given for. They do not overrule another vendor's habit."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal: Literal["point", "comma"] | None = None
    """This and ``date_order`` are for files that do not show their own."""
    exchange: str | None = None
    """Keep only this venue's ticks."""
    max_spread: float = Field(default=0.1, gt=0)
    """As a share of the mid."""
    outlier_move: float = Field(default=0.01, gt=0)
    """The smallest relative move between ticks that can be taken for an error."""
    splits: dict[date, Annotated[float, Field(gt=0)]] = {}
    """New shares for each old one, by the first date of trading after the split."""
    actions_from: str | None = None
    """The symbol whose daily bars give this one's splits and dividends."""
    spike: float | None = Field(default=None, gt=0)
    """A relative move of this size that the next bar reverses is left out of windows from then on."""
    currency: Currency | None = None
    rate: Rate | None = None
    """For an exchange rate: ``USD/JPY`` if its price is yen for one dollar."""
    irregular_trades: list[str] | Literal["taq"] = []
    irregular_quotes: list[str] | Literal["taq"] = []
    """Condition codes whose ticks cleaning removes, beside those that the vendor's layout knows; or TAQ's letters."""

    def condition_patterns(self) -> dict[str, str]:
        """For the SQL that cleans ticks."""
        listed = {"trades": self.irregular_trades, "quotes": self.irregular_quotes}
        return {f"taq_{kind}": pattern for kind, pattern in TAQ_LETTERS.items()} | {
            f"irregular_{kind}": listed_pattern(kind, codes) for kind, codes in listed.items()
        }

    def find_calendar(self) -> Calendar | None:
        return find_calendar(self.calendar, self.timezone, self.hours) if self.calendar else None


class Schedule(Section):
    cron: str = "0 6 * * *"
    timezone: Zone = "UTC"


class Inbox(Section):
    calendar: str | None = None
    """For new symbols that have no entry of their own."""
    settle_seconds: float = Field(default=5, ge=0)
    """A file has finished arriving once it has been left alone this long."""


class Alerts(Section):
    stale_sessions: int = Field(default=2, ge=1)
    """Data are stale once this many sessions have closed since the last row."""


class Settings(Section):
    instruments: dict[str, Instrument] = {}
    markets: dict[Annotated[str, AfterValidator(lambda name: find_calendar(name).name)], Market] = {}
    portfolios: dict[str, Portfolio] = {}
    studies: dict[str, Study] = {}
    schedule: Schedule = Schedule()
    inbox: Inbox = Inbox()
    alerts: Alerts = Alerts()
    workers: int | None = Field(default=None, ge=1)
    """How many local processes fit models; by default one for each core."""
    scheduler: str | None = None
    """The address of a Dask scheduler to send fits to."""

    @property
    def studied_portfolios(self) -> list[str]:
        return sorted({name for study in self.studies.values() for name in study.portfolios or ()})

    @model_validator(mode="after")
    def _known_portfolios(self) -> Self:
        for name, study in self.studies.items():
            if misplaced := [symbol for symbol in study.symbols or () if symbol in self.portfolios]:
                raise ValueError(f"the study {name!r} has {misplaced[0]} in symbols. Put a portfolio in portfolios.")
            if absent := [book for book in study.portfolios or () if book not in self.portfolios]:
                raise ValueError(f"the study {name!r} names {absent[0]}, and there is no [portfolios.{absent[0]}].")
        for name, portfolio in self.portfolios.items():
            levels = [study.levels for study in self.studies.values() if name in (study.portfolios or ())]
            if portfolio.limit and levels and not any(LIMIT_LEVEL in own for own in levels):
                raise ValueError(f"the limit of {name} is on its 1% VaR. Add {LIMIT_LEVEL} to its study's levels.")
        return self

    def instrument(self, symbol: str, **given: str) -> Instrument:
        """With what is ``given`` in place of its own settings, and its market's where it has none."""
        own = self.instruments.get(symbol, Instrument())
        own = own.model_copy(update=given) if given else own
        if self.markets and own.calendar and (market := self.markets.get(find_calendar(own.calendar, "UTC").name)):
            own = own.model_copy(update=market.model_dump(exclude=own.model_fields_set))
        other = self.instruments.get(own.actions_from or "")
        return own.model_copy(update={"splits": other.splits | own.splits}) if other and other.splits else own


def read_settings(home: Home) -> Settings:
    try:
        files = model_files(home.models_folder)
        settings = Settings.model_validate(tomllib.loads(_text(home)), context=files)
        for model in () if settings.studies else default_models("1d") + default_models(EVENT):
            resolve_model(model, files)  # A file of that name would be passed over in silence.
        return settings
    except tomllib.TOMLDecodeError as error:
        raise TailhouseError(f"{home.settings_file} is not valid TOML: {error}. Correct that line.") from None
    except ValidationError as error:
        raise TailhouseError(f"{home.settings_file}: {_explain(error)}") from None
    except TailhouseError as error:
        raise TailhouseError(f"{home.settings_file}: {error}") from None
    except ModelError as error:
        raise TailhouseError(str(error)) from None


def remember_instruments(home: Home, choices: dict[str, dict[str, Any]], heading: str = "") -> None:
    """Add or update each symbol's entry, keeping the user's comments and layout. Hold the load lock."""
    before = heading + _text(home)
    saved = tomllib.loads(before).get("instruments", {})
    changes = {
        symbol: {name: value for name, value in own.items() if value not in (None, saved.get(symbol, {}).get(name))}
        for symbol, own in choices.items()
    }
    if not (changes := {symbol: own for symbol, own in changes.items() if own or symbol not in saved}):
        return
    import tomlkit

    document = tomlkit.parse(before)
    if "instruments" not in document:
        document["instruments"] = tomlkit.table(is_super_table=True)
    instruments: Any = document["instruments"]
    for symbol, own in changes.items():
        if symbol in saved:
            instruments[symbol].update(own)
        else:
            instruments[symbol] = own
    replace_file(home.settings_file, tomlkit.dumps(document))


def _text(home: Home) -> str:
    return read_text(home.settings_file) if home.settings_file.exists() else ""


def _explain(error: ValidationError) -> str:
    # A misspelt key also shows as a missing one; the misspelling is the cause.
    problem = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
    path = [str(step) for step in problem["loc"]]
    if problem["type"] != "extra_forbidden":
        given = "" if problem["type"] in ("value_error", "missing") else f", not {problem['input']!r}"
        return f"{'.'.join(path)}: {problem['msg'].removeprefix('Value error, ')}{given}".removeprefix(": ")
    sections: dict[str, type[BaseModel]] = {
        "instruments": Instrument,
        "markets": Market,
        "portfolios": Portfolio,
        "studies": Study,
        "schedule": Schedule,
        "inbox": Inbox,
        "alerts": Alerts,
    }
    known = list((sections[path[0]] if len(path) > 1 else Settings).model_fields)
    near = difflib.get_close_matches(path[-1], known, n=1)
    where = f" in [{'.'.join(path[:-1])}]" if len(path) > 1 else ""
    remedy = f"Did you mean {near[0]!r}?" if near else f"Use one of: {', '.join(known)}."
    return f"unknown key {path[-1]!r}{where}. {remedy}"
