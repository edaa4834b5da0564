"""Reading a file of positions as people save it."""

import csv
import io
import re
import unicodedata
from datetime import date
from functools import lru_cache
from pathlib import Path

import polars as pl

from ..errors import TailhouseError
from ..readers.columns.numbers import find_decimal, parse_numbers
from ..readers.formats.decoding import find_encoding
from ..readers.formats.grid import Grid
from ..readers.formats.sources import blaming
from ..readers.formats.workbook import WORKBOOK_STARTS, sheet_cells
from ..readers.times.dates import find_date_order, parse_dates

MOST_BYTES = 50_000_000
ALWAYS = date.min
"""The date of positions that have none."""
SCHEMA = {"date": pl.Date, "symbol": pl.String, "group": pl.String, "value": pl.Float64, "quantity": pl.Float64}
_NAMES = {
    "symbol": ("symbol", "ticker", "instrument", "security"),
    "value": ("value", "marketvalue", "exposure", "notional"),
    "quantity": ("quantity", "qty", "shares", "units"),
    "date": ("date", "asof", "asofdate"),
    "group": ("group", "sector", "desk", "strategy"),
    "side": ("side", "direction", "longshort"),
}
_SIGNS = {"long": 1, "l": 1, "buy": 1, "short": -1, "s": -1, "sell": -1}
_ACCENT = "[áâäçéëíîóôöúüß]"
_SURE_ACCENT = re.compile(f"(?<=[a-z]){_ACCENT}|{_ACCENT}(?=[a-z])", re.IGNORECASE)
"""The Latin code pages of Windows agree on these, and a letter beside one rules out the other scripts."""


def read_positions(file: Path) -> pl.DataFrame:
    """With the columns of ``SCHEMA``. Each row has a value or a quantity."""
    with blaming(file.name):
        if not file.is_file():
            raise TailhouseError(f"there is no file {file}. Name the positions' file from the home's folder.")
        if file.stat().st_size > MOST_BYTES:
            raise TailhouseError(f"it is over {MOST_BYTES // 10**6} MB, which is the limit. Keep fewer dates.")
        return _parsed(file, file.read_bytes())


@lru_cache(maxsize=16)
def _parsed(file: Path, content: bytes) -> pl.DataFrame:
    is_workbook = content.startswith(WORKBOOK_STARTS)
    text, is_unicode = ("", True) if is_workbook else _decoded(content)
    found = [table for rows in (sheet_cells(file) if is_workbook else _splits(text)) if (table := _table(rows))]
    if not found:
        raise TailhouseError("it has no header that names a symbol, and a value or a quantity. Add one.")
    if is_workbook and len(found) > 1:
        raise TailhouseError("several of its sheets have positions. Keep one.")
    for role in (role for role in ("symbol", "group") if role in found[0]):
        found[0][role] = [cell and _label(cell, is_unicode) for cell in found[0][role]]
    cells = pl.DataFrame(found[0], schema=dict.fromkeys(found[0], pl.String))
    cells = cells.filter(~pl.col("symbol").str.contains(r"(?i)^(grand |sub)?total:?$").fill_null(False))
    if cells.is_empty():
        raise TailhouseError("it has no positions under its header. Add some.")
    _refuse(cells, cells["symbol"].is_null(), "has no symbol")
    rows = cells.with_columns(*_amounts(cells, is_workbook), date=_dates(cells) if "date" in cells else pl.lit(ALWAYS))
    rows = rows.with_columns(pl.lit(None, kind).alias(name) for name, kind in SCHEMA.items() if name not in rows)
    # An export often has both, and the value is then only that of the day.
    rows = rows.with_columns(pl.when(pl.col("quantity").is_null()).then("value"))
    amount = rows["quantity"].fill_null(rows["value"])
    _refuse(cells, amount.is_null() | amount.is_nan(), "has no value or quantity that can be read")
    if "side" in cells:
        sign = cells["side"].str.to_lowercase().replace_strict(_SIGNS, default=None)
        _refuse(cells, sign.is_null() | ((sign > 0) & (amount < 0)), "needs a side, long or short, that fits its sign")
        rows = rows.with_columns(pl.col("value", "quantity").abs() * sign)
    return rows.select(*SCHEMA)


