"""What the Dagster UI shows of a table: its declaration, and its size after a run."""

from typing import Any

import dagster as dg

from ..warehouse.engine.output import check_names
from ..warehouse.storage.store import Store
from ..warehouse.storage.tables import Table, header_of


def describe(name: str, table: Table, description: str = "", sql: str = "") -> dict[str, Any]:
    """Arguments for the asset's ``AssetSpec``."""
    columns = [
        dg.TableColumn(c.name, c.type, c.description, dg.TableColumnConstraints(nullable=not c.required))
        for c in table.columns
    ]
    code = "".join(f"    {line}\n" for line in sql.replace(f"/*{header_of(sql)}*/", "", 1).strip().splitlines())
    return {
        "key": name,
        "description": f"{description or table.description}\n\n{code}".strip(),
        "kinds": {"duckdb", "sql" if sql else "python"},
        "metadata": {"dagster/table_name": table.name, "dagster/column_schema": dg.TableSchema(columns)},
    }


def check_specs(name: str, table: Table) -> list[dg.AssetCheckSpec]:
    """Rows are checked before they are stored, and rows that fail are not."""
    meanings = {
        "grain": f"One row for each {', '.join(table.grain)}.",
        "not_null": f"Never NULL: {', '.join(column.name for column in table.columns if column.required)}.",
        **table.checks,
    }
    return [dg.AssetCheckSpec(check, asset=name, description=str(meanings[check])) for check in check_names(table)]


def row_count(store: Store, table: str) -> dict[str, Any]:
    return {"dagster/row_count": store.rows(table)}
