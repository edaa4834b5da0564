"""A batch of cells to typed rows of each kind, and the rows that cannot be used."""

import math
from dataclasses import dataclass, replace

import polars as pl

from ...errors import TailhouseError
from ...market.sessions import NOT_POSITIVE
from ..columns.numbers import parse_numbers
from ..columns.recipe import Recipe
from ..columns.vocabulary import OHLC, PRICE_ROLES
from ..formats.grid import RAGGED, Batch
from ..times.time_styles import as_text

VALUES = {
    "bars": ("open", "high", "low", "close", "adj_close", "volume", "split", "dividend"),
    "trades": ("price", "size", "exchange", "condition", "correction", "irregular"),
    "quotes": ("bid", "ask", "bid_size", "ask_size", "exchange", "condition", "irregular"),
}
"""What a row of each kind says, apart from its time."""
UNKNOWN_CODE = "unknown_code"
"""A column with each condition whose meaning is not known."""
SET_ASIDE = "set_aside"
"""A column with the names of a bar's optional values that made no sense, and were taken as missing."""
NO_PRICE = "missing price"
NOT_DATA = "not a row of data"
_OPTIONAL_PRICES = ("open", "high", "low", "adj_close")
_ACTIONS = ("split", "dividend")
_OTHER_ORDER = {"dmy": "mdy", "mdy": "dmy"}


@dataclass(frozen=True)
class Converted:
    rows: dict[str, pl.DataFrame]
    """By kind: ``local``, ``offset``, the values that the file has, and ``ticker`` if it has that."""
    rejected: pl.DataFrame | None
    """``local``, ``offset``, ``reason``, ``row_text``, and perhaps ``ticker``."""
    passed_over: int
    """Rows that the layout says are neither trades nor quotes."""


def convert(batch: Batch, recipe: Recipe) -> Converted:
    frame = _typed(batch.cells, recipe)
    frame = _without_nonsense(frame) if recipe.kinds == ("bars",) else frame
    if recipe.kinds == ("bars",) and not recipe.layout.rows and _are_sound_bars(frame, recipe):
        return Converted({"bars": _values("bars", frame)}, None, 0)
    present = {kind: _present(kind, recipe) for kind in recipe.kinds}
    other = pl.lit(False)
    if any(kind in recipe.layout.rows for kind in recipe.kinds):
        other = ~pl.any_horizontal(recipe.layout.rows.get(kind, present[kind]) for kind in recipe.kinds)
        other = other.fill_null(True) & pl.col("local").is_not_null()
    faults = _faults(frame, recipe, pl.any_horizontal(present.values()))
    frame = frame.with_columns(other=other, bad=pl.any_horizontal(faults.values()).fill_null(False) & ~other)
    rejected = _rejected(batch, frame, recipe, faults) if frame["bad"].any() else None
    rows = {}
    for kind in recipe.kinds:
        keep = frame.select(~pl.col("bad") & ~pl.col("other") & present[kind]).to_series().fill_null(False)
        own = frame if keep.all() else frame.filter(keep)
        own = own if kind == "bars" else _marked(own, kind, recipe)
        own = own.rename({"volume": "size"}, strict=False) if kind == "trades" else own
        rows[kind] = _values(kind, own)
    return Converted(rows, rejected, int(frame["other"].sum()))


def _marked(rows: pl.DataFrame, kind: str, recipe: Recipe) -> pl.DataFrame:
    """``irregular`` stays null only for TAQ's letters, which cleaning judges."""
    rule = recipe.layout.irregular.get(kind)
    if rule is not None and not {*rule.meta.root_names()} <= {*rows.columns}:
        rule = None
    if rule is None and ("condition" not in rows.columns or kind in recipe.taq_kinds):
        return rows
    rows = rows.with_columns(irregular=pl.lit(None, pl.Boolean) if rule is None else rule)
    if "condition" in rows.columns:
        rows = rows.with_columns(pl.when(pl.col("irregular").is_null()).then("condition").alias(UNKNOWN_CODE))
    return rows.with_columns(pl.col("irregular").fill_null(False))


def _values(kind: str, rows: pl.DataFrame) -> pl.DataFrame:
    names = set(rows.columns)
    return rows[
        [name for name in ("local", "offset", "ticker", UNKNOWN_CODE, SET_ASIDE, *VALUES[kind]) if name in names]
    ]


def _without_nonsense(frame: pl.DataFrame) -> pl.DataFrame:
    """Only the close is needed, so it must not be lost for another price of zero or less, or a dividend in words."""
    prices = [name for name in frame.columns if name in _OPTIONAL_PRICES]
    tests = {name: pl.col(name) <= 0 for name in prices if (frame[name] <= 0).any()}
    tests |= {name: pl.col(name).is_nan() for name in _ACTIONS if name in frame.columns and frame[name].is_nan().any()}
    if not tests:
        return frame
    names = pl.concat_str(
        [pl.when(test).then(pl.lit(name)) for name, test in tests.items()], separator=" ", ignore_nulls=True
    )
    return frame.with_columns(
        names.alias(SET_ASIDE), *(pl.when(~test).then(name).alias(name) for name, test in tests.items())
    )


def _action_values(cells: pl.Series, decimal: str) -> pl.Series:
    """A split may be written as a ratio, such as 4:1 or 4/3."""
    values = parse_numbers(cells, decimal)
    if cells.dtype != pl.String or not values.is_nan().any():
        return values
    new, old = (
        cells.str.extract(r"^\s*([\d.]+)\s*(?:[:/]|-?for-?)\s*([\d.]+)\s*$", at).cast(pl.Float64, strict=False)
        for at in (1, 2)
    )
    return (new / old.replace(0, None)).fill_null(values)


