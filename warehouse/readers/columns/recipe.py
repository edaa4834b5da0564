"""Deciding, once for a file, what kind of rows it has and how to read each column."""

from contextlib import suppress
from dataclasses import dataclass, replace

import polars as pl

from ...errors import TailhouseError
from ...settings.document import Instrument
from ..formats.grid import Grid
from ..formats.unpacking import Source
from ..load_options import LoadOptions
from ..times.time_styles import dated_style, is_clock
from ..times.time_units import DAY_NS, are_whole_minutes
from ..times.timing import TimeColumns, find_timing
from ..vendors.layout import Layout
from ..vendors.layouts import find_layout
from ..vendors.taq import has_taq_codes
from .numbers import find_decimal, parse_numbers
from .plausibility import check_bars, check_one_series, without_false_roles
from .roles import Roles, header_roles, named_roles, returns_refusal, time_roles, value_roles
from .vocabulary import OHLC, PRICE_ROLES, ROLES, SIDED, SIZE_ROLES, TIME_ROLES, names_no_price, names_time
from .wide import WideTable

_USED = {
    "bars": (*OHLC, "adj_close", "volume", "split", "dividend", *SIDED),
    "trades": ("price", "volume", "exchange", "condition", "correction"),
    "quotes": ("bid", "ask", "bid_size", "ask_size", "exchange", "condition"),
}


@dataclass(frozen=True)
class Recipe:
    layout: Layout
    kinds: tuple[str, ...]
    timing: TimeColumns
    columns: dict[str, int]
    """By role, but for the time."""
    decimal: str
    decimal_shown: bool
    scale: float
    taq_kinds: tuple[str, ...] = ()
    """The kinds of tick whose conditions are TAQ's letters."""

    def numeric(self) -> dict[str, int]:
        return {role: at for role, at in self.columns.items() if role in (*PRICE_ROLES, *SIZE_ROLES, "correction")}

    def describe(self, grid: Grid) -> str:
        names = {"volume": "size"} if "trades" in self.kinds else {}
        shown = [f"{names.get(role, role)} = {grid.label(at)}" for role, at in self.columns.items()]
        return ", ".join([f"time = {self.timing.describe(grid)}", *shown])


def find_recipe(
    grid: Grid, source: Source, options: LoadOptions, remembered: Instrument, wide: WideTable | None
) -> Recipe:
    if grid.sample.is_empty():
        raise TailhouseError("its rows do not have as many cells as its header. Check the delimiter and the quotes.")
    layout = find_layout(grid, source, options.format, remembered.format)
    roles, stated = _stated_roles(grid, layout, options, remembered, wide)
    if wide and not any(roles.get(role) for role in PRICE_ROLES):
        raise wide.refusal(options.symbol)
    if not any(roles.get(role) for role in PRICE_ROLES) and names_no_price(grid.label(0)):
        raise returns_refusal(grid.label(0))
    if not any(roles.get(role) for role in ("time", "date", "end_time", "year", "day")):
        sizes = {at for role, found in roles.items() for at in found if role in SIZE_ROLES}
        roles |= time_roles(grid, wide.columns() if wide else sizes)
    elif not any(roles.get(role) for role in ("date", "year")) and is_clock(grid.sample[str(_time_column(roles))]):
        roles |= {"date": found["date"]} if "date" in (found := time_roles(grid, set())) else {}
    timing = find_timing(
        grid,
        source,
        roles,
        options,
        clock_style=layout.clock,
        fallback_order=layout.date_order or remembered.date_order,
    )
    roles = {
        role: [at for at in found if at not in timing.columns() or role in TIME_ROLES] for role, found in roles.items()
    }
    roles = without_false_roles(grid, roles, stated)
    stamps = timing.parse(grid.sample)["local"]
    if not roles.keys() & {*PRICE_ROLES}:
        roles = value_roles(grid, roles, options.symbol, stamps) | roles
    if wide and "price" in roles and "price" not in stated and _are_times_of_bars(stamps.drop_nulls()):
        roles["close"] = roles.pop("price")
    columns = {role: _choose(grid, role, found) for role, found in roles.items() if role not in TIME_ROLES}
    kinds, columns = _find_kinds(grid, columns, stamps.drop_nulls(), options)
    numbers = [at for role, at in columns.items() if role in (*PRICE_ROLES, *SIZE_ROLES)]
    decimal, shown = find_decimal(grid, numbers, options.decimal, layout.decimal or remembered.decimal)
    if kinds == ("bars",):
        check_one_series(grid, columns, stamps, [*columns.values(), *timing.columns()])
        parts = [role for role in (*OHLC, "bid_close", "ask_close") if role in columns and len(stamps) > 1]
        prices = {role: parse_numbers(grid.sample[str(columns[role])], decimal).fill_nan(None) for role in parts}
        chosen = columns.get("close") == columns.get("adj_close") or ("close" in stated and "high" not in stated)
        if prices:
            prices = {role: values.abs() if layout.signed else values for role, values in prices.items()}
            check_bars(grid, columns, prices, own_close=not chosen)
    taq_kinds = tuple(
        kind
        for kind in kinds
        if (at := columns.get("condition")) is not None
        and kind not in layout.irregular
        and (layout.taq_codes or has_taq_codes(kind, grid.label(at), grid.sample[str(at)], remembered.find_calendar()))
    )
    return Recipe(layout, kinds, timing, columns, decimal, shown, _scale(grid, layout, columns), taq_kinds)


