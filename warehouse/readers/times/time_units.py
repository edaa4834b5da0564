"""Lengths of time: in nanoseconds, as rows hold them, and in words such as ``5m``."""

import re

import polars as pl

from ...errors import TailhouseError
from ...settings.study import DAY, MONTH, WEEK

SECOND_NS = 1_000_000_000
HOUR_NS = 3600 * SECOND_NS
DAY_NS = DAY * SECOND_NS
_UNITS = {"mo": MONTH, "w": WEEK, "d": DAY, "h": 3600, "m": 60, "s": 1}


def parse_length(text: str) -> int:
    match = re.fullmatch(r"(\d{1,5}) ?(mo|w|d|h|m|s)(?:in)?", text.strip().lower())
    seconds = int(match[1]) * _UNITS[match[2]] if match else 0
    if not (0 < seconds <= DAY or seconds in (WEEK, MONTH)):
        raise TailhouseError(f"Unknown bar length {text!r}. Use a length such as 30s, 5m or 1h, or 1d, 1w or 1mo.")
    return seconds


def length_text(seconds: int) -> str:
    return next(f"{seconds // size}{unit}" for unit, size in _UNITS.items() if seconds % size == 0)


def are_whole_minutes(nanoseconds: pl.Series) -> bool:
    return not (nanoseconds % (60 * SECOND_NS) != 0).any()