def _are_sound_bars(frame: pl.DataFrame, recipe: Recipe) -> bool:
    """A quick test that no row has any of the faults below, which is the usual case."""
    columns = frame.to_dict()
    return (
        not (columns["local"].has_nulls() or columns["close"].has_nulls())
        and not (RAGGED in columns and columns[RAGGED].any())
        and all(math.isfinite(columns[role].sum()) for role in recipe.numeric())
        and not (columns["close"] <= 0).any()
        and not ("high" in columns and "low" in columns and (columns["high"] < columns["low"]).any())
    )


def _typed(cells: pl.DataFrame, recipe: Recipe) -> pl.DataFrame:
    columns = recipe.timing.parse(cells).to_dict()
    numeric = recipe.numeric()
    for role, at in recipe.columns.items():
        column = cells[str(at)]
        if role in _ACTIONS:
            columns[role] = _action_values(column, recipe.decimal) / (recipe.scale if role == "dividend" else 1)
            continue
        if role not in numeric:
            text = as_text(column)
            if role == "condition" and text.str.contains(r"^\[[^A-Z]").any():  # A list, as JSON and Python write it.
                text = text.str.replace_all(r"""^\[|\]$|["']""", "").str.replace_all(r"[, ]+", ",")
            columns[role] = text.str.strip_chars(" \t\xa0\u3000\r\n'" if role == "symbol" else None).replace("", None)
            continue
        values = parse_numbers(column, recipe.decimal, sizes=role not in PRICE_ROLES)
        if role in PRICE_ROLES and recipe.layout.no_price:
            values = values.replace(recipe.layout.no_price, None)
        if role in PRICE_ROLES and recipe.layout.signed:
            values = values.abs()
        if role in PRICE_ROLES and recipe.scale != 1:
            # By a column, since dividing by a constant multiplies by its inverse and misses the last digit.
            values /= pl.Series([recipe.scale] * 2, dtype=pl.Float64).gather(
                pl.zeros(len(values), pl.UInt32, eager=True)
            )
        columns[role] = values
    frame = pl.DataFrame(columns | ({RAGGED: cells[RAGGED]} if RAGGED in cells.columns else {}))
    for role, rule in recipe.layout.derived.items():
        if {role, *rule.meta.root_names()} <= columns.keys():
            frame = frame.with_columns(rule.alias(role))
    if "symbol" in columns:
        whole = pl.concat_str(
            [name for name in ("symbol", "suffix") if name in columns], separator=".", ignore_nulls=True
        )
        frame = frame.with_columns(ticker=pl.when(pl.col("symbol").is_not_null()).then(whole))
    for part in OHLC:
        if part not in columns and (sides := [name for name in (f"bid_{part}", f"ask_{part}") if name in columns]):
            lowest = pl.min_horizontal(sides)  # A side of zero must spoil the mid, not halve it.
            mid = (pl.col(sides[0]) + pl.col(sides[-1])) / 2
            frame = frame.with_columns(pl.when(lowest <= 0).then(lowest).otherwise(mid).alias(part))
    return frame


def _present(kind: str, recipe: Recipe) -> pl.Expr:
    names = {"bars": ["close"], "trades": ["price"], "quotes": ["bid", "ask"]}[kind]
    return pl.any_horizontal(pl.col(names).is_not_null()) & recipe.layout.rows.get(kind, pl.lit(True))


def _faults(frame: pl.DataFrame, recipe: Recipe, present: pl.Expr) -> dict[str, pl.Expr]:
    """Each reason for rejecting a row, and its test. The first that applies is given."""
    numbers = list(recipe.numeric())
    untimed = pl.col("local").is_null()
    faults = (
        {NOT_DATA: untimed & pl.all_horizontal(pl.col(numbers).fill_nan(None).is_null())}
        if frame["local"].has_nulls()
        else {}
    )
    if RAGGED in frame.columns:
        faults["wrong number of cells"] = pl.col(RAGGED)
    faults["unreadable time"] = untimed
    faults["unreadable number"] = pl.any_horizontal(pl.col(numbers).is_nan())
    faults[NO_PRICE] = ~present
    if recipe.kinds == ("bars",):
        faults[NOT_POSITIVE] = pl.col("close") <= 0
        if {"high", "low"} <= set(frame.columns):
            faults["high below low"] = pl.col("high") < pl.col("low")
    return faults


def _rejected(batch: Batch, frame: pl.DataFrame, recipe: Recipe, faults: dict[str, pl.Expr]) -> pl.DataFrame:
    reason = pl.coalesce(pl.when(test).then(pl.lit(name)) for name, test in faults.items())
    bad = frame.with_columns(row_text=batch.text()).filter("bad").with_columns(reason=reason)
    if recipe.timing.order in _OTHER_ORDER and bad["local"].has_nulls():
        swapped = replace(recipe.timing, order=_OTHER_ORDER[recipe.timing.order]).parse(
            batch.cells.filter(frame["bad"])
        )
        if len(found := bad.filter(pl.col("local").is_null() & swapped["local"].is_not_null())):
            raise TailhouseError(
                f"some of its dates are day first and some month first, as in {found['row_text'][0][:80]!r}. A "
                "spreadsheet may have changed them; load the original export."
            )
    bad = bad.filter(pl.col("row_text").str.contains(r"""[^\s,;|"]"""))  # A row of empty cells says nothing.
    kept = [name for name in ("local", "offset", "ticker", "reason") if name in bad.columns]
    return bad.select(*kept, pl.col("row_text").str.head(1000))
