"""What exchange_calendars knows. Importing it and working out a calendar take seconds, so answers are kept on disk."""

import os
import zoneinfo
from collections.abc import Callable
from contextlib import suppress
from datetime import date
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl
from platformdirs import user_cache_path

from ..storage.digests import fingerprint


class Exchange(NamedTuple):
    name: str
    code: str
    """The name that this one is another name for, or itself."""
    timezone: str
    first: date | None
    last: date | None
    """With ``first``, the dates that its rules are known for; None where there is no limit."""


@cache
def calendars_version() -> str:
    """Changes with the holidays or with the zones' rules, whether those come from the system or from tzdata."""
    zones = [file.stat() for folder in zoneinfo.TZPATH if (file := Path(folder) / "UTC").exists()]
    return fingerprint(version("exchange_calendars"), version("tzdata"), [(z.st_size, z.st_mtime) for z in zones])


@cache
def exchanges() -> dict[str, Exchange]:
    """By name in capitals."""
    return {row[0].upper(): Exchange(*row) for row in _kept("exchanges", _list_exchanges).rows()}


def exchange_sessions(code: str, first: date, last: date) -> pl.DataFrame:
    def work_out() -> pl.DataFrame:
        schedule = _rules(code)(start=first, end=last).schedule
        frame = pl.from_pandas(
            schedule[["open", "break_start", "break_end", "close"]].rename_axis("session").reset_index()
        )
        return frame.rename({"open": "open_ts", "close": "close_ts"})

    return _kept(fingerprint(code, first, last), work_out)


def _list_exchanges() -> pl.DataFrame:
    import exchange_calendars

    rows = []
    for name in exchange_calendars.get_calendar_names():
        rules = _rules(code := exchange_calendars.resolve_alias(name))
        rows.append(
            (name, code, str(rules.tz), *(end and end.date() for end in (rules.bound_min(), rules.bound_max())))
        )
    return pl.DataFrame(rows, Exchange._fields, orient="row", infer_schema_length=None)


def _rules(code: str) -> Any:
    """The exchange's class. Its zone and bounds are known without building its sessions, which is slow."""
    from exchange_calendars.calendar_utils import global_calendar_dispatcher

    return global_calendar_dispatcher._calendar_factories[code]


def _kept(name: str, compute: Callable[[], pl.DataFrame]) -> pl.DataFrame:
    """A cache that cannot be read or written only costs time."""
    file = user_cache_path("tailhouse") / "calendars" / calendars_version() / f"{name}.parquet"
    with suppress(OSError, pl.exceptions.PolarsError):
        return pl.read_parquet(file.read_bytes())
    rows, draft = compute(), file.with_name(f"{file.name}.{os.getpid()}.draft")
    with suppress(OSError, pl.exceptions.PolarsError):
        file.parent.mkdir(parents=True, exist_ok=True)
        rows.write_parquet(draft)
        draft.replace(file)
    return rows
