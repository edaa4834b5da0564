"""What the user can tell the readers."""

from dataclasses import dataclass

from ..errors import TailhouseError
from .times.time_units import parse_length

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
