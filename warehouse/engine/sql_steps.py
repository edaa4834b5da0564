"""Running a built-in SQL model as a step.

The header's ``reads`` says how much of its inputs a result depends on: one ``session``, the ``previous month`` too,
each session's study ``windows``, or the symbol's whole ``history``. Inputs appear under their table names, cut to the
symbol, the variant and those sessions. ``sessions``, ``splits``, ``windows`` and ``periods`` come from the settings.
"""

import re
from calendar import monthrange
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta
from functools import cached_property

import polars as pl

from ..settings.coverage import RAW_TABLES
from ..storage.database import Connection, macro_text, select_files
from ..storage.store import fingerprint
from ..storage.tables import Table, declarations, header_of, tables
from .lineage import tables_read
from .output import Output, by_month
from .sql_inputs import Inputs, session_inputs, window_inputs
from .sql_values import FOR_EACH, Values, symbol_values
from .step import FanOut, Step, Unit, code_version, frame_digest
from .subject import Scope, Variant
from .timeline import periods, timeline

QUERY_ROWS = 1_500_000
"""About how many input rows one query takes. Small months share a query, and large ones are cut by session."""

_FROM_SETTINGS = ("splits", "windows", "periods")


class SqlStep(Step):
    """A unit's ``work`` is the values to bind and its ``Inputs``."""

    def __init__(self, model: Table) -> None:
        self.model, self.name, self.group, self.description = model, model.name, model.group, model.description
        self.reads: str = model.options["reads"]
        self.target: str = model.options.get("into", model.name)
        self.rejects: str | None = model.options.get("rejects")
        self.tables = (self.target, "rejected_rows") if self.rejects else (self.target,)
        self.local = self.reads == "session"
        self._for_each: str = model.options.get("for_each", "symbol")
        self.evaluates = self._for_each == "study"
        self._parameters = sorted(set(re.findall(r"\$(\w+)", model.sql.replace(header_of(model.sql), ""))))
        self._relations = tables_read(model.sql)
        # Variants and windows are worked out from these, though the SQL may not name them.
        implied = {"threshold": ["event_thresholds"], "seasonality": ["returns"]}.get(self._for_each, [])
        self.inputs = tuple(name for name in dict.fromkeys([*self._relations, *implied]) if name not in _FROM_SETTINGS)

    @property
    def assets(self) -> dict[str, str]:
        return {self.name: self.target}

    @cached_property
    def _code(self) -> str:
        schema = tables()[self.target].schema
        return fingerprint(code_version(__file__), self.model.sql, macro_text("analysts", "models"), schema)

    def _variants(self, scope: Scope) -> list[tuple[Variant, Values]]:
        needs = self.model.options.get("needs")
        if needs and not any(scope.holdings.intraday if n == "intraday" else scope.has(n) for n in needs.split(", ")):
            return []
        methods = self.model.options.get("methods")
        return [found for found in FOR_EACH[self._for_each](scope) if not methods or found[0]["method"] in methods]

    def applies(self, scope: Scope) -> bool:
        return bool(self._variants(scope))

    def units(self, scope: Scope) -> list[Unit]:
        units = []
        splits = sorted(scope.instrument.splits.items()) if "splits" in self._relations else []
        for variant, more in self._variants(scope):
            values = {**symbol_values(scope), **more, **variant}
            bound = [values[name] for name in self._parameters]
            for month, inputs in self._inputs(scope, values).items():
                digests = [[part.digest for part in parts] for parts in inputs.parts.values()]
                so_far = [split for split in splits if f"{split[0]:%Y-%m}" <= month]
                digest = fingerprint(self._code, bound, digests, inputs.digest, so_far)
                units.append(Unit(month, variant, digest, (values, inputs)))
        return units

    def _inputs(self, scope: Scope, values: Values) -> dict[str, Inputs]:
        if "threshold" in values and values["threshold"] is None:
            return {}
        names = (name for name in self._relations if name not in (*_FROM_SETTINGS, "sessions"))
        stored = {name: [part for part in scope.parts(name, values) if part.path] for name in names}
        if self.reads == "history":
            given = self._given(scope, values, date.min, date.max).values()
            return {"": Inputs(stored, fingerprint([frame_digest(frame) for frame in given]))}
        if self.reads == "windows":
            line = timeline(scope, values["study"])
            return {} if line.is_short else window_inputs(line.windows(self.model.options.get("window")), stored)
        return session_inputs(scope, stored, previous_month=self.reads == "previous month")

    def _given(self, scope: Scope, values: Values, first: date, last: date) -> dict[str, pl.DataFrame]:
        """The relations that come from settings and calendars rather than from stored tables."""
        given = {}
        if "sessions" in self._relations:
            given["sessions"] = scope.sessions.filter(pl.col("session").is_between(first, last))
        if "splits" in self._relations:
            schema = {"session": pl.Date, "ratio": pl.Float64}
            given["splits"] = pl.DataFrame(list(scope.instrument.splits.items()), schema=schema, orient="row")
        if "periods" in self._relations:
            given["periods"] = periods(scope.studies[values["study"]], scope.sessions["session"])
        if "windows" in self._relations:
            windows = timeline(scope, values["study"]).windows(self.model.options.get("window"))
            given["windows"] = windows.filter(pl.col("as_of").is_between(first, last))
        return given

    def build(self, scope: Scope, outputs: list[Output], fan_out: FanOut) -> Iterator[Output]:
        for output in outputs:
            # One batch is checked and written while the next is computed.
            with output.database.cursor() as cursor, ThreadPoolExecutor(1) as writer:
                writing = writer.submit(lambda: None)
                for units in _batches(output.units):
                    for first, last in self._spans(scope, units):
                        for rows in self._query(cursor, scope, units, first, last):
                            writing.result()
                            writing = writer.submit(self._write, output, rows)
                writing.result()
            yield output

    def _spans(self, scope: Scope, units: list[Unit]) -> list[tuple[date, date]]:
        """The first and last dates of each query for these units."""
        if self.reads == "history":
            return [(date.min, date.max)]
        pieces = int(units[0].work[1].rows // QUERY_ROWS) + 1
        if pieces > 1 and self.local:
            days = scope.sessions.filter(month=units[0].month)["session"].to_list()
            size = max(len(days) // pieces, 1)
            return [(days[start], days[start : start + size][-1]) for start in range(0, len(days), size)]
        first, last = (date.fromisoformat(f"{unit.month}-01") for unit in (units[0], units[-1]))
        return [(first, last.replace(day=monthrange(last.year, last.month)[1]))]

    def _query(
        self, cursor: Connection, scope: Scope, units: list[Unit], first: date, last: date
    ) -> Iterator[pl.DataFrame]:
        values, inputs = units[0].work
        given = self._given(scope, values, date.min if self.reads == "previous month" else first, last)
        for name, frame in given.items():
            cursor.register(name, frame.to_arrow())
        for name in inputs.parts:
            parts = {part.key: part for unit in units for part in unit.work[1].parts[name]}.values()
            wanted = f"session BETWEEN DATE '{first}' AND DATE '{last}'" if self.local else "true"
            if name in RAW_TABLES:
                lead, sessions = timedelta(microseconds=scope.lead_ns(name) // 1000), given["sessions"]
                lower, upper = sessions["from_ts"][0] + lead, sessions["until_ts"][-1] + lead
                wanted = f"ts >= TIMESTAMPTZ '{lower}' AND ts < TIMESTAMPTZ '{upper}'"
            files = select_files(tables()[name], scope.store.files(parts))
            cursor.execute(f"CREATE OR REPLACE TEMP VIEW {name} AS SELECT * FROM ({files}) WHERE {wanted}")
        result = cursor.sql(self.model.sql, params={name: values[name] for name in self._parameters})
        for batch in result.to_arrow_reader(QUERY_ROWS):
            rows = pl.DataFrame(batch)
            yield rows.filter(pl.col("session") >= first) if self.reads == "previous month" else rows

    def _write(self, output: Output, rows: pl.DataFrame) -> None:
        month = None if self.reads == "history" else by_month("as_of" if self.reads == "windows" else "session")
        if self.rejects:
            rejected = rows.filter(pl.col("reason").is_not_null()).with_columns(kind=pl.lit(self.rejects))
            output.add("rejected_rows", rejected, month)
            rows = rows.filter(pl.col("reason").is_null())
        output.add(self.target, rows, month)


def _batches(units: list[Unit]) -> list[list[Unit]]:
    batches: list[list[Unit]] = []
    rows = 0.0
    for unit in units:
        if not batches or rows + unit.work[1].rows > QUERY_ROWS:
            batches.append([])
            rows = 0.0
        batches[-1].append(unit)
        rows += unit.work[1].rows
    return batches


def sql_steps() -> list[SqlStep]:
    return [SqlStep(table) for table in declarations().values() if table.sql]
