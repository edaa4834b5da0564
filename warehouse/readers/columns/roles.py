"""Which column plays which role: from ``--columns``, from the header, or from the values."""

import re
from collections import Counter, defaultdict

import polars as pl

from ...errors import TailhouseError
from ..formats.grid import Grid
from ..times.time_styles import dated_style, is_clock
from ..times.time_units import are_whole_minutes
from .numbers import parse_numbers, says_missing
from .vocabulary import PRICE_ROLES, ROLES, TIME_ROLES, key, meaning, names_no_price, tokens

Roles = dict[str, list[int]]
"""The columns that may play each role, best first."""

_ALIASES = {"size": "volume", "datetime": "time", "timestamp": "time", "ts": "time"}
_NO_TICKER = re.compile(r"(?:(?:trade|update|order)id|^id|time|date|timestamp|count|number|seq|size|qty)$")
"""What follows "first" or "last" in a column that is no price, as in ``first_trade_id``."""
_EXAMPLE = "such as --columns close=NAME, or every column in order: --columns time,open,high,low,close,-,volume"


def named_roles(grid: Grid, text: str, *, any_name: bool = False) -> Roles:
    """From ``role=column`` pairs, or from a role for each column in order. ``-`` is no column, or no role."""
    roles: Roles = {}
    items = [item.strip() for item in text.split(",")]
    if "=" not in text and len(items) > len(grid.headers):
        raise TailhouseError(f"--columns lists {len(items)} columns, and it has {len(grid.headers)}. List no more.")
    for position, item in enumerate(items):
        name, paired, column = (part.strip() for part in item.partition("="))
        if bool(paired) != ("=" in text):
            raise TailhouseError(f"--columns mixes two forms. Give pairs, {_EXAMPLE}.")
        role = _ALIASES.get(name.lower(), name.lower())
        if role in ("", "-", "_", "skip") and not paired:
            continue
        if role not in ROLES and not any_name:
            raise TailhouseError(f"--columns has the unknown role {name!r}. Use: size, {', '.join(ROLES)}.")
        if role in roles:
            raise TailhouseError(f"--columns gives the role {role} twice. Give each once; a date and a time are two.")
        if any_name and "|" in column:
            present = {key(cells[0]) for cells in grid.headers if cells}
            column = next(choice for choice in column.split("|") if choice == "-" or key(choice) in present)
        roles[role] = [position] if not paired else [] if column == "-" else [_find_column(grid, column)]
    return roles


def names_a_price(grid: Grid, text: str | None) -> bool:
    """Whether ``--columns`` says where the prices are."""
    return bool(text) and any(found for role, found in named_roles(grid, text or "").items() if role in PRICE_ROLES)


def _find_column(grid: Grid, name: str) -> int:
    for same in (str, key, lambda text: key(text).lstrip("0")):
        found = [at for at, cells in enumerate(grid.headers) if same(name) in map(same, cells)]
        if len(found) == 1:
            return found[0]
    if name.isdecimal() and 1 <= int(name) <= len(grid.headers):
        return int(name) - 1
    raise TailhouseError(f"it has no one column {name!r}. Give --columns a number from 1, or one of: {grid.labels()}.")


def header_roles(grid: Grid, symbol: str | None) -> Roles:
    """A ticker before or after each name, as in ``AAPL.Close``, or in a second header row, is passed over."""
    words = [tokens(" ".join(cells)) for cells in grid.headers]
    affixes = Counter(affix for found in words for affix in {affix for affix, _ in _without_affix(found)})
    ranked: dict[str, list[tuple[tuple[int, bool, int], int]]] = defaultdict(list)
    for at, cells in enumerate(grid.headers):
        if not cells:
            continue
        readings = [meaning(name) for name in (" ".join(cells), " ".join(cells[1::-1]), *cells)]
        if len(cells) > 1 and not any(found and found[0] in ("date", "time") for found in readings[-1:]):
            readings = readings[:3] + [found for found in readings[3:] if found and found[0] in PRICE_ROLES]
        elif len(cells) > 1:
            readings = readings[-1:]
        found, plain = next(filter(None, readings), None), True
        if not found and "%" not in words[at]:
            shared = [
                rest
                for affix, rest in _without_affix(words[at])
                if (affixes[affix] > 2 and not _NO_TICKER.search(affix)) or affix == key(symbol or "")
            ]
            prices = (read for read in map(meaning, shared) if read and read[0] in (*PRICE_ROLES, "volume"))
            found, plain = None if {"bid", "ask"} & {*words[at][:1]} else next(prices, None), False
        if found:
            own = bool(symbol) and (key(symbol or "") in [*map(key, cells), *(a for a, _ in _without_affix(words[at]))])
            ranked[found[0]].append(((0 if plain else 1, not own, found[1]), at))
    roles: Roles = {}
    for role, found_at in ranked.items():
        found_at.sort()
        best = [at for rank, at in found_at if rank == found_at[0][0]]
        roles[role] = [at for _, at in found_at] if role not in PRICE_ROLES else best
    return roles


