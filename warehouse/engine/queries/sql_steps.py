"""Running a built-in SQL model as a step.

The header's ``reads`` says how much of its inputs a month depends on: one ``session``, the ``previous month`` too,
every month ``so far``, each session's study ``windows``, or the whole ``history``. A model that reads ``periods``
has a study's periods as its units, in place of months. Inputs appear under their table names, cut to the variant and
those sessions. A model that names ``$symbol`` runs for one subject at a time, and any other for many at once.
"""

import re
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from functools import cached_property
from itertools import accumulate

import polars as pl

from ...market.slots import stretches
from ...storage.database import Connection, macros_used
from ...storage.digests import digest, fingerprint
from ...storage.tables import Table, declarations, tables
from ..step import Destination, FanOut, Job, Step, by_month
from ..subjects.subject import Subject, Variant
from ..subjects.timeline import periods, timeline
from . import sql_queries
from .lineage import tables_named, without_comments
from .sql_inputs import Inputs, chained, inputs_of, period_inputs, session_inputs, window_inputs
from .sql_queries import UNCUT, Portion, SqlWork, place_input, queries, sessions_of
from .sql_values import FOR_EACH, Values

OF_BOOKS = "instruments"
"""The ``reads`` of the models that ``book_steps`` runs."""
FROM_SETTINGS = ("splits",)
"""What ``Subject.given`` gives."""
GIVEN = ("sessions", "stretches", "session_days", "windows", "periods", "earlier", *FROM_SETTINGS)
"""The relations that the engine makes for each query. ``stretches`` has each stretch of trading between breaks,
``session_days`` has each of those once for every UTC day that it touches, and ``earlier`` counts the model's own
rows in the months before."""


