"""Times in one column, as two integers: ``local``, the wall clock in nanoseconds, and ``offset``, if it is written."""

import re
from contextlib import suppress

import polars as pl
import pyarrow as pa

from ..columns.numbers import half_width
from .dates import parse_dates
from .time_units import DAY_NS, SECOND_NS
from .zones import to_local

FIRST_NS, LAST_NS = -62_091 * DAY_NS, 84_006 * DAY_NS
"""1800 and 2200."""
# Only names with one meaning: CST, IST and BST each have several.
_OFFSET_HOURS = {"Z": 0, "UTC": 0, "GMT": 0, "EST": -5, "EDT": -4, "CDT": -5, "PST": -8, "PDT": -7, "CET": 1}
_OFFSET_HOURS |= {"CEST": 2, "MEZ": 1, "MESZ": 2, "EET": 2, "EEST": 3, "MSK": 3, "JST": 9, "HKT": 8, "SGT": 8}
ZONE_NAME = r"[A-Z][A-Za-z]+/[A-Za-z_/]+|ET"
_ZONE = rf"(?P<zone>(?:UTC|GMT)? ?[+\-−]\d\d?(?::?\d\d)?(?: UTC)?|{ZONE_NAME}|[A-Za-z]{{1,4}})"
_CLOCK = r"\d\d?[:.h]\d\d(?:[:.]\d\d(?:[.,:]\d+)?)?(?:\s?(?i:[ap]\.?m\.?))?"
_STAMP = rf"^(?P<date>.+?)(?:(?:[Tt\s_,]+|[D:]| - | at )(?P<clock>{_CLOCK}|\d{{6}})\s*{_ZONE}?)?$"
_COMPACT = rf"^(?P<date>\d{{8}})[Tt\s_-]*(?P<clock>\d{{6}}(?:[., ]?\d{{1,9}})?|\d{{4}}|{_CLOCK})\s*{_ZONE}?$"
_CLOCKS = (
    r"^(?P<h>\d\d?)[:.h](?P<m>\d\d)(?:[:.](?P<s>\d\d)(?:[.,:](?P<f>\d+))?)?\s?(?P<half>[ap])?(?:\.?m\.?)?$",
    r"^(?P<h>\d\d)(?P<m>\d\d)(?:(?P<s>\d\d)[., ]?(?P<f>\d+)?)?(?P<half>x)?$",
)
_FAST_CLOCKS = {
    r"\d\d?:\d\d:\d\d(\.\d+)?": "%H:%M:%S%.f",
    r"\d\d?:\d\d": "%H:%M",
    r"\d{6}": "%H%M%S",
    r"\d{9}": "%H%M%S%3f",
}
_EASTERN_CLOCKS = {
    r"(\d\d?)[时時시] ?(\d\d)[分분] ?(\d\d)[秒초]": " ${1}:${2}:${3}",
    r"(\d\d?)[时時시] ?(\d\d)[分분]": " ${1}:${2}",
    r"(?:오전|上午|午前) *([\d:.]+)": " ${1} am",
    r"(?:오후|下午|午後) *([\d:.]+)": " ${1} pm",
}
ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(Z|[+-]\d\d(?::?\d\d)?)?)?")


def stamps(local: pl.Series, offset: pl.Series | int | None = None) -> pl.DataFrame:
    if not isinstance(offset, pl.Series):
        offset = pl.Series([offset], dtype=pl.Int64).new_from_index(0, len(local))
    return pl.DataFrame([local.alias("local"), offset.alias("offset")])


def _western_clock(text: pl.Series) -> pl.Series:
    if text.str.contains("[오午时時시]").any():
        for pattern, spelling in _EASTERN_CLOCKS.items():
            text = text.str.replace(pattern, spelling)
    return text


def split_stamps(text: pl.Series) -> pl.DataFrame:
    """The ``date``, ``clock`` and ``zone`` in each text."""
    text = half_width(text).str.strip_chars(" \t\xa0'\"=")
    text = _western_clock(text)
    compact = text.str.contains(_COMPACT).fill_null(False)
    return text.str.extract_groups(_COMPACT).zip_with(compact, text.str.extract_groups(_STAMP)).struct.unnest()


def parse_stamps(text: pl.Series, order: str | None) -> pl.DataFrame:
    """Dates, each with or without a time of day and an offset."""
    first = _first(text)
    if iso := ISO.fullmatch(first):
        with suppress(pa.ArrowInvalid):
            return _iso(text, iso[1])
    local = _like_the_first(text, first, order)
    if local.null_count() == text.null_count():
        return stamps(local)
    rest = (local.is_null() & text.is_not_null()).arg_true()
    parts = split_stamps(text.gather(rest))
    clock = parse_clocks(parts["clock"]).zip_with(parts["clock"].is_not_null(), pl.Series([0]))
    offset = parse_offsets(parts["zone"])
    known = offset.is_not_null() | parts["zone"].str.contains(f"^(?:{ZONE_NAME})$").fill_null(True)
    slow = (parse_dates(parts["date"], order) * DAY_NS + clock).set(~known, None)
    return stamps(local.scatter(rest, slow), local.clear(len(local)).scatter(rest, offset))


def _first(text: pl.Series) -> str:
    return str((text[0] if len(text) else None) or text.drop_nulls().first() or "")