def _without_affix(words: list[str]) -> list[tuple[str, str]]:
    cuts = range(1, min(len(words), 6))
    heads = [("".join(words[:cut]), " ".join(words[cut:])) for cut in cuts]
    return heads + [("".join(words[cut:]), " ".join(words[:cut])) for cut in reversed(cuts)]


def time_roles(grid: Grid, taken: set[int]) -> Roles:
    """Where no header names them: the first column of dates, and a time of day beside it."""
    free = [at for at in range(min(grid.sample.width, 12)) if at not in taken]
    for at in free:
        cells = grid.sample[str(at)]
        if dated_style(cells):
            beside = at + 1 in free and (is_clock(after := grid.sample[str(at + 1)]) or _is_padded(after))
            return {"date": [at], "time": [at + 1]} if beside else {"time": [at]}
    return next(({"time": [at]} for at in free if is_clock(grid.sample[str(at)])), {})


def _is_padded(cells: pl.Series) -> bool:
    """Like 093000."""
    text = cells.cast(pl.String).drop_nulls()
    return text.str.contains(r"^[0-2]\d[0-5]\d([0-5]\d)?$").all() and text.str.contains("^0").any()


def value_roles(grid: Grid, roles: Roles, symbol: str | None, stamps: pl.Series) -> Roles:
    """Prices that no header names. Only arrangements that the values bear out are accepted."""
    taken = {at for role, found in roles.items() for at in found if role in (*TIME_ROLES, "symbol", "volume")}
    free = [at for at in range(grid.sample.width) if at not in taken]
    numbers = {at: read for at in free if (read := as_numbers(grid.sample[str(at)])) is not None}
    if named := [at for at in numbers if symbol and key(symbol) in map(key, grid.headers[at])]:
        return {"price": named[:1]}
    if changes := [at for at in numbers if names_no_price(grid.label(at))]:
        numbers = {at: values for at, values in numbers.items() if at not in changes}
        if not any(is_smooth(values) for values in numbers.values()) or len(numbers) > 1:
            raise returns_refusal(grid.label(changes[0]))
    numbers = {at: values for at, values in numbers.items() if not is_row_number(values) and (values != 0).any()}
    if len(moving := {at: values for at, values in numbers.items() if values.n_unique() > 1}) == 1 and len(stamps) > 4:
        numbers = moving if grid.has_header else numbers  # A constant beside the price is a lot size or a code.
    columns, values = list(numbers), list(numbers.values())
    words = [at for at in free if at not in numbers and _is_ticker(grid.sample[str(at)])]
    found: Roles = {"symbol": words[:1]} if "symbol" not in roles and words and words[0] < min(columns or [0]) else {}
    if values and (values[0] < 0).sum() > 0.2 * values[0].count():
        raise returns_refusal(grid.label(columns[0]))
    names: tuple[str, ...] = ()
    if len(values) >= 4 and _is_ohlc(values, stamps):
        names = ("open", "high", "low", "close")
        if len(values) > 5 and _is_adjusted(values[4], values[3]):
            names += ("adj_close",)
        elif len(values) > 5 and (values[4].is_between(values[2], values[1]) | (values[4] == 0)).all():
            names += ("",)  # The bar's average price.
        names += ("volume",)
    elif len(values) == 4 and not grid.has_header and _is_quoted_trade(values, stamps):
        names = ("price", "bid", "ask", "volume")
    elif len(values) == 1 and (is_smooth(values[0]) or values[0].count() < 3):
        names = ("price",)
    elif len(values) in (2, 4) and is_smooth(values[0]) and not grid.has_header:
        spread = values[1] / values[0] - 1
        if len(values) == 2 and not (spread.abs() < 0.2).any() and not is_smooth(values[1], 0.02):
            names = ("price", "volume")
        elif spread.is_between(0, 0.02).sum() > 0.8 * len(spread) and (len(values) == 2 or not is_smooth(values[2])):
            names = ("bid", "ask", "bid_size", "ask_size")
    if not names:
        raise TailhouseError(
            f"it is not clear which of its columns ({grid.labels()}) are prices. Name them, {_EXAMPLE}."
        )
    return found | {name: [at] for name, at in zip(names, columns, strict=False) if name}


