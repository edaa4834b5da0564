"""Whether the values bear out the roles that their columns' names suggested."""

from collections.abc import Collection, Mapping

import polars as pl

from ...errors import TailhouseError
from ..formats.grid import Grid
from .roles import Roles, as_numbers, is_smooth, returns_refusal
from .vocabulary import PRICE_ROLES, SIZE_ROLES, is_short, key

_ENOUGH = 10
_VAGUE = ("first", "max", "min", "maximum", "minimum")
"""Words for a bar's prices that are as often words for something else."""


def without_false_roles(grid: Grid, roles: Roles, stated: Collection[str]) -> Roles:
    """Drop what only a vague name suggested, if the values are words, or are nowhere near the price."""
    doubtful = [
        (role, at)
        for role, found in roles.items()
        for at in found
        if role in (*PRICE_ROLES, *SIZE_ROLES) and role not in stated and _is_vague(grid.label(at))
    ]
    main = next((found[0] for role in ("close", "price", "bid") if (found := roles.get(role))), None)
    false = set()
    for role, at in doubtful:
        cells = grid.sample[str(at)]
        if (values := as_numbers(cells)) is None:
            false |= {(role, at)} if cells.count() else set()
        elif role in ("open", "high", "low") and main is not None:
            price = as_numbers(grid.sample[str(main)])
            false |= {(role, at)} if price is not None and _far_apart(values, price) else set()
    return {role: kept for role, found in roles.items() if (kept := [at for at in found if (role, at) not in false])}


def _is_vague(label: str) -> bool:
    return is_short(label) or key(label).startswith(_VAGUE)


def _far_apart(values: pl.Series, price: pl.Series) -> bool:
    ratio = (values / price).filter((values > 0) & (price > 0))
    return (~ratio.is_between(0.5, 2)).sum() > len(ratio) / 2


def check_bars(grid: Grid, columns: Mapping[str, int], prices: Mapping[str, pl.Series], *, own_close: bool) -> None:
    """Refuse prices that cannot be bars. Without ``own_close``, the close need not be on the scale of the others."""
    role = next(role for role in ("close", "bid_close", "ask_close") if role in prices)
    close = prices[role]
    if close.count() < _ENOUGH:
        return
    if (close < 0).sum() > 0.25 * close.count():
        if not is_smooth(close - 2 * close.min(), 0.05) and not {"high", "low"} <= prices.keys():  # type: ignore[operator]
            raise returns_refusal(grid.label(columns[role]))
        raise TailhouseError(
            f"many of its prices are below zero, such as {close.min()!r}, and have no returns. Adjusting a history by "
            "subtracting dividends or roll gaps does that. Export it unadjusted, or adjusted by ratios."
        )
    if not own_close:
        return
    cause = next(
        (
            f"{grid.label(columns[part])} is nowhere near the close"
            for part in ("open", "high", "low")
            if part in prices and _far_apart(prices[part], close)
        ),
        None,
    )
    if {"high", "low"} <= prices.keys():
        high, low = prices["high"], prices["low"]
        outside = ((close > high * 1.000001) | (close < low * 0.999999)).filter((low > 0) & (high >= low))
        if outside.sum() > max(outside.count(), _ENOUGH) / 2:
            cause = cause or f"{grid.label(columns[role])} is mostly outside the low and the high"
    if cause:
        raise TailhouseError(
            f"its rows cannot be bars: {cause}. Check that each header stands over its own column, and correct the "
            "file. If the close alone is right, give --columns open=-,high=-,low=-."
        )


def check_one_series(grid: Grid, columns: Mapping[str, int], stamps: pl.Series, used: Collection[int]) -> None:
    """Refuse bars that share their times where a column of names tells them apart, and name that column."""
    if "close" not in columns or stamps.n_unique() > 0.9 * len(stamps):
        return
    named = [str(columns[role]) for role in ("symbol", "suffix") if role in columns]
    rows = grid.sample.with_columns(time=stamps)
    if (known := rows.n_unique(["time", *named])) > 0.9 * rows.n_unique(["time", *named, str(columns["close"])]):
        return
    for at in (at for at in range(grid.sample.width) if at not in used):
        cells = grid.sample[str(at)]
        if cells.dtype != pl.String or not cells.str.contains(r"\p{L}").all() or cells.n_unique() > len(rows) / 3:
            continue
        if rows.n_unique(["time", *named, str(at)]) > max(known, 0.98 * len(rows)):
            raise TailhouseError(
                f"it holds several instruments, which its column {grid.label(at)} tells apart "
                f"({', '.join(cells.drop_nulls().unique(maintain_order=True).head(5))}). Give "
                f"--columns {'suffix' if named else 'symbol'}=NAME with {grid.label(at) if grid.has_header else at + 1}"
                " for NAME."
            )
