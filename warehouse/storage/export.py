"""Writing a query's result as CSV, JSON or Parquet."""

import os
import re
from pathlib import Path

import duckdb

from .database import Connection, identifier, literal

FORMATS = {
    "csv": "FORMAT csv, HEADER",
    "json": "FORMAT json, ARRAY",
    "parquet": "FORMAT parquet",
}
_FORMULA = r"^(\s*[=+\-@＝＋－＠]|[\t\r])"
_NEVER_TEXT = re.compile(r"U?(TINY|SMALL|BIG|HUGE)?INT|DECIMAL|DOUBLE|FLOAT|BOOLEAN|DATE|TIME")


def export(connection: Connection, result: duckdb.DuckDBPyRelation, form: str, target: Path) -> None:
    """The target is replaced only once the whole result is written."""
    connection.register("_exported", result)
    stored = connection.sql("FROM _exported")
    columns = [_column(name, str(kind), form) for name, kind in zip(stored.columns, stored.types, strict=True)]
    draft = target.with_name(f".{target.name}.{os.getpid()}.draft")
    try:
        query = f"SELECT {', '.join(columns)} FROM _exported"
        connection.execute(f"COPY ({query}) TO {literal(str(draft))} ({FORMATS[form]})")
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _column(name: str, kind: str, form: str) -> str:
    value = identifier(name)
    if form == "json" and kind in ("DOUBLE", "FLOAT"):
        value = f"CASE WHEN isfinite({value}) THEN {value} END"
    if form == "csv":
        # A spreadsheet runs a cell that starts like a formula, quoted or not. A leading apostrophe keeps it text.
        if not _NEVER_TEXT.match(kind):
            value = f"regexp_replace(CAST({value} AS VARCHAR), {literal(_FORMULA)}, '''\\1')"
        name = re.sub(_FORMULA, r"'\1", name)
    return f"{value} AS {identifier(name)}"
