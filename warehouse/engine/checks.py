"""Checking rows against their table's declaration."""

import polars as pl

from ..errors import TailhouseError
from ..storage.database import Connection
from ..storage.tables import Table


class CheckFailed(TailhouseError):
    def __init__(self, table: str, check: str, detail: str) -> None:
        super().__init__(f"The new rows of {table} fail its {check} check, and were not stored: {detail}.")
        self.table, self.check = table, check
        self.step = ""
        """Several steps can write one table, so the engine adds which it was."""


def check_names(table: Table) -> list[str]:
    required = any(column.required for column in table.columns)
    return [*(["grain"] if table.grain else []), *(["not_null"] if required else []), *table.checks]


def check_rows(database: Connection, table: Table, rows: pl.DataFrame) -> None:
    for column in table.columns:
        if column.required and (nulls := rows[column.name].null_count()):
            raise CheckFailed(table.name, "not_null", f"{column.name} is NULL in {nulls} rows")
    if table.grain:
        grain = rows.select(table.grain)
        # Hashes settle it quickly, unless two are the same.
        if grain.hash_rows().n_unique() < rows.height and (repeats := rows.height - grain.n_unique()):
            raise CheckFailed(table.name, "grain", f"{repeats} rows repeat another's {', '.join(table.grain)}")
    if table.checks:
        counts = ", ".join(f"count_if(NOT ({condition}))" for condition in table.checks.values())
        with database.cursor() as cursor:
            cursor.register("checked", rows.to_arrow())
            [broken] = cursor.sql(f"SELECT {counts} FROM checked").fetchall()
        for (name, condition), count in zip(table.checks.items(), broken, strict=True):
            if count:
                raise CheckFailed(table.name, name, f"{count} rows break {condition}")
