"""In-memory DuckDB connections, and the quoting that keeps users' text from becoming SQL."""

import re
import uuid
from collections.abc import Sequence
from pathlib import Path

import duckdb

from ..home import Home
from .tables import SQL_FOLDER, Table

Connection = duckdb.DuckDBPyConnection
OFFLINE: dict[str, str | bool | int | float | list[str]] = {"autoinstall_known_extensions": False}


def open_database(home: Home | None = None, memory_limit: str = "2GB") -> Connection:
    """Times are shown in UTC. Work that exceeds the memory limit spills into the home."""
    connection = duckdb.connect(config={**OFFLINE, "memory_limit": memory_limit})
    connection.execute("SET TimeZone = 'UTC'; SET enable_progress_bar = false")
    if home is not None:
        home.scratch_folder.mkdir(parents=True, exist_ok=True)
        connection.execute(f"SET temp_directory = {literal(str(home.scratch_folder / uuid.uuid4().hex))}")
    return connection


def macro_text(*names: str) -> str:
    return "\n".join((SQL_FOLDER / "macros" / f"{name}.sql").read_text("utf-8") for name in names)


def literal(text: str) -> str:
    """For the few places where DuckDB takes no bound parameter: views, comments and settings."""
    return "'" + text.replace("'", "''") + "'"


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def without_wildcards(path: Path) -> str:
    """DuckDB's readers take every path as a pattern."""
    return re.sub(r"[\[*?]", r"[\g<0>]", str(path))


def select_files(table: Table, files: Sequence[Path]) -> str:
    """A query for the rows of these Parquet files, which has the table's columns even if there are none."""
    if not files:
        columns = ", ".join(f"CAST(NULL AS {column.type}) AS {identifier(column.name)}" for column in table.columns)
        return f"SELECT {columns} WHERE false"
    paths = ", ".join(literal(without_wildcards(file)) for file in files)
    return f"SELECT * FROM read_parquet([{paths}], hive_partitioning = false)"


def without_terminator(sql: str) -> str:
    """DuckDB nests a query's text in another's, which fails if a comment follows its last semicolon."""
    text = sql.encode()
    for start, kind in reversed(duckdb.tokenize(sql)):
        if text[start : start + 1] == b";":
            text = text[:start]
        elif kind != duckdb.token_type.comment and start < len(text):
            break
    return text.decode() + "\n"