class SqlStep(Step):
    def __init__(self, model: Table) -> None:
        self.model, self.name, self.group, self.description = model, model.name, model.group, model.description
        self.version = model.options.get("version", 1)
        self.reads: str = model.options["reads"]
        self.target: str = model.options.get("into", model.name)
        self.rejects: str | None = model.options.get("rejects")
        self.tables = (self.target, "rejected_rows") if self.rejects else (self.target,)
        self.local = self.reads == "session"
        self._for_each: str = model.options.get("for_each", "symbol")
        self.evaluates = self._for_each == "study"
        self._text = " ".join(without_comments(model.sql).split())
        self._parameters = sorted(set(re.findall(r"\$(\w+)", self._text)))
        self.relations = tables_named(model.sql, {*tables(), *GIVEN})
        self._stored = [name for name in self.relations if name not in GIVEN]
        # Variants and windows are worked out from these, though the SQL may not name them.
        implied = {"threshold": ["event_thresholds"], "seasonality": ["returns"]}.get(self._for_each, [])
        implied += ["sessions"] * any(name in self.relations for name in ("stretches", "session_days"))
        self.inputs = tuple(name for name in dict.fromkeys([*self.relations, *implied]) if name in tables())

    @property
    def assets(self) -> dict[str, str]:
        return {self.name: self.target}

    @cached_property
    def code(self) -> str:
        """Its text and macros count, so its version need only be raised for what Python gives it."""
        return fingerprint(super().code, self._text, macros_used(self._text))

    def _variants(self, subject: Subject) -> list[tuple[Variant, Values]]:
        needs = self.model.options.get("needs")
        if needs and not any(subject.feed.intraday if n == "intraday" else subject.has(n) for n in needs.split(", ")):
            return []
        methods = self.model.options.get("methods")
        return [found for found in FOR_EACH[self._for_each](subject) if not methods or found[0]["method"] in methods]

    def applies(self, subject: Subject) -> bool:
        return bool(subject.studies if self.evaluates else self._variants(subject))

    def jobs(self, subject: Subject) -> Iterable[Job]:
        for variant, more in self._variants(subject):
            values = {**subject.values, **more, **variant}
            shared, inputs = fingerprint(self.code, self._bound(values)), self._inputs(subject, values)
            given = self._given_digests(subject, values, inputs)
            spans = {month: digest(shared, own.digests, given.get(month, "")) for month, own in inputs.items()}
            yield Job(subject, variant, spans, SqlWork(values, inputs))

    def _bound(self, values: Values) -> Values:
        return {name: values[name] for name in self._parameters}

    def _inputs(self, subject: Subject, values: Values) -> dict[str, Inputs]:
        if "threshold" in values and values["threshold"] is None:
            return {}
        stored = {name: subject.parts(name, values) for name in self._stored}
        if self.reads == "history":
            months = [month.digest for month in subject.months.values()] if "sessions" in self.relations else []
            parts = [part for own in stored.values() for part in own]
            return {"": inputs_of(parts, digest(*months))} if parts or not self.evaluates else {}
        if self.reads == "periods":
            return period_inputs(periods(subject, values["study"]), stored)
        if self.reads == "windows":
            line = timeline(subject, values["study"])
            return {} if line.is_short else window_inputs(line.windows(self.model.options.get("window")), stored)
        found = session_inputs(subject, stored, previous_month=self.reads == "previous month")
        return chained(found) if self.reads == "so far" else found

    def _given_digests(self, subject: Subject, values: Values, months: Iterable[str]) -> dict[str, str]:
        """For each month, the settings that are in force by its end."""
        dated: list[tuple[str, object]] = []
        for name in (name for name in FROM_SETTINGS if name in self.relations):
            dated += [(f"{row['session']:%Y-%m}", row) for row in subject.given(name).to_dicts()]
        if "periods" in self.relations and self.reads != "periods":
            dated += [
                (span[0].isoformat()[:7], (name, span)) for name, span in periods(subject, values["study"]).items()
            ]
        dated.sort(key=lambda each: each[0])
        starts, so_far = (
            [since for since, _ in dated],
            list(accumulate((repr(v) for _, v in dated), digest, initial="")),
        )
        return {m: so_far[bisect_right(starts, m) if m else -1] for m in months} if dated else {}

    def build(self, jobs: Sequence[Job], output: Destination, fan_out: FanOut) -> None:
        alike: dict[str, list[Job]] = {}
        for job in jobs:
            shown = {name: job.work.values.get(name) for name in ("frequency", "threshold")}
            alike.setdefault(fingerprint(job.variant, self._bound(job.work.values), shown), []).append(job)
        # One batch of rows is checked and written while the next is computed.
        with output.database.cursor() as cursor, ThreadPoolExecutor(1) as writer:
            writing = writer.submit(lambda: None)
            for query in (query for own in alike.values() for query in queries(own, self.reads)):
                if self.reads == "so far":
                    writing.result()
                for rows in self._query(cursor, query, output):
                    writing.result()
                    writing = writer.submit(self._write, output, rows, [portion.job for portion in query])
                writing.result()
                writing = writer.submit(output.done, *(portion.job for portion in query if portion.ends_job))
            writing.result()

    def _query(self, cursor: Connection, query: list[Portion], output: Destination) -> Iterator[pl.DataFrame]:
        firsts = [self._first_read(portion) for portion in query]
        for name in self.relations:
            if name in GIVEN:
                frames = [self._given(name, each, first, output) for each, first in zip(query, firsts, strict=True)]
                cursor.register(name, pl.concat(frames, how="diagonal", rechunk=True).to_arrow())
            else:
                place_input(cursor, name, query, None if self.reads in UNCUT else firsts)
        result = cursor.sql(self.model.sql, params=self._bound(query[0].job.work.values))
        for batch in result.to_arrow_reader(sql_queries.QUERY_ROWS):
            rows = pl.DataFrame(batch)
            if len(query) == 1 and self.reads == "previous month":  # The job's last query may have given that month.
                rows = rows.filter(pl.col("session") >= query[0].first)
            yield rows

    def _first_read(self, portion: Portion) -> date:
        if self.reads in ("previous month", "windows"):
            return date.fromisoformat(f"{min((part.span for part in portion.parts()), default=portion.months[0])}-01")
        return portion.first

    def _given(self, name: str, portion: Portion, first: date, output: Destination) -> pl.DataFrame:
        subject, study = portion.job.subject, portion.job.work.values.get("study")
        if name == "sessions":
            return sessions_of(portion, first)
        if name == "stretches":
            return stretches(sessions_of(portion, first), portion.job.work.values.get("seconds"))
        if name == "session_days":
            lower, upper = (pl.col(end).dt.epoch("d") for end in ("from_ts", "until_ts"))
            own = stretches(sessions_of(portion, first))
            return own.with_columns(day_no=pl.int_ranges(lower, upper + 1)).explode("day_no")
        if name == "windows":
            windows = timeline(subject, study).windows(self.model.options.get("window"))
            return windows.filter(pl.col("month").is_in(portion.months))
        if name == "periods":
            dates = periods(subject, study)
            rows = [(subject.name, p, *dates[p]) for p in (portion.months if self.reads == "periods" else dates)]
            return pl.DataFrame(rows, ["symbol", "period", "first_session", "last_session"], orient="row")
        if name == "earlier":
            count = output.rows_before(portion.job, self.target, portion.months[0])
            return pl.DataFrame({"symbol": [subject.name], "n_rows": [count]})
        return subject.given(name)

    def _write(self, output: Destination, rows: pl.DataFrame, jobs: list[Job]) -> None:
        spans = {"history": None, "periods": pl.col("period"), "windows": by_month("as_of")}
        span = spans[self.reads] if self.reads in spans else by_month("session")
        if self.rejects:
            rejected = rows.filter(pl.col("reason").is_not_null()).with_columns(kind=pl.lit(self.rejects))
            output.add("rejected_rows", rejected, jobs, span)
            rows = rows.filter(pl.col("reason").is_null())
        output.add(self.target, rows, jobs, span)


def sql_steps() -> list[SqlStep]:
    return [SqlStep(table) for table in declarations().values() if table.sql and table.options["reads"] != OF_BOOKS]
