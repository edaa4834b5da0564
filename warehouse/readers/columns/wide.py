"""Wide tables: a column, or a group of columns, for each instrument.

A table is judged as a whole, because many tickers are also words for columns: C, T, V, O, LOW.
"""

import re
from collections import defaultdict
from dataclasses import dataclass
from itertools import permutations

import polars as pl

from ...errors import TailhouseError
from ...wording import first_few
from ..formats.grid import Grid
from .numbers import has_digits, says_missing
from .roles import Roles, as_numbers, is_row_number, is_smooth
from .vocabulary import PRICE_ROLES, SIZE_ROLES, is_short, key, meaning, names_no_price, names_time, role_of

_MAIN = ("close", "adj_close", "price", "bid", "bid_close")
"""The roles that returns can be taken from."""
_FIELDS = (*PRICE_ROLES, *SIZE_ROLES)
_TICKER = re.compile("[A-Z]{1,4}")
_SIDES = ("bid", "ask", "mid", "adj", "adjusted", "prev", "previous")


@dataclass(frozen=True)
class WideTable:
    members: dict[str, Roles]
    """By each instrument's name in the header, its columns."""

    def columns(self) -> set[int]:
        return {at for roles in self.members.values() for found in roles.values() for at in found}

    def roles_of(self, symbol: str) -> Roles | None:
        for same in (str, str.casefold, key):
            if len(found := [name for name in self.members if same(name) == same(symbol)]) == 1:
                return self.members[found[0]]
        return None

    def refusal(self, symbol: str | None) -> TailhouseError:
        names = first_few(self.members)
        start = re.escape(symbol or "")
        near = [name for name in self.members if re.match(rf"\W?{start}(?![^\W_])", name, re.IGNORECASE) and symbol]
        remedy = f"Did you mean --symbol {near[0]!r}? Or load" if near else "Give --symbol one of them, or load"
        absent = f", and {symbol} is not one of them" if symbol else ""
        return TailhouseError(
            f"several columns could be the price, as in a table of instruments ({names}){absent}. {remedy} them all "
            "with --each. To store one under another name, give --columns close=NAME."
        )


def find_wide_table(grid: Grid, symbol: str | None) -> WideTable | None:
    if not grid.has_header:
        return None
    members = _groups(grid)
    if len(members) < 2 and not any(len(roles) > 1 for roles in members.values()):
        members = _single_columns(grid, symbol)
    return WideTable(members) if len(members) > 1 else None


def _groups(grid: Grid) -> dict[str, Roles]:
    """Each column names a ticker and a field, in two header rows or as in ``AAPL.Close``."""
    stacked = [cells[:2] for cells in grid.headers if len(cells) > 1]
    field_row = max((0, 1), key=lambda row: sum(len(cells[row]) for cells in stacked if role_of(cells[row]) in _FIELDS))
    ranked: dict[str, dict[str, list[tuple[int, int]]]] = defaultdict(lambda: defaultdict(list))
    for at, cells in enumerate(grid.headers):
        if len(cells) == 1 and role_of(cells[0]) in _MAIN and not is_short(cells[0]):
            return {}
        if not cells or (len(cells) > 1 and names_time(cells[-1]) and not is_short(cells[-1])):
            continue
        pairs = [(cells[1 - field_row], cells[field_row])] if len(cells) > 1 else _cuts(cells[0])
        for ticker, field in pairs:
            if (found := meaning(field)) and found[0] in _FIELDS and key(ticker) not in _SIDES:
                ranked[ticker][found[0]].append((found[1], at))
                break
    return {
        ticker: {role: [at for rank, at in found if rank == min(found)[0]] for role, found in roles.items()}
        for ticker, roles in ranked.items()
        if roles.keys() & _MAIN
    }


def _cuts(header: str) -> list[tuple[str, str]]:
    """The ways to read it as a ticker and a field, longest field first. The L of VOD.L is no field."""
    if meaning(header) and "(" not in header:
        return []
    halves = [(header[: gap.start()], header[gap.end() :]) for gap in re.finditer(r"[\s._:|/,(-]+", header[:80])]
    pairs = [(one.strip("()'\" "), other.strip("()'\" ")) for two in halves for one, other in (two, two[::-1])]
    pairs = [(name, field) for name, field in pairs if name and not is_short(field)]
    return sorted(pairs, key=lambda pair: (len(pair[0]), not pair[0].isupper()))