def _decoded(content: bytes) -> tuple[str, bool]:
    """The text, and whether it was sound Unicode. If not, its code page is a guess."""
    encoding = find_encoding(content)
    try:
        return content.decode(encoding).lstrip("\ufeff"), encoding.startswith("utf")
    except UnicodeDecodeError:
        return content.decode(encoding, "replace").lstrip("\ufeff"), False


def _label(cell: str, is_unicode: bool) -> str:
    """A few labels are too little to tell a code page by, and a wrong guess would garble them."""
    if not is_unicode and not _SURE_ACCENT.sub("", cell).isascii():
        raise TailhouseError(
            f"it is not all in UTF-8, so the letters of {cell[:40]!r} cannot be read for certain. "
            'Save it as "CSV UTF-8" or as an Excel workbook.'
        )
    return unicodedata.normalize("NFC", cell)


def _splits(text: str) -> list[list[list[str]]]:
    """The rows under each delimiter that it may have."""
    try:
        return [list(csv.reader(io.StringIO(text, None), delimiter=mark, skipinitialspace=True)) for mark in "\t;,|"]
    except csv.Error:
        raise TailhouseError("it is not a table of text. Save it as CSV or Excel.") from None


def _table(rows: list[list[str]]) -> dict[str, list[str | None]] | None:
    """The cells under the first row that is a header, by their role."""
    for at, header in enumerate(rows[:50]):
        keys = [re.sub(r"\(.*\)|[\W_]", "", cell.lower()) for cell in header]
        named = {role: next((name for name in names if name in keys), None) for role, names in _NAMES.items()}
        columns = {role: keys.index(name) for role, name in named.items() if name}
        if "symbol" not in columns or not {"value", "quantity"} & set(columns):
            continue
        if twice := [name for name in named.values() if name and keys.count(name) > 1]:
            raise TailhouseError(f"it has two columns named {twice[0]}. Keep one.")
        body = [[cell.strip(" \t\xa0\ufeff\u200b") for cell in row] for row in rows[at + 1 :] if row != header]
        body = [row + [""] * (len(keys) - len(row)) for row in body if any(row) and not row[0].startswith("#")]
        if long := next((row for row in body if any(row[len(keys) :])), None):
            raise TailhouseError(f"the row {','.join(long)[:80]!r} has more cells than the header. Quote its numbers.")
        return {role: [row[column] or None for row in body] for role, column in columns.items()}
    return None


def _amounts(cells: pl.DataFrame, is_workbook: bool) -> list[pl.Series]:
    names = [name for name in ("value", "quantity") if name in cells]
    sample = cells.select(pl.col(name).alias(str(at)) for at, name in enumerate(names))
    try:
        grid = Grid("positions", [], sample, lambda wanted, floats: iter(()))
        decimal = find_decimal(grid, range(len(names)), None, "point" if is_workbook else None)[0]
    except TailhouseError as error:
        raise TailhouseError(f"{str(error).split('. ')[0]}. Save the numbers without thousands marks.") from None
    return [parse_numbers(cells[name], decimal).alias(name) for name in names]


def _dates(cells: pl.DataFrame) -> pl.Series:
    text = cells["date"].str.replace(r"[ T]0?0:00(:00(\.0+)?)?$", "")
    try:
        days = parse_dates(text, find_date_order([text], None, None)[0])
    except TailhouseError as error:
        raise TailhouseError(f"{str(error).split('. Say')[0]}. Write them as 2024-01-31.") from None
    _refuse(cells, days.is_null(), "has no date that can be read, such as 2024-01-31")
    return days.cast(pl.Int32).cast(pl.Date)


def _refuse(cells: pl.DataFrame, wrong: pl.Series, why: str) -> None:
    if wrong.any():
        shown = ", ".join(cell for cell in cells.filter(wrong).row(0) if cell)
        raise TailhouseError(f"the row {shown[:80]!r} {why}. Correct it, or take it out.")