def _are_times_of_bars(stamps: pl.Series) -> bool:
    return are_whole_minutes(stamps) and stamps.n_unique() > 0.9 * len(stamps)


def _time_column(roles: Roles) -> int:
    return next(found[0] for role in ("time", "end_time", "day") if (found := roles.get(role)))


def _stated_roles(
    grid: Grid, layout: Layout, options: LoadOptions, remembered: Instrument, wide: WideTable | None
) -> tuple[Roles, set[str]]:
    """What the header says, then the layout, then the user, each overruling the last; and which were stated."""
    roles = header_roles(grid, options.symbol) if not wide else _member_roles(grid, wide, options.symbol)
    for role in ("price", "close"):  # As in yfinance's files, where "Price" heads the column of dates.
        dates = [at for at in roles.get(role, ()) if at == 0 and _holds_dates(grid.sample[str(at)])]
        roles[role] = [at for at in roles.get(role, ()) if at not in dates]
    stated: Roles = {}
    if layout.columns:
        stated = named_roles(grid, layout.columns, any_name=True)
        roles = _overruled(roles, stated, layout.columns)
    if options.columns:
        named = named_roles(grid, options.columns)
        return _overruled(roles, named, options.columns), {*stated, *named}
    if (text := remembered.columns) and not (wide and wide.roles_of(options.symbol or "")):
        with suppress(TailhouseError):  # It was given for a file with other columns.
            named = named_roles(grid, text)
            if _still_holds(grid, text, remembered.columns_for):
                return _overruled(roles, named, text), {*stated, *named}
    return roles, {*stated}


def _member_roles(grid: Grid, wide: WideTable, symbol: str | None) -> Roles:
    """The times, and the columns of the instrument that the symbol names. The others' columns get no role."""
    taken = wide.columns()
    shared = header_roles(replace(grid, headers=[[] if at in taken else h for at, h in enumerate(grid.headers)]), None)
    roles = {role: found for role, found in shared.items() if role in TIME_ROLES}
    own = wide.roles_of(symbol or "") or {}
    # Each instrument may have dates of its own to its left, as Bloomberg's sheets do.
    left = min((at for found in own.values() for at in found), default=0)
    dates = (at for at in range(left - 1, min(taken), -1) if at not in taken and _holds_own_dates(grid, at))
    return (roles if (at := next(dates, None)) is None else {"date": [at]}) | own


def _holds_own_dates(grid: Grid, at: int) -> bool:
    named = grid.label(at).lower().startswith("date") or names_time(grid.label(at))
    return named or _holds_dates(grid.sample[str(at)])


def _holds_dates(cells: pl.Series) -> bool:
    return not cells.dtype.is_numeric() and dated_style(cells) == "text"


def _still_holds(grid: Grid, text: str, given_for: str | None) -> bool:
    """Names speak for themselves. Positions hold only for a file like the one that they were given for."""
    if "=" in text and not any(item.partition("=")[2].strip().isdecimal() for item in text.split(",")):
        return True
    return given_for in (None, shape_of(grid))


