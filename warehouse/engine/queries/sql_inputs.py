"""Which stored parts each month of a SQL model is computed from."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from itertools import chain, groupby
from operator import attrgetter
from typing import NamedTuple

import polars as pl

from ...storage.digests import bytes_digest, digest
from ...storage.records import LOAD, Part, is_month
from ...storage.tables import RAW_TABLES
from ..subjects.instrument import raw_spans
from ..subjects.subject import Subject

Stored = dict[str, list[Part]]
"""By table, its parts in order of month."""
_SPAN, _ROWS, _DIGEST = attrgetter("span"), attrgetter("rows"), attrgetter("digest")


class Inputs(NamedTuple):
    parts: list[Part]
    digests: str
    """Those of the parts, and of what is read besides: the sessions, or the windows."""
    rows: float
    """About how many rows the query handles."""


def inputs_of(parts: list[Part], besides: str, rows: float | None = None) -> Inputs:
    rows = sum(map(_ROWS, parts)) if rows is None else rows
    return Inputs(parts, " ".join([besides, *map(_DIGEST, parts)]), rows)


def session_inputs(subject: Subject, stored: Stored, *, previous_month: bool) -> dict[str, Inputs]:
    """Each month's own parts, if it has any; with ``previous_month``, also the last earlier ones, however far back."""
    parts: dict[str, list[Part]] = defaultdict(list)
    rows: dict[str, float] = defaultdict(float)
    for table, own in stored.items():
        if table in RAW_TABLES:
            for month, part, share in raw_by_month(subject, table):
                parts[month].append(part)
                rows[month] += share
            continue
        earlier: list[Part] = []
        for month, found in groupby([part for part in own if part.step != LOAD], _SPAN):
            current = list(found)
            parts[month] += earlier + current
            rows[month] += sum(map(_ROWS, current))
            earlier = current if previous_month else []
    return {m: inputs_of(parts[m], month.digest, rows[m]) for m, month in subject.months.items() if m in parts}


def chained(months: dict[str, Inputs]) -> dict[str, Inputs]:
    """Make each month depend on all those before it."""
    found, so_far = {}, ""
    for month, inputs in months.items():
        so_far = digest(so_far, inputs.digests)
        found[month] = Inputs(inputs.parts, so_far, inputs.rows)
    return found


def window_inputs(windows: pl.DataFrame, stored: Stored) -> dict[str, Inputs]:
    """For each month that has windows, the parts from where its first one starts."""
    found, hashes = {}, windows.drop("month").hash_rows().to_numpy()
    months = windows.group_by("month", maintain_order=True).agg(
        pl.len(), first=pl.col("session").first(), days=pl.col("as_of").n_unique()
    )
    start = 0
    for month, count, first, days in months.rows():
        parts = [part for own in stored.values() for part in _between(own, f"{first:%Y-%m}", month)]
        besides = bytes_digest(hashes[start : start + count].data)
        found[month] = inputs_of(parts, besides, sum(part.rows for part in parts) * days)
        start += count
    return found


def period_inputs(periods: dict[str, tuple[date, date]], stored: Stored) -> dict[str, Inputs]:
    """For each period that has monthly parts, those and the parts that are of the period itself."""
    found, parts = {}, sorted(chain.from_iterable(stored.values()), key=_SPAN)
    monthly = [part for part in parts if is_month(part.span)]
    for name, (first, last) in periods.items():
        if months := _between(monthly, first.isoformat()[:7], last.isoformat()[:7]):
            found[name] = inputs_of(months + _between(parts, name, name), f"{first} {last}")
    return found


def raw_by_month(subject: Subject, table: str) -> Iterator[tuple[str, Part, float]]:
    """Each month that each raw part reaches into, and about how many of its rows do."""
    months = list(subject.months.items())
    ends = [month.until_ns for _, month in months]
    for part, first, last in raw_spans(subject, table):
        for label, month in months[bisect_right(ends, first) :]:
            # A tick's time is rounded up to the microsecond, which can carry it into the next session.
            if month.from_ns > last + 999:
                break
            yield (
                label,
                part,
                part.rows * (min(last, month.until_ns) - max(first, month.from_ns) + 1) / (last - first + 1),
            )


def _between(parts: list[Part], first: str, last: str) -> list[Part]:
    return parts[bisect_left(parts, first, key=_SPAN) : bisect_right(parts, last, key=_SPAN)]