def _iso(text: pl.Series, zone: str | None) -> pl.DataFrame:
    def cast(series: pl.Series, zone: str | None) -> pl.Series:
        return pl.Series(series.to_arrow().cast(pa.timestamp("ns", zone)).cast(pa.int64()))

    if not zone:
        return stamps(cast(text, None))
    utc = cast(text, "UTC")
    if text.str.ends_with(zone).all():
        offset = parse_offsets(pl.Series([zone]))[0]
        return stamps(utc + offset, offset)
    local = cast(text.str.head(-len(zone)), None)
    return stamps(local, local - utc)


def _like_the_first(text: pl.Series, first: str, order: str | None) -> pl.Series:
    """Cut every text where the first is cut, which is much faster than a pattern. Null where that does not work."""
    shape = re.fullmatch(r"([\d./-]{8,10})(?:([ TD])([\d:.]+))?", first)
    if not shape or (shape[3] and "." in shape[3][:6]):
        return pl.repeat(None, len(text), dtype=pl.Int64, eager=True)
    if not shape[2]:
        return parse_dates(text, order) * DAY_NS
    width = len(shape[1])
    local = parse_dates(text.str.head(width), order) * DAY_NS + _fast_clocks(text.str.slice(width + 1))
    return local.set((text.str.slice(width, 1) != shape[2]).fill_null(True), None)


def _fast_clocks(text: pl.Series) -> pl.Series:
    first = _first(text)
    for pattern, form in _FAST_CLOCKS.items():
        if re.fullmatch(pattern, first):
            clocks = text.str.to_time(form, strict=False, cache=False).cast(pl.Int64)
            return clocks.set((text.str.len_bytes() != len(first)).fill_null(True), None) if first.isdigit() else clocks
    return pl.repeat(None, len(text), dtype=pl.Int64, eager=True)


def parse_clocks(text: pl.Series) -> pl.Series:
    """Nanoseconds after midnight, or null."""
    clocks = _fast_clocks(text)
    hour, minute, second = (pl.col(part).cast(pl.Int64, strict=False) for part in "hms")
    fraction = pl.col("f").str.pad_end(9, "0").str.head(9).cast(pl.Int64, strict=False).fill_null(0)
    twelve = pl.when(hour <= 12).then(hour % 12 + 12 * (pl.col("half") == "p"))
    hour = pl.when(pl.col("half").is_null()).then(hour).otherwise(twelve)
    total = (hour * 3600 + minute * 60 + second.fill_null(0)) * SECOND_NS + fraction
    valid = pl.when(minute < 60, second.fill_null(0) <= 60, total <= DAY_NS).then(total)
    for pattern in _CLOCKS:
        if clocks.null_count() > text.null_count():
            plain = _western_clock(text).str.strip_chars(" '\"=").str.to_lowercase()
            parts = plain.str.extract_groups(pattern).struct.unnest()
            clocks = clocks.fill_null(parts.select(valid).to_series())
    return clocks


def parse_offsets(text: pl.Series) -> pl.Series:
    """Nanoseconds east of Greenwich, or null."""
    text = text.str.strip_chars().str.to_uppercase()
    parts = text.str.extract_groups(r"^(?:UTC|GMT)? ?(?P<sign>[+\-−]?)(?P<h>\d\d?)(?::?(?P<m>[0-5]\d))?(?: UTC)?$")
    hours, minutes = (pl.col(part).cast(pl.Int64, strict=False) for part in "hm")
    east = pl.when(pl.col("sign").is_in(["-", "−"])).then(-1).otherwise(1)
    written = pl.when(hours <= 14).then(east * (hours * 60 + minutes.fill_null(0)))
    named = text.replace_strict(_OFFSET_HOURS, default=None, return_dtype=pl.Int64) * 60
    return parts.struct.unnest().select(pl.coalesce(written, named) * 60 * SECOND_NS).to_series()


def parse_counts(cells: pl.Series, unit_ns: int, most_ns: int = LAST_NS) -> pl.Series:
    """A number of seconds or smaller units, in nanoseconds, without passing through a float."""
    whole = cells.cast(pl.Int64, strict=False) if not cells.dtype.is_float() else None
    fraction: pl.Series | int = 0
    if whole is None or whole.null_count() > cells.null_count():
        parts = cells.cast(pl.String).str.extract_groups(r"^\s*(-?\d+)(?:[.,](\d*))?\s*$").struct.unnest()
        whole = parts[:, 0].cast(pl.Int64, strict=False)
        digits = parts[:, 1].fill_null("").str.pad_end(9, "0").str.head(9).cast(pl.Int64, strict=False)
        fraction = digits * unit_ns // SECOND_NS
    return (
        whole.set(~whole.is_between(-most_ns // unit_ns, most_ns // unit_ns).fill_null(False), None) * unit_ns
        + fraction
    )


def native_stamps(cells: pl.Series) -> pl.DataFrame:
    """From a column of dates or timestamps."""
    if not isinstance(cells.dtype, pl.Datetime):
        return stamps(parse_counts(cells.cast(pl.Int32), DAY_NS))
    unit = {"ms": 1_000_000, "us": 1_000, "ns": 1}[cells.dtype.time_unit]
    held = parse_counts(cells.cast(pl.Int64), unit)
    if cells.dtype.time_zone in (None, "UTC"):
        return stamps(held, 0 if cells.dtype.time_zone else None)
    local = to_local(held, cells.dtype.time_zone)
    return stamps(local, local - held)