def shape_of(grid: Grid) -> str:
    """Tells a symbol's files of one sort from those of another, such as its trades from its quotes."""
    if grid.has_header:
        return grid.labels()
    firsts = [parse_numbers(cells.head(50).cast(pl.String), "point").fill_nan(None).median() for cells in grid.sample]
    sizes = [size for size in firsts if isinstance(size, float) and size > 0]
    alike = max((sum(abs(other / size - 1) < 0.05 for other in sizes) for size in sizes), default=0)
    return (
        f"{grid.sample.width} columns, {min(alike, 2)} alike"
        if grid.sample.width < 5
        else f"{grid.sample.width} columns"
    )


def _overruled(roles: Roles, named: Roles, text: str) -> Roles:
    if "=" not in text:
        return named
    taken = {at for found in named.values() for at in found}
    if named.get("price"):  # To name a price is to say that the rows are trades.
        roles = {role: found for role, found in roles.items() if role not in (*OHLC, "adj_close")}
    if named.get("close"):  # The column named is the one to take returns from.
        roles = {role: found for role, found in roles.items() if role != "adj_close"}
    return {role: [at for at in found if at not in taken] for role, found in roles.items()} | named


def _choose(grid: Grid, role: str, found: list[int]) -> int:
    if role in PRICE_ROLES and len(found) > 1:
        if all(grid.sample[str(at)].equals(grid.sample[str(found[0])]) for at in found):
            return found[0]
        names = "; ".join(f"{at + 1}: {' '.join(grid.headers[at])}" for at in found[:8])
        raise TailhouseError(
            f"several columns could be the {role} ({names}). Give --symbol the ticker to load, or choose by number "
            f"with --columns {role}={found[0] + 1}."
        )
    if role == "volume":  # Currency feeds have a column of zeros beside the count of ticks.
        return next((at for at in found if grid.sample[str(at)].cast(pl.String).str.contains("[1-9]").any()), found[0])
    return found[0]


def _find_kinds(
    grid: Grid, columns: dict[str, int], stamps: pl.Series, options: LoadOptions
) -> tuple[tuple[str, ...], dict[str, int]]:
    """The kinds of row, and the columns that they use."""
    columns = dict(columns)
    days = (stamps // DAY_NS).n_unique()
    daily = not (stamps % DAY_NS != 0).any() or (days >= 3 and days > 0.9 * stamps.n_unique())
    as_bars = daily or bool(options.bar_length) or bool(columns.keys() & {"open", "high", "low"})
    if "close" not in columns and (stand_in := "price" if as_bars and "price" in columns else "adj_close") in columns:
        columns["close"] = columns[stand_in]
    if as_bars and not columns.keys() & {"close", "bid_close"} and {"bid", "ask"} <= columns.keys():
        columns["bid_close"], columns["ask_close"] = columns["bid"], columns["ask"]
    if columns.keys() & {"close", "bid_close", "ask_close"}:
        kinds: tuple[str, ...] = ("bars",)
        if "close" in columns:
            columns = {role: at for role, at in columns.items() if role not in SIDED}
    else:
        kinds = ("trades",) * ("price" in columns) + ("quotes",) * ({"bid", "ask"} <= columns.keys())
    if not kinds:
        raise TailhouseError(
            f"none of its columns ({grid.labels()}) is known as a close, a price, or a bid and an ask. Name it with "
            "--columns close=NAME for bars, price=NAME for trades, or bid=NAME,ask=NAME for quotes."
        )
    used = [*(role for kind in kinds for role in _USED[kind]), "symbol", "suffix", *sorted(columns.keys() - ROLES)]
    return kinds, {role: columns[role] for role in used if role in columns}


def _scale(grid: Grid, layout: Layout, columns: dict[str, int]) -> float:
    if not layout.scaled_if_whole:
        return layout.scale
    cells = [grid.sample[str(at)] for role, at in columns.items() if role in PRICE_ROLES]
    prices = pl.concat([parse_numbers(column, "point").alias("") for column in cells]).drop_nulls()
    return layout.scale if (prices % 1 == 0).all() and (prices.abs() >= 1e6).any() else 1
