"""A portfolio, as the user writes it."""

import re
from datetime import date
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from .study import Section

LIMIT_LEVEL = 0.01
OWN_SCENARIOS = "worst "
"""How the names of the scenarios that every book has begin."""


def _currency(text: str) -> str:
    if not re.fullmatch(r"[A-Z0-9]{3,5}", text):
        raise ValueError(f'{text!r} is not a currency\'s code. Write it in capitals, such as "USD".')
    return text


def _rate(text: str) -> str:
    if not (pair := re.fullmatch(r"([A-Z0-9]{3,5})/([A-Z0-9]{3,5})", text)) or pair[1] == pair[2]:
        raise ValueError(f'{text!r} is not a pair of currencies. Write "USD/JPY" for a price in yen of one dollar.')
    return text


Currency = Annotated[str, AfterValidator(_currency)]
Rate = Annotated[str, AfterValidator(_rate)]


class Portfolio(Section):
    positions: dict[str, float] | str
    """Values in the book's currency, held constant; or a file, named from the home."""
    currency: Currency | None = None
    valued_at: str | None = None
    """The symbol at whose closes the book is valued. By default, that of its first positions which closes last."""
    proxies: dict[str, str] = {}
    """By position, the symbol whose returns stand in where it has none."""
    stress: dict[str, tuple[date, date]] = {}
    limit: float | None = Field(default=None, gt=0)
    """On the 1% VaR."""

    def limit_at(self, level: float) -> float | None:
        return self.limit if level == LIMIT_LEVEL else None

    @field_validator("positions", mode="before")
    @classmethod
    def _amounts(cls, given: Any) -> Any:
        if not given or not isinstance(given, dict | str):
            raise ValueError('write values such as { AAPL = 1_000_000 }, or the name of a file such as "book.csv".')
        for symbol, value in given.items() if isinstance(given, dict) else ():
            if isinstance(value, dict):
                raise ValueError(f'put a symbol with a dot in quotes, as "{symbol}.{next(iter(value), "")}".')
            if type(value) not in (int, float) or not abs(value) < 1e18:
                raise ValueError(f"the value of {symbol} is {value!r}. Write an amount, such as 1_000_000.")
        return given

    @model_validator(mode="after")
    def _periods(self) -> Self:
        for name, (start, end) in self.stress.items():
            if start > end:
                raise ValueError(f"the stress period {name!r} starts after it ends. Swap its dates.")
            if name.startswith(OWN_SCENARIOS):
                raise ValueError(f"scenarios named like {name!r} are built in. Give yours another name.")
        return self
