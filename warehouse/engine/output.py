"""Checking a step's rows against their declaration, and writing them as one Parquet file a month."""

from collections import Counter
from pathlib import Path

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from ..errors import TailhouseError
from ..storage.database import Connection
from ..storage.store import Part
from ..storage.tables import Table, tables
from .step import Step, Unit
from .subject import Scope

ROW_GROUP = 250_000


class CheckFailed(TailhouseError):
    def __init__(self, table: str, check: str, detail: str) -> None:
        super().__init__(f"The new rows of {table} fail its {check} check, and were not stored: {detail}.")
        self.table, self.check = table, check


def check_names(table: Table) -> list[str]:
    required = any(column.required for column in table.columns)
    return [*(["grain"] if table.grain else []), *(["not_null"] if required else []), *table.checks]


def check_rows(database: Connection, table: Table, rows: pl.DataFrame) -> None:
    for column in table.columns:
        if column.required and (nulls := rows[column.name].null_count()):
            raise CheckFailed(table.name, "not_null", f"{column.name} is NULL in {nulls} rows")
    if table.grain:
        varying = [name for name in table.grain if not rows[name].eq_missing(rows[name].first()).all()]
        if repeats := rows.height - (rows.select(varying).n_unique() if varying else min(rows.height, 1)):
            raise CheckFailed(table.name, "grain", f"{repeats} rows repeat another's {', '.join(table.grain)}")
    if table.checks:
        counts = ", ".join(f"count_if(NOT ({condition}))" for condition in table.checks.values())
        with database.cursor() as cursor:
            cursor.register("checked", rows.to_arrow())
            [broken] = cursor.sql(f"SELECT {counts} FROM checked").fetchall()
        for (name, condition), count in zip(table.checks.items(), broken, strict=True):
            if count:
                raise CheckFailed(table.name, name, f"{count} rows break {condition}")


class Output:
    """The files of one variant's stale units. Nothing is visible until they are committed together."""

    def __init__(self, database: Connection, scope: Scope, step: Step, units: list[Unit]) -> None:
        self.database, self.scope, self.step, self.units = database, scope, step, units
        self.variant = units[0].variant
        self._months = {unit.month for unit in units}
        self._files: dict[tuple[str, str], Path] = {}
        self._rows: Counter[tuple[str, str]] = Counter()
        self._writers: dict[str, pq.ParquetWriter] = {}

    def add(self, name: str, rows: pl.DataFrame, month: pl.Expr | None = None) -> None:
        """Months must come in order; rows of months that are not stale are left out.

        The symbol, the variant's values and absent optional columns are filled in.
        """
        if rows.is_empty():
            return
        table = tables()[name]
        known = {"symbol": self.scope.symbol, **self.variant}
        rows = rows.with_columns(pl.lit(known.get(c)).alias(c) for c in table.schema.names if c not in rows.columns)
        runs = rows.select(pl.repeat(0, pl.len()) if month is None else month).to_series().rle().struct.unnest()
        rows = rows.select(table.schema.names).cast(pl.DataFrame(table.schema.empty_table()).schema)
        check_rows(self.database, table, rows)
        arrow, start = rows.to_arrow().cast(table.schema), 0
        for length, number in runs.rows():
            label = f"{number // 100:04}-{number % 100:02}" if number else ""
            if label in self._months:
                self._write(name, label, arrow.slice(start, length))
            start += length

    def _write(self, name: str, month: str, rows: pa.Table) -> None:
        if (name, month) not in self._files:
            if name in self._writers:
                self._writers[name].close()
            file = self._files[name, month] = self.scope.store.new_file(name, self.scope.symbol)
            text = [column.name for column in rows.schema if column.type in (pa.string(), pa.date32())]
            self._writers[name] = pq.ParquetWriter(file, rows.schema, use_dictionary=text, store_schema=False)
        assert str(self._writers[name].where) == str(self._files[name, month]), "months came out of order"
        self._writers[name].write_table(rows, ROW_GROUP)
        self._rows[name, month] += rows.num_rows

    def finish(self) -> list[Part]:
        while self._writers:
            self._writers.popitem()[1].close()
        return [
            self.scope.store.part(
                self.step.key(self.scope, table, unit),
                self._files.get((table, unit.month)),
                self._rows[table, unit.month],
                unit.fingerprint,
            )
            for unit in self.units
            for table in self.step.tables
        ]

    def discard(self) -> None:
        """Give back the disk space of files that will not be committed."""
        self._writers.clear()
        for file in self._files.values():
            file.unlink(missing_ok=True)


def by_month(column: str) -> pl.Expr:
    """For ``Output.add``: the month of a date column, as a number such as 201906."""
    return pl.col(column).dt.year() * 100 + pl.col(column).dt.month()
