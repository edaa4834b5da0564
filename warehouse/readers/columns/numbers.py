"""Numbers as people write them, and which mark is the decimal one."""

import math
from collections.abc import Sequence

import polars as pl

from ...errors import TailhouseError
from ..formats.grid import Grid
from ..load_options import Unsettled

_MISSING = ["", ".", "..", "-", "--", "–", "—", "?", "null", "none", "nan", "na", "n/a", "n.a.", "#n/a", "#n/a n/a"]
_MISSING += ["nd", "n/d", "nil", "\\n", "<na>", "#nv", "k.a."]
_CURRENCY = (
    r"(?:[A-Z]{0,2}\p{Sc}|USD|EUR|GBP|GBX|CHF|JPY|CAD|AUD|SEK|NOK|DKK|PLN|CZK|RUB|BRL|INR|CNY|HKD|TWD|KRW"
    r"|zł|kr\.?|Kč|Fr\.|руб\.?|元|円|원)"
)
_THOUSANDS = {"point": "[, '’]", "comma": "[. '’]"}
"""By decimal mark, what may part the thousands."""
_POWERS = {"K": "e3", "k": "e3", "M": "e6", "B": "e9", "千": "e3", "万": "e4", "萬": "e4", "亿": "e8", "億": "e8"}


def _pattern(decimal: str) -> str:
    mark, lakhs = (r"\.", r"|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}") if decimal == "point" else (",", "")
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:{_THOUSANDS[decimal]}[0-9]{{3}})+{lakhs})"
    return rf"^[+-]?(?:{whole}(?:{mark}[0-9]*)?|{mark}[0-9]+)(?:[eE][+-]?[0-9]+)?$"


def half_width(text: pl.Series) -> pl.Series:
    """With the wide digits and marks of East Asian keyboards as plain ones."""
    if not text.str.contains("[０-９]").any():
        return text
    return text.str.replace_many(list("０１２３４５６７８９．，－＋／："), list("0123456789.,-+/:"))


def _bare(text: pl.Series, *, sizes: bool) -> pl.Series:
    """Without currency signs and spreadsheet wrappers, with a plain minus, and with ``K`` or ``M`` as an exponent."""
    text = (
        half_width(text)
        .str.replace_all(r"\s", " ")
        .str.replace("−", "-", literal=True)
        .str.strip_chars(" \"'=\u200b\u200e")
    )
    text = text.str.replace(r"^\((.*)\)$", "-${1}").str.replace(rf"^([+-]?) ?{_CURRENCY} ?| ?{_CURRENCY}$", "${1}")
    if sizes:
        for letter, power in _POWERS.items() if text.str.contains(r"\D$").any() else ():
            text = text.str.replace(rf" ?{letter}$", power)
    return text


def parse_numbers(cells: pl.Series, decimal: str, *, sizes: bool = False) -> pl.Series:
    """Null where the cell is empty or says it is missing, NaN where it cannot be read."""
    if cells.dtype != pl.String:
        values = (cells if cells.dtype.is_numeric() else cells.cast(pl.String)).cast(pl.Float64, strict=False)
        return _finite(values)
    if decimal == "point":
        values = cells.cast(pl.Float64, strict=False)
    else:
        values = cells.str.replace(".", "?", literal=True).str.replace(",", ".", literal=True)
        values = values.cast(pl.Float64, strict=False)
    values = _finite(values)
    if values.null_count() == cells.null_count():
        return values
    rest = (values.is_null() & cells.is_not_null()).arg_true()
    text = _bare(cells.gather(rest), sizes=sizes)
    digits = text.str.replace_all(_THOUSANDS[decimal], "").str.replace(",", ".", literal=True)
    read = (
        pl.when(text.str.to_lowercase().is_in(_MISSING))
        .then(None)
        .when(text.str.contains(_pattern(decimal)))
        .then(digits.cast(pl.Float64, strict=False))
        .otherwise(float("nan"))
    )
    return values.scatter(rest, pl.select(read).to_series())


def has_digits(cells: pl.Series) -> bool:
    return cells.cast(pl.String).str.contains(r"\d").any()


def says_missing(cells: pl.Series) -> pl.Series:
    """Whether each cell is a word or mark for a missing value; null where there is no cell."""
    return cells.cast(pl.String).str.strip_chars().str.to_lowercase().is_in(_MISSING)


def _finite(values: pl.Series) -> pl.Series:
    if math.isfinite(values.sum()):
        return values
    value = pl.lit(values)
    return pl.select(pl.when(value.is_infinite()).then(float("nan")).otherwise(value.fill_nan(None))).to_series()


def _plainly_points(text: pl.Series) -> bool:
    """Every cell is a number as programs write them, and some point cannot be a thousands mark."""
    plain = text.cast(pl.Float64, strict=False).null_count() == text.null_count()
    return plain and text.str.contains(r"\.(?:\d\d?|\d{4,})$").any()


def find_decimal(grid: Grid, columns: Sequence[int], given: str | None, fallback: str | None) -> tuple[str, bool]:
    """The decimal mark, and whether the file showed it. Reads on until some number can be read one way only."""
    columns = [at for at in columns if grid.sample[str(at)].dtype == pl.String]
    doubtful = None
    for cells in grid.scan(columns) if columns else ():
        text = pl.concat([cells[str(at)].alias("") for at in columns])
        if given != "comma" and _plainly_points(text):
            return "point", True
        text = _bare(text.drop_nulls(), sizes=True)
        text = text.filter(text.str.contains("[.,]"))
        fits = {mark: text.str.contains(_pattern(mark)) for mark in ("point", "comma")}
        only = {
            "point": text.filter(fits["point"] & ~fits["comma"]),
            "comma": text.filter(fits["comma"] & ~fits["point"]),
        }
        fewer, more = sorted(only, key=lambda mark: len(only[mark]))
        if given and len(only[given]) < len(only[more]):
            raise TailhouseError(f"--decimal {given} does not fit its number {only[more][0]!r}. Use --decimal {more}.")
        if not given and len(only[fewer]) > max(2, len(only[more]) / 10):
            raise TailhouseError(
                f"it has both decimal points and decimal commas, as in {only['point'][0]!r} and {only['comma'][0]!r}. "
                "Save it with one, or choose the one to keep with --decimal."
            )
        if given or len(only[more]):
            return given or more, True
        if grid.bare_commas and not text.str.contains(",").any():
            return "point", False
        doubtful = doubtful or text.filter(fits["point"]).first()
    if doubtful is None or fallback:
        return (fallback if doubtful else None) or "point", False
    raise Unsettled(
        f"nothing in it shows whether the mark in {doubtful!r} is for decimals or for thousands. "
        "Name the decimal mark with --decimal point or --decimal comma."
    )
