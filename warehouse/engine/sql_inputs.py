"""Which stored parts each month of a SQL model is computed from."""

from bisect import bisect_left, bisect_right
from dataclasses import dataclass
from itertools import groupby

import polars as pl

from ..settings.coverage import RAW_TABLES
from ..storage.store import Part, fingerprint
from .step import frame_digest
from .subject import Scope

Stored = dict[str, list[Part]]
"""By table, its parts that have rows, in order of month."""


@dataclass(frozen=True)
class Inputs:
    parts: Stored
    digest: str
    """Of what is read besides the parts: the sessions, or the windows."""
    rows: float = 0
    """About how many rows the query handles."""


def session_inputs(scope: Scope, stored: Stored, *, previous_month: bool) -> dict[str, Inputs]:
    """Each month's own parts; with ``previous_month``, also the last earlier ones, however far back."""
    raw = {name: scope.raw_spans(name) for name in stored if name in RAW_TABLES}
    found = {}
    for month, (digest, lower, upper) in scope.remember("spans", None, lambda: _spans(scope.sessions)).items():
        parts: Stored = {}
        rows = 0.0
        for name, own in stored.items():
            if name in raw:
                # A tick's time is rounded up to the microsecond, which can carry it into the next session.
                near = [(part, a, b) for part, a, b in raw[name] if a < upper and b + 999 >= lower]
                parts[name] = [part for part, _, _ in near]
                rows += sum(part.rows * (min(b, upper) - max(a, lower) + 1) / (b - a + 1) for part, a, b in near)
            else:
                earlier = bisect_left(own, month, key=_month) if previous_month else 0
                parts[name] = _between(own, _month(own[earlier - 1]) if earlier else month, month)
                rows += sum(part.rows for part in parts[name])
        found[month] = Inputs(parts, digest, rows)
    return found


def window_inputs(windows: pl.DataFrame, stored: Stored) -> dict[str, Inputs]:
    """For each month that has windows, the parts from where its first one starts."""
    found = {}
    for (month,), own in windows.partition_by("month", include_key=False, as_dict=True).items():
        first = own["session"][0].strftime("%Y-%m")
        parts = {name: _between(stored[name], first, str(month)) for name in stored}
        rows = sum(part.rows for each in parts.values() for part in each) * own["as_of"].n_unique()
        found[str(month)] = Inputs(parts, frame_digest(own), rows)
    return found


def _month(part: Part) -> str:
    return part.key.month


def _between(parts: list[Part], first: str, last: str) -> list[Part]:
    return parts[bisect_left(parts, first, key=_month) : bisect_right(parts, last, key=_month)]


def _spans(sessions: pl.DataFrame) -> dict[str, tuple[str, int, int]]:
    """For each month, a digest of its sessions and the nanoseconds between which its raw rows start."""
    rows = sessions.drop("symbol").with_columns(pl.col(pl.Datetime, pl.Date).to_physical()).rows(named=True)
    spans = {}
    for month, found in groupby(rows, lambda row: row["month"]):
        own = list(found)
        spans[month] = (
            fingerprint([[*row.values()] for row in own]),
            own[0]["from_ts"] * 1000,
            own[-1]["until_ts"] * 1000,
        )
    return spans
