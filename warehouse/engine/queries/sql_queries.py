"""Cutting a SQL model's stale months into queries, and putting each query's inputs in place."""

from calendar import monthrange
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from ...storage.database import Connection, identifier, literal, select_files
from ...storage.records import LOAD, Part
from ...storage.tables import RAW_TABLES, tables
from ..step import Job
from ..subjects.instrument import lead_ns
from ..subjects.subject import parse_variant
from .sql_inputs import Inputs

QUERY_ROWS = 1_500_000
"""About how many input rows one query takes. Small months and subjects share one; a large month is cut by session."""
UNCUT = ("history", "periods")
"""The ``reads`` whose units are not months. A job is then one query, on whole files."""


class SqlWork(NamedTuple):
    values: dict[str, Any]
    inputs: dict[str, Inputs]
    """By month."""


class Portion(NamedTuple):
    """What one query computes of one job."""

    job: Job
    months: list[str]
    """Or whatever else its units are."""
    first: date
    last: date
    rows: float
    ends_job: bool = False

    def parts(self) -> set[Part]:
        return {part for month in self.months for part in self.job.work.inputs[month].parts}


def queries(jobs: Sequence[Job], reads: str) -> Iterator[list[Portion]]:
    """The jobs must bind the same values. A job that takes several queries has them to itself, one after another."""
    shared: list[Portion] = []
    for job in jobs:
        own = _portions(job, reads)
        own[-1] = own[-1]._replace(ends_job=True)
        if shared and (len(own) > 1 or sum(each.rows for each in shared) + own[0].rows > QUERY_ROWS):
            yield shared
            shared = []
        if len(own) > 1:
            yield from ([each] for each in own)
        else:
            shared += own
    yield from [shared] if shared else []


def _portions(job: Job, reads: str) -> list[Portion]:
    inputs: dict[str, Inputs] = job.work.inputs
    if reads in UNCUT:
        return [Portion(job, list(job.spans), date.min, date.max, max(inputs[span].rows for span in job.spans))]
    groups: list[list[str]] = []
    rows, follows = 0.0, False
    for month, own in inputs.items():
        if month in job.spans:
            if not follows or rows + own.rows > QUERY_ROWS:
                groups.append([])
                rows = 0.0
            groups[-1].append(month)
            rows += own.rows
        follows = month in job.spans
    found = []
    for months in groups:
        rows = sum(inputs[month].rows for month in months)
        if rows > QUERY_ROWS and reads == "session":
            days = job.subject.sessions.filter(month=months[0])["session"].to_list()
            size = max(len(days) // (int(rows // QUERY_ROWS) + 1), 1)
            found += [
                Portion(job, months, days[at], days[at : at + size][-1], rows) for at in range(0, len(days), size)
            ]
        else:
            first, last = (date.fromisoformat(f"{month}-01") for month in (months[0], months[-1]))
            found.append(Portion(job, months, first, last.replace(day=monthrange(last.year, last.month)[1]), rows))
    return found


def sessions_of(portion: Portion, first: date) -> pl.DataFrame:
    sessions = portion.job.subject.sessions
    days, since, until = sessions["session"].to_numpy(), np.datetime64(first), np.datetime64(portion.last)
    return sessions[int(days.searchsorted(since)) : int(days.searchsorted(until, "right"))]


def place_input(cursor: Connection, name: str, query: Sequence[Portion], firsts: Sequence[date] | None) -> None:
    """Make a view of a stored table, cut to the query's variant and to each portion's sessions from ``firsts``."""
    files, variants = [], set()
    for portion in query:
        subject, paths = portion.job.subject, {part.path for part in portion.parts() if part.table == name}
        files += [file for file in subject.files(name) if file.path in paths]
        variants |= {part.variant for part in subject.parts(name) if part.path in paths and part.step != LOAD}
    conditions = [*_of_variant(variants, query[0].job.work.values)]
    if firsts and files:
        conditions.append(_of_sessions(name, query, firsts))
    rows = select_files(tables()[name], query[0].job.subject.store.folder, files)
    cursor.execute(f"CREATE OR REPLACE TEMP VIEW {name} AS FROM ({rows}) WHERE {' AND '.join(conditions) or 'true'}")


def _of_variant(held: Iterable[str], values: dict[str, Any]) -> Iterator[str]:
    """A file can hold other variants beside the one that is wanted."""
    for name in sorted(
        {n for text in held for n, value in parse_variant(text).items() if values.get(n, value) != value}
    ):
        yield f"{identifier(name)} = {literal(str(values[name]))}"


def _of_sessions(name: str, query: Sequence[Portion], firsts: Sequence[date]) -> str:
    symbols: dict[str, list[str]] = {}
    day = "session" if "session" in tables()[name].names else "as_of"
    for portion, first in zip(query, firsts, strict=True):
        condition = f"{day} BETWEEN DATE '{first}' AND DATE '{portion.last}'"
        if name in RAW_TABLES:
            own, lead = sessions_of(portion, first), lead_ns(portion.job.subject, name) // 1000
            lower, upper = (own[c].to_physical()[at] + lead for c, at in (("from_ts", 0), ("until_ts", -1)))
            condition = f"ts >= make_timestamptz({lower}::BIGINT) AND ts < make_timestamptz({upper}::BIGINT)"
        symbols.setdefault(condition, []).append(literal(portion.job.subject.name))
    if len(symbols) == 1:
        return next(iter(symbols))
    choices = " OR ".join(f"(symbol IN ({', '.join(own)}) AND {condition})" for condition, own in symbols.items())
    return f"({choices})"
