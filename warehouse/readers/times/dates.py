"""Dates as people write them, and whether the day or the month comes first."""

import re
from collections.abc import Iterable
from datetime import date

import polars as pl

from ...errors import TailhouseError
from ..load_options import Unsettled

_MONTH_STARTS = (
    "jan jän ene gen sty янв",
    "feb fév fev lut фев",
    "mar mär mrz mrt maa мар",
    "apr avr abr kwi апр",
    "may mai mag mei maj мая май",
    "jun juin giu cze июн",
    "jul juil lug lip июл",
    "aug aoû aou ago sie авг",
    "sep set wrz сен",
    "oct okt ott out paź окт",
    "nov lis ноя",
    "dec dez déc dic gru дек",
)
_MONTHS = {start: str(number) for number, starts in enumerate(_MONTH_STARTS, 1) for start in starts.split()}
_DAY, _NAME, _YEAR = r"(?P<d>\d{1,2})(?:st|nd|rd|th|er|\.)?", r"(?P<m>\p{L}{3,10})\.?", r"(?P<y>\d{4}|\d{2})"
_WEEKDAY = r"^(?:[\p{L}-]{2,14}\.?,? )?"
_SURE = (
    r"^(?P<y>\d{4})(?P<m>\d\d)(?P<d>\d\d)(?:\.0)?$",
    _WEEKDAY + r"(?P<y>\d{4})[-/. ] ?(?P<m>\d\d?|\p{L}{3,10})[-/. ] ?(?P<d>\d\d?)\.?$",
    _WEEKDAY + rf"{_DAY}[-/ ]?(?:de )?{_NAME}[-/, ]*(?:de )?{_YEAR}$",
    _WEEKDAY + rf"{_NAME}[-/ ]{_DAY}[-/, ]+{_YEAR}$",
    r"^(?P<y>\d{4})-(?P<m>\d\d)(?P<d>)$",
    r"^(?:民[國国] ?)?(?P<y>\d{4}|1\d\d) ?[年년] ?(?P<m>\d\d?) ?[月월] ?(?P<d>\d\d?) ?[日일]$",
    # Taiwan counts years from 1912, so its years have had three digits since 2011.
    r"^(?P<y>[01]\d\d)[-/.](?P<m>\d\d?)[-/.](?P<d>\d\d?)$",
    r"^(?P<y>1[0-4]\d)(?P<m>\d\d)(?P<d>\d\d)$",
)
_NUMERIC = {
    order: _WEEKDAY + r"[-/.] ?".join(_YEAR if part == "y" else rf"(?P<{part}>\d\d?)" for part in order) + r"\.?$"
    for order in ("dmy", "mdy", "ymd")
}
_TAIWAN = r"^0?(?P<y>[7-9]\d)[-/.年](?P<m>\d\d?)[-/.月](?P<d>\d\d?)日?$"
_REIGNS = {"令和": 2018, "r": 2018, "平成": 1988, "h": 1988, "昭和": 1925, "s": 1925}
"""Japan's eras, and the year before the first of each."""
_REIGN = re.compile(rf"^({'|'.join(_REIGNS)}) ?([0-9][0-9]?|元)([年./])")
_DAY_NAME = r" ?(?:[(（]\p{L}{1,3}[)）]|(?:星期|周|週).|.曜日|.요일)$"
_WORDS = {"roc": "years of the Republic of China", "dmy": "day first", "mdy": "month first", "ymd": "year first"}


def parse_dates(text: pl.Series, order: str | None) -> pl.Series:
    """Days since 1970, or null. Each distinct text is parsed once."""
    runs = text.rle()
    distinct = runs.struct.field("value")
    plain = distinct.str.to_lowercase().str.replace_all(r"\s+", " ").str.strip_chars(" ,'\"=")
    plain = plain.str.replace(_DAY_NAME, "")
    if plain.str.contains(_REIGN.pattern).any():
        plain = pl.Series([text and _REIGN.sub(_western_year, text) for text in plain], dtype=pl.String)
    if order == "roc":
        plain, order = plain.str.replace(_TAIWAN, "0${y}/${m}/${d}"), None
    days = pl.repeat(None, len(plain), dtype=pl.Int64, eager=True)
    for pattern in ([_NUMERIC[order]] if order else []) + list(_SURE):
        if days.null_count():
            days = days.fill_null(_days(plain, pattern))
    return days.gather(text.rle_id())


