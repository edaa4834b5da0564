"""The ways in which one column can write a date or a time of day, and telling which it uses."""

import re

import polars as pl

from ...errors import TailhouseError
from ...settings.study import DAY
from ..formats.grid import Grid
from .stamps import native_stamps, parse_clocks, parse_counts, parse_stamps, stamps
from .time_units import DAY_NS, HOUR_NS, SECOND_NS

_UNITS = {"seconds": SECOND_NS, "milliseconds": 1_000_000, "microseconds": 1_000, "nanoseconds": 1}
_DIGITS = {"HHMM": 4, "HHMMSS": 6, "HHMMSSmmm": 9, "HHMMSS and microseconds": 12, "HHMMSS and nanoseconds": 15}
_RECENT_NS = 10**17, 42 * 10**17
"""1973 to 2103. A count since 1970 falls within these in one unit at most."""
SIX_DIGITS = "six digits"
_EXCEL_1970 = 25_569


def as_text(cells: pl.Series) -> pl.Series:
    return cells.cast(pl.String).str.strip_suffix(".0") if cells.dtype.is_float() else cells.cast(pl.String)


def read_dated(cells: pl.Series, style: str, order: str | None) -> pl.DataFrame:
    if cells.dtype in (pl.Date, pl.Datetime):
        return native_stamps(cells)
    if style == "text":
        return parse_stamps(as_text(cells), order)
    if style == SIX_DIGITS:
        return parse_stamps(with_separators(cells), order)
    if style == "Excel days":
        days = as_text(cells).str.replace(",", ".").cast(pl.Float64, strict=False) - _EXCEL_1970
        milliseconds = (days * 86_400_000).round()
        # A fraction of a day is seldom saved with enough digits to be exact.
        seconds = (milliseconds / 1000).round() * 1000
        exact = as_text(cells).str.contains(r"[.,]\d{9}").fill_null(False)
        return stamps(parse_counts(milliseconds.zip_with(exact, seconds).cast(pl.Int64, strict=False), 1_000_000))
    return stamps(_since_1970(cells, _UNITS[style]), 0)