def _single_columns(grid: Grid, symbol: str | None) -> dict[str, Roles]:
    """Each column is one instrument's price, and is headed by its name alone."""
    labels = {at: cells[0] for at, cells in enumerate(grid.headers) if cells}
    named = [at for at, label in labels.items() if symbol and key(label) == key(symbol) and not meaning(label)]
    if not named and _names_its_price(list(labels.values())):
        return {}
    columns = {}
    for at, label in labels.items():
        may_be_ticker = _TICKER.fullmatch(label) and label not in ("DATE", "TIME") and at > 0
        if "%" in label or not (may_be_ticker or role_of(label) in (None, *PRICE_ROLES)):
            continue
        cells = grid.sample[str(at)]
        values = as_numbers(cells) if has_digits(cells) else cells.clear(len(cells)).cast(pl.Float64)
        if values is not None and not is_row_number(values) and (values.count() or says_missing(cells).all()):
            columns[at] = values
    prices = {at: values for at, values in columns.items() if _moves_like_a_price(values)}
    most = len(prices) > 2 / 3 * sum(values.count() > 0 for values in columns.values())
    doubtful = any(_TICKER.fullmatch(labels[at]) and role_of(labels[at]) in _MAIN for at in prices)
    many = len(prices) > 1 and (most or doubtful) and not _one_instrument(labels, prices)
    if not many and not (len(columns) > 1 and prices.keys() & named):
        return {}
    members: dict[str, Roles] = {}
    for at in (at for at in columns if at in prices or not names_no_price(labels[at])):
        members.setdefault(labels[at], {"price": []})["price"].append(at)
    return members


def _names_its_price(labels: list[str]) -> bool:
    """In a word that leaves no doubt. PRC and LAST leave some if C, which would be preferred, is a header too."""
    words = {
        role_of(label) for label in labels if not is_short(label) and not ("C" in labels and _TICKER.fullmatch(label))
    }
    return bool(words & {*_MAIN} - {"bid"}) or {"bid", "ask"} <= words


def _moves_like_a_price(values: pl.Series) -> bool:
    """As a constant, a counter, a size or a return does not."""
    known = values.drop_nulls()
    if known.is_empty() or (known < 0).any():
        return False
    counts = len(known) > 10 and not (known % 1 != 0).any() and known.is_sorted()
    return is_smooth(known) and not counts and (len(known) < 5 or known.n_unique() > 1)


def _one_instrument(labels: dict[int, str], prices: dict[int, pl.Series]) -> bool:
    """Whether the values bear out that the columns are one instrument's fields, under short names or unknown ones."""
    by_role = {role_of(labels[at]): values for at, values in prices.items()}
    role = next((role for role in _MAIN if role in by_role), None)
    if role is None:
        return 4 <= len(prices) <= 6 and any(
            _enclose(high, low, others, 0.003) for high, low, *others in permutations(prices.values(), 4)
        )
    main = by_role[role]
    if {"high", "low"} <= by_role.keys() and _enclose(by_role["high"], by_role["low"], [main], 0.05):
        return True
    lower_case = any(labels[at].islower() and role_of(labels[at]) == role for at in prices)
    if lower_case and len(main) < 5:
        return True  # Too few rows to show anything, and tickers are written in capitals.
    return (lower_case or by_role.keys() <= {*PRICE_ROLES}) and all(
        (far := (values / main - 1).abs() > 0.02).sum() <= 0.05 * far.count() for values in prices.values()
    )


def _enclose(high: pl.Series, low: pl.Series, others: list[pl.Series], narrow: float) -> bool:
    """As a bar's high and low do, and about as far apart as one move. Dearer and cheaper stocks are much further."""
    if not all((held := values.is_between(low, high)).sum() > 0.8 * held.count() for values in others):
        return False
    move = others[0].log().diff().abs().quantile(0.5) or 0
    return ((high / low).log().quantile(0.5) or 0) < max(narrow, 6 * move)
