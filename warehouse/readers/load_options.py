"""What the user can tell the readers."""

import re
from dataclasses import dataclass

from ..errors import TailhouseError
from ..settings.study import DAY, MONTH, WEEK

SECOND_NS = 1_000_000_000
DAY_NS = DAY * SECOND_NS
_UNITS = {"mo": MONTH, "w": WEEK, "d": DAY, "h": 3600, "m": 60, "s": 1}
_CHOICES = {"stamp": ("start", "end"), "date_order": ("dmy", "mdy", "ymd"), "decimal": ("point", "comma")}


class Unsettled(TailhouseError):
    """The file alone cannot settle something that a flag, or another file of the symbol, can."""


@dataclass(frozen=True)
class LoadOptions:
    symbol: str | None = None
    calendar: str | None = None
    timezone: str | None = None
    stamp: str | None = None
    format: str | None = None
    columns: str | None = None
    dry_run: bool = False
    date_order: str | None = None
    decimal: str | None = None
    bar_length: str | None = None
    date: str | None = None
    sheet: str | None = None
    each: bool = False
    """Each file is a symbol named after the file, and each column of a wide table is one."""

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if (given := getattr(self, name)) not in (None, *choices):
                raise TailhouseError(f"--{name.replace('_', '-')} must be {' or '.join(choices)}, not {given!r}.")
        if self.symbol is not None and not (self.symbol.strip() and self.symbol.isprintable()):
            raise TailhouseError(f"The symbol {self.symbol!r} is empty or has a control character. Choose another.")
        if self.each and self.symbol:
            raise TailhouseError("--each names the symbols after their files or columns. Leave it or --symbol out.")
        if self.bar_length:
            parse_length(self.bar_length)


def parse_length(text: str) -> int:
    match = re.fullmatch(r"(\d{1,5}) ?(mo|w|d|h|m|s)(?:in)?", text.strip().lower())
    seconds = int(match[1]) * _UNITS[match[2]] if match else 0
    if not (0 < seconds <= DAY or seconds in (WEEK, MONTH)):
        raise TailhouseError(f"Unknown bar length {text!r}. Use a length such as 30s, 5m or 1h, or 1d, 1w or 1mo.")
    return seconds


def length_text(seconds: int) -> str:
    return next(f"{seconds // size}{unit}" for unit, size in _UNITS.items() if seconds % size == 0)
