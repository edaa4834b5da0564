"""The zone that a file names: in a header, after each time, or in a column of its own."""

import re

import polars as pl

from ...errors import TailhouseError
from ...market.calendars import time_zone
from ..columns.vocabulary import tokens
from .stamps import ZONE_NAME, parse_offsets, stamps
from .time_units import HOUR_NS
from .zones import to_utc

_WORDS = {"utc": "UTC", "gmt": "UTC", "g": "UTC", "et": "America/New_York", "est": "America/New_York"}
_WORDS |= {"edt": "America/New_York", "cet": "Europe/Berlin", "mez": "Europe/Berlin", "eet": "Europe/Athens"}


def header_zone(label: str) -> str | int | None:
    """A zone's name or, as no zone is a fixed part of an hour from UTC, such an offset in nanoseconds."""
    if named := re.search(r"\((\w+/\w+|(?:America|Etc)/[\w/+-]+)\)", label):
        return None if "yy" in named[1].lower() else time_zone(named[1])
    if written := re.search(r"(?:UTC|GMT) ?([+\-−]) ?([\d:.]*\d)", label, re.IGNORECASE):
        offset = parse_offsets(pl.Series([written[1] + written[2]]))[0]
        if offset is None:
            raise TailhouseError(f"the offset in its header {label!r} cannot be read. Write it like UTC+05:30.")
        hours, rest = divmod(offset, HOUR_NS)
        return offset if rest else time_zone(f"UTC{hours:+}")
    return next((_WORDS[word] for word in tokens(label) if word in _WORDS), None)


def zone_names(cells: pl.Series, local: pl.Series) -> pl.Series:
    """The zone that each cell ends with. Null in a row with no ``local`` time, such as a note."""
    names = cells.str.extract(rf"(?:^|[^A-Za-z/_])({ZONE_NAME})\W*$").set(local.is_null(), None)
    return names.replace({name: time_zone(_WORDS.get(name.lower(), name)) for name in names.drop_nulls().unique()})


def in_own_zones(cells: pl.Series, local: pl.Series, offset: pl.Series, usual: str | None) -> pl.DataFrame:
    """Give an offset to each row that has none, and names another zone than the usual one.

    Such a row has no time in an hour that its zone skips or repeats.
    """
    names = zone_names(cells, local).set(offset.is_not_null(), None)
    for zone in set(names.drop_nulls().unique()) - {usual}:
        own = (local - to_utc(local, zone)).set(names.ne_missing(zone), None)
        local, offset = local.set(names.eq_missing(zone) & own.is_null(), None), offset.fill_null(own)
    return stamps(local, offset)
