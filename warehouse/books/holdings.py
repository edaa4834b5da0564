"""What a portfolio holds, and the loaded symbols that it takes to value that."""

import difflib
from collections import deque
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from ..errors import TailhouseError
from ..settings.document import Settings
from ..storage.store import Store
from ..wording import first_few
from .positions import ALWAYS, SCHEMA, read_positions

MOST_INSTRUMENTS = 2_000
Legs = dict[str, int]
"""The symbols whose log returns add up to a position's in the book's currency, each with its sign."""


@dataclass(frozen=True)
class Holdings:
    positions: pl.DataFrame
    """Each date lists all that is held from its close until the next date's."""
    legs: dict[str, Legs]
    """Of each position, and of each proxy. The first leg is its own."""
    valued_at: str | None

    @cached_property
    def symbols(self) -> list[str]:
        """Those ever held, in the order of the book's columns."""
        return sorted(set(self.positions["symbol"]))

    @cached_property
    def needed(self) -> list[str]:
        return sorted({*(name for legs in self.legs.values() for name in legs), *filter(None, [self.valued_at])})


def holdings_of(store: Store, settings: Settings, name: str) -> Holdings:
    portfolio, loaded = settings.portfolios[name], store.symbols()
    if name in loaded:
        raise TailhouseError(f"{name} is both a portfolio and a loaded symbol. Rename the portfolio.")
    if isinstance(portfolio.positions, str):
        positions = read_positions(store.home.root / portfolio.positions)
    else:
        rows = [(ALWAYS, symbol, None, value, None) for symbol, value in portfolio.positions.items()]
        positions = pl.DataFrame(rows, SCHEMA, orient="row")
    held = set(positions["symbol"])
    if len(held) > MOST_INSTRUMENTS:
        raise TailhouseError(f"{name} has over {MOST_INSTRUMENTS:,} instruments, which is the limit. Split it.")
    if idle := sorted(set(portfolio.proxies) - held):
        raise TailhouseError(f"{name} has a proxy for {idle[0]}, which it does not hold. Take it out of proxies.")
    priced = sorted(held | set(portfolio.proxies.values()))
    if absent := sorted({*priced, *filter(None, [portfolio.valued_at])} - set(loaded)):
        near = difflib.get_close_matches(absent[0].upper(), loaded, n=1)
        raise TailhouseError(
            f"The portfolio {name} names {first_few(absent)}, for which no data are loaded. "
            f"{f'Did you mean {near[0]}?' if near else 'Load some, or correct the name.'}"
        )
    legs = {symbol: _legs(settings, name, symbol, loaded) for symbol in priced}
    return Holdings(positions.sort(pl.all()), legs, portfolio.valued_at)


def has_faulty_book(store: Store, settings: Settings) -> bool:
    try:
        for name in settings.studied_portfolios:
            holdings_of(store, settings, name)
    except TailhouseError:
        return True
    return False


def _legs(settings: Settings, name: str, symbol: str, loaded: list[str]) -> Legs:
    """By the fewest rates. An instrument with no currency is in the book's, and a rate is in its second one."""
    instrument, wanted = settings.instrument(symbol), settings.portfolios[name].currency
    own = instrument.currency or (instrument.rate and instrument.rate.split("/")[1])
    if not own or own == wanted:
        return {symbol: 1}
    if not wanted:
        raise TailhouseError(f'{symbol} is in {own}, so the portfolio {name} needs a currency, such as "{own}".')
    pairs = {rate: given.rate.split("/") for rate, given in sorted(settings.instruments.items()) if given.rate}
    paths, waiting = {own: {symbol: 1}}, deque([own])
    while waiting:
        here = waiting.popleft()
        for rate, (base, quote) in pairs.items():
            there, sign = (quote, 1) if here == base else (base, -1)
            if here in (base, quote) and there not in paths and rate in loaded:
                paths[there] = paths[here] | {rate: paths[here].get(rate, 0) + sign}
                waiting.append(there)
    if wanted not in paths:
        raise TailhouseError(
            f"The portfolio {name} is in {wanted} and {symbol} is in {own}, and no loaded exchange rate joins them. "
            f'Load one, and give its instrument rate = "{wanted}/{own}" if its price is {own} for one {wanted}.'
        )
    if not paths[wanted][symbol]:
        raise TailhouseError(
            f"{name} holds {symbol}, whose price is that of the book's own currency, so it would show no risk. "
            f"To hold {own}, load the rate {own}/{wanted} and hold that."
        )
    return paths[wanted]