def _since_1970(cells: pl.Series, unit: int) -> pl.Series:
    """Joined files may change their unit, as Binance's did in 2025, so an absurd count is tried in the others."""
    local = parse_counts(cells, unit)
    if local.null_count() == cells.null_count() and (local.min() or 0) >= _RECENT_NS[0]:  # type: ignore[operator]
        return local
    # A count in a coarser unit falls in the first weeks of 1970. So may a real day, if the history runs through them.
    early = local.is_between(0, _RECENT_NS[1] // 1000).fill_null(False)
    runs_through = (local < 0).any() or local.is_between(_RECENT_NS[1] // 1000, 2 * _RECENT_NS[1] // 1000).any()
    stray = early & ((local % HOUR_NS != 0) | (local == 0) | (not runs_through))
    local = local.set(stray.fill_null(False), None)
    for other in _UNITS.values():
        found = parse_counts(cells, other)
        local = local.fill_null(found.set(~found.is_between(*_RECENT_NS).fill_null(False), None))
    return local


def with_separators(cells: pl.Series) -> pl.Series:
    """Dates of six digits as 23/02/01, which still leaves their order to be found."""
    return as_text(cells).str.strip_chars().str.zfill(6).str.replace(r"^(\d\d)(\d\d)(\d\d)$", "${1}/${2}/${3}")


def read_clock(cells: pl.Series, style: str) -> pl.DataFrame:
    if cells.dtype == pl.Time:
        return stamps(cells.cast(pl.Int64))
    if cells.dtype == pl.Duration:
        return stamps(cells.dt.total_nanoseconds())
    if style in _UNITS:
        return stamps(parse_counts(cells, _UNITS[style], 2 * DAY_NS))
    text = as_text(cells)
    if style in _DIGITS:
        text = text.str.strip_chars().str.strip_suffix(".0").str.zfill(_DIGITS[style])
    clocks = parse_clocks(text)
    return stamps(clocks) if clocks.null_count() <= len(text) / 2 else parse_stamps("1970-01-01 " + text, None)


def mostly(found: pl.Series, cells: pl.Series) -> bool:
    return found.count() > cells.count() / 2


def dated_style(cells: pl.Series, *, named_date: bool = False, named_time: bool = False) -> str | None:
    """How a column's dates are written; None if it does not hold dates."""
    if cells.dtype in (pl.Date, pl.Datetime):
        return "text"
    if cells.dtype.is_temporal() or cells.dtype == pl.Boolean:
        return None
    text = as_text(cells.drop_nulls().head(50))
    if any(mostly(parse_stamps(text, order)["local"], text) for order in ("dmy", "mdy", "ymd")):
        return "text"
    if named_date and _has_six_digit_dates(as_text(cells).drop_nulls()):
        return SIX_DIGITS
    if _is_long_clock(as_text(cells)):
        return None
    counts = parse_counts(as_text(cells), 1, 2**63 - 1) if mostly(parse_counts(text, 1, 2**63 - 1), text) else None
    if counts is None:
        return None
    size = float(counts.abs().quantile(0.9) or 0)
    if 10_000 < size < 80_000 and (named_date or (named_time and _are_day_fractions(text))):
        return "Excel days"
    return next((name for name, unit in _UNITS.items() if _RECENT_NS[0] < size * unit < _RECENT_NS[1]), None)


def _has_six_digit_dates(text: pl.Series) -> bool:
    """A spreadsheet drops the zero of 050201. Excel's own days are as long, but run on from the 31st to the 32nd."""
    digits = text.filter(text.str.contains(r"^\d{3,6}$"))
    if not mostly(digits, text):
        return False
    text = digits
    if (text.str.len_bytes() == 6).sum() > len(text) / 50:
        return True
    if not text.str.contains(r"^\d?(?:0?[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])$").all():
        return False
    return (text.str.head(-2).n_unique() > 1 and text.n_unique() > 10) or text.str.contains(r"^[5-9]\d{4}$").all()


def _is_long_clock(text: pl.Series) -> bool:
    """HHMMSS and six or nine digits, as NYSE writes. As counts since 1970 they would be ticks of the 1970s."""
    clocks = text.str.contains(r"^(?:[01]\d|2[0-3])[0-5]\d[0-5]\d(?:\d{6}|\d{9})$|^[4-9][0-5]\d[0-5]\d{10}$")
    round_milliseconds = text.str.contains(r"^[12]\d{6}0{5}$").all()
    return clocks.sum() >= max(1, text.str.contains(r"^\d+$").sum()) and not round_milliseconds


def _are_day_fractions(text: pl.Series) -> bool:
    """Excel's days and seconds after midnight are of a size, but only days come to round times of day."""
    decimals = text.str.extract(r"[.,](\d+)").str.len_bytes().max()
    seconds = text.str.replace(",", ".").cast(pl.Float64, strict=False) % 1 * DAY
    if not isinstance(decimals, int) or decimals < 5:
        return False
    unit = 60 if decimals < 6 else 1 if decimals < 10 else 0.001
    return bool(((seconds - (seconds / unit).round() * unit).abs() <= DAY / 10 ** min(decimals, 10)).all())


def is_clock(cells: pl.Series) -> bool:
    """Whether the column is plainly a time of day, as a count is not."""
    if cells.dtype in (pl.Time, pl.Duration):
        return True
    text = as_text(cells.drop_nulls().head(50))
    return any(re.match(r"\W*\d\d?:", cell) for cell in text) and mostly(read_clock(text, "text")["local"], text)


def find_clock_style(grid: Grid, column: int) -> str | None:
    """A time of day written as a bare number is told by the whole file's digits."""
    cells = grid.sample[str(column)]
    if is_clock(cells):
        return "text"
    if cells.dtype.is_temporal() or not mostly(parse_counts(cells, 1), cells):
        return None
    text = as_text(cells).drop_nulls()
    if text.str.contains(r"^\d\d?\.[0-5]\d$").all():
        return "text"
    largest, digits, fits = 0, 0, dict.fromkeys(_DIGITS, True)
    for batch in grid.scan([column]):
        text = as_text(batch[str(column)]).str.strip_chars()
        text = text.str.strip_suffix(".0") if text.str.ends_with(".0").all() else text  # As pandas saves whole numbers.
        text = text.filter(text.str.contains(r"^\d{1,15}([.,]\d+)?$"))
        largest = max(largest, int(parse_counts(text, 1).max() or 0))  # type: ignore[arg-type]
        digits = max(digits, int(text.str.len_bytes().max() or 0))  # type: ignore[arg-type]
        for style in [style for style in fits if fits[style]]:
            whole = digits <= _DIGITS[style] and not text.str.contains("[.,]").any()
            fits[style] = whole and not read_clock(text, style)["local"].has_nulls()
    if 0 < largest <= 24 and digits <= 2:
        raise TailhouseError(f"{grid.label(column)} may be an hour. If it is, say so with --columns hour={column + 1}.")
    if digits == 5 and fits["HHMMSS"] and 0 < largest < DAY:
        raise TailhouseError(
            f"{grid.label(column)} has times such as {largest}, which could be HMMSS or seconds after midnight. For "
            f"seconds give --columns second={column + 1}; otherwise write them with six digits or with colons."
        )
    # Without its leading zero, a long one looks like a count after midnight, so only the full length will do.
    if found := next((name for name, size in _DIGITS.items() if fits[name] and digits >= size - (size < 12)), None):
        return found
    return "HHMM" if fits["HHMM"] else next((n for n, u in _UNITS.items() if 1e12 < largest * u <= 1.1 * DAY_NS), None)