def _western_year(reign: re.Match[str]) -> str:
    return f"{_REIGNS[reign[1]] + int(reign[2].replace('元', '1'))}{reign[3]}"


def _days(text: pl.Series, pattern: str) -> pl.Series:
    if not text.str.contains(pattern).any():
        return pl.repeat(None, len(text), dtype=pl.Int64, eager=True)
    year, month, day = pl.col("y").cast(pl.Int32, strict=False), pl.col("m"), pl.col("d").replace("", "1")
    century = pl.when(year > (date.today().year + 1) % 100).then(1900).otherwise(2000)
    digits = pl.col("y").str.len_chars()
    year = year + pl.when(digits == 2).then(century).when(digits == 3).then(1911).otherwise(0)
    month = pl.coalesce(*(month.str.head(size).replace_strict(_MONTHS, default=None) for size in (4, 3)), month)
    parsed = pl.concat_str(year, month, day, separator="-").str.to_date("%Y-%m-%d", strict=False)
    parts = text.str.extract_groups(pattern).struct.unnest()
    return parts.select(pl.when(year.is_between(1800, 2199)).then(parsed).cast(pl.Int32).cast(pl.Int64)).to_series()


def find_date_order(
    batches: Iterable[pl.Series], given: str | None, fallback: str | None, *, compact: bool = False
) -> tuple[str | None, bool]:
    """The order of dates such as 01/02/2024, and whether the file showed it; None if it has no such dates.

    ``compact`` dates were written as six digits.
    """
    seen = pl.Series(dtype=pl.String)
    fits: list[str] = []
    for text in batches:
        text = text.drop_nulls().unique(maintain_order=True)
        early_roc = fallback == "roc" and not given and text.str.contains(_TAIWAN).any()
        if early_roc or text.str.contains(r"^[01]\d\d[-/.年]").sum() > len(text) / 50:
            return "roc", False
        numeric = text.str.to_lowercase().str.strip_chars(" ,'\"=").str.contains(_NUMERIC["dmy"])
        seen = pl.concat([seen, text.filter(numeric).alias("")]).unique(maintain_order=True)
        if seen.is_empty():
            return None, False
        days = {order: parse_dates(seen, order) for order in _NUMERIC}
        future = (date.today() - date(1970, 1, 1)).days + 400
        failures = {order: found.null_count() for order, found in days.items()}
        failures["ymd"] += int((days["ymd"] > future).sum())
        fits = [order for order in days if failures[order] == min(failures.values())]
        if given and failures[given] > min(failures.values()):
            example = seen.filter(days[given].is_null()).first() or seen[0]
            raise TailhouseError(f"--date-order {given} does not fit its date {example!r}. Use --date-order {fits[0]}.")
        if given:
            return given, True
        if "ymd" in fits and len(seen) > 3 and not _in_order(days["ymd"]) and len(fits) > 1:
            fits.remove("ymd")
        if compact:  # With the day and the year exchanged, each row would be a year after the last.
            fits = [order for order in fits if not _is_yearly(days[order])] or fits
        if len(fits) == 1:
            return fits[0], True
    if len(ordered := [order for order in fits if _in_order(days[order])]) == 1 and len(seen) > 10:
        return ordered[0], True
    if fallback in fits or all(days[order].equals(days[fits[0]]) for order in fits):
        return fallback if fallback in fits else fits[0], False
    raise Unsettled(
        f"its dates, such as {seen[0]!r}, could be {' or '.join(_WORDS[order] for order in fits)}. "
        f"Say which with {' or '.join(f'--date-order {order}' for order in fits)}."
    )


def _is_yearly(days: pl.Series) -> bool:
    steps = days.drop_nulls().diff().drop_nulls().abs()
    return (steps > 360).sum() > len(steps) / 2


def _in_order(days: pl.Series) -> bool:
    return days.drop_nulls().is_sorted() or days.drop_nulls().is_sorted(descending=True)


def order_text(order: str) -> str:
    return _WORDS[order]