def returns_refusal(label: str) -> TailhouseError:
    return TailhouseError(
        f"{label} holds returns or other amounts, not prices, and Tailhouse computes returns itself. Load the prices, "
        "or pass returns to tailhouse.risk.roll in Python."
    )


def as_numbers(cells: pl.Series) -> pl.Series | None:
    """Read under whichever decimal mark suits more of them, which is enough to see their shape."""
    if cells.dtype.is_temporal() or cells.dtype == pl.Boolean:
        return None
    cells = cells.str.strip_suffix("%") if cells.dtype == pl.String else cells
    values = max(
        (parse_numbers(cells, mark, sizes=True).fill_nan(None) for mark in ("point", "comma")), key=pl.Series.count
    )
    if values.count() > cells.count() / 2:
        return values
    said = says_missing(cells).sum()
    return values if values.count() > (cells.count() - said) / 2 else None


def is_smooth(values: pl.Series, step: float = 0.15) -> bool:
    """Prices are positive and move little from row to row; sizes and returns do not."""
    moves = values.drop_nulls().log().diff().drop_nulls().fill_nan(float("inf")).abs()
    return moves.is_empty() or (moves < step).sum() > 0.7 * len(moves)


def is_row_number(values: pl.Series) -> bool:
    return len(values) > 2 and values[0] in (0, 1) and (values.diff().drop_nulls() == 1).all()


def _is_ticker(cells: pl.Series) -> bool:
    return cells.dtype == pl.String and cells.count() > 0 and cells.str.contains(r"^[\^A-Z][\w./=-]{0,19}$").all()


def _is_adjusted(values: pl.Series, close: pl.Series) -> bool:
    """An adjusted close keeps its ratio to the close from day to day, far more closely than the price keeps still."""
    if not is_smooth(values / close, 0.001) or not (values % 1 != 0).any():
        return False
    drift, move = (series.log().diff().abs().quantile(0.5) or 0 for series in (values / close, close))
    return drift <= 0.1 * move


def _is_quoted_trade(values: list[pl.Series], stamps: pl.Series) -> bool:
    """A price, a bid and an ask around it, and a size, at times that are not those of bars."""
    price, bid, ask, size = values
    quoted = price.is_between(bid, ask) & (ask / bid).is_between(1, 1.02) & ((size / price - 1).abs() > 0.02)
    return quoted.sum() > 0.6 * len(quoted) and (bid > ask).sum() <= len(bid) / 20 and not are_whole_minutes(stamps)


def _is_ohlc(values: list[pl.Series], stamps: pl.Series) -> bool:
    """The high and low must hold the others, and an open must follow on from the close before it."""
    bars = pl.DataFrame(dict(zip("ohlc", values, strict=False))).with_columns(t=stamps).drop_nulls().sort("t")
    o, h, low, c = (pl.col(name) for name in "ohlc")
    held = ((h >= pl.max_horizontal(o, c)) & (low <= pl.min_horizontal(o, c)) & (low > h / 2)).mean() > 0.6
    swapped = (pl.len() > 10) & ((c - o.shift()).abs().mean() < (o - c.shift()).abs().mean() * 0.7)
    return bool(bars.select(held & ~swapped.fill_null(False)).item())
