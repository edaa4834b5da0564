"""What the Dagster UI shows of a table: its declaration and its checks."""

import warnings
from typing import Any

import dagster as dg

from ..warehouse.engine.checks import check_names
from ..warehouse.storage.tables import Table, header_of

for kind in (dg.BetaWarning, dg.PreviewWarning):
    warnings.filterwarnings("ignore", category=kind)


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


def check_event(
    asset: str,
    check: str,
    findings: list[str],
    rows: int | None = None,
    severity: dg.AssetCheckSeverity = dg.AssetCheckSeverity.ERROR,
) -> dg.AssetCheckEvaluation:
    """It passes if there are no findings. ``rows`` is how many were checked."""
    metadata: dict[str, Any] = {"findings": len(findings)} if rows is None else {"rows checked": rows}
    metadata |= {"first findings": dg.MetadataValue.json(findings[:50])} if findings else {}
    description = findings[0] if findings else None
    return dg.AssetCheckEvaluation(
        dg.AssetKey(asset), check, not findings, metadata, severity=severity, description=description
    )
