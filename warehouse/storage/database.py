"""In-memory DuckDB connections, and the quoting that keeps users' text from becoming SQL."""

import re
import uuid
from collections.abc import Iterable
from functools import cache
from pathlib import Path

import duckdb

from ..home import Home
from .records import StoredFile
from .tables import ANALYSTS, SQL_FOLDER, Table

Connection = duckdb.DuckDBPyConnection
OFFLINE: dict[str, str | bool | int | float | list[str]] = {"autoinstall_known_extensions": False}


def open_database(home: Home | None = None, memory_limit: str = "2GB") -> Connection:
    """Times are shown in UTC. Work that exceeds the memory limit spills into the home."""
    connection = duckdb.connect(config={**OFFLINE, "memory_limit": memory_limit})
    connection.execute("SET GLOBAL TimeZone = 'UTC'; SET enable_progress_bar = false")
    if home is not None:
        home.scratch_folder.mkdir(parents=True, exist_ok=True)
        connection.execute(f"SET temp_directory = {literal(str(home.scratch_folder / uuid.uuid4().hex))}")
    return connection


@cache
def macro_text(*names: str) -> str:
    return "\n".join((SQL_FOLDER / "macros" / f"{name}.sql").read_text("utf-8") for name in names)


def macros_used(sql: str) -> list[str]:
    """The definitions of the built-in macros that the text calls, and of those that they call."""
    found: dict[str, str] = {}
    text = sql
    while new := {name: body for name, body in _macros().items() if name not in found and f"{name}(" in text}:
        found |= new
        text = " ".join(new.values())
    return sorted(found.values())


@cache
def _macros() -> dict[str, str]:
    text = re.sub(r"--[^\n]*", "", macro_text("analysts", "models"))
    return {name: " ".join(whole.split()) for whole, name in re.findall(r"(CREATE MACRO (\w+)[^;]*)", text)}


def literal(text: str) -> str:
    """For the few places where DuckDB takes no bound parameter: views, comments and settings."""
    return "'" + text.replace("'", "''") + "'"


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def without_wildcards(path: Path) -> str:
    """DuckDB's readers take every path as a pattern."""
    return re.sub(r"[\[*?]", r"[\g<0>]", str(path))


def select_files(table: Table, folder: Path, files: Iterable[StoredFile]) -> str:
    """A query for the rows of these files, with the table's columns even if some files, or all, lack them."""
    by_layout: dict[str, list[StoredFile]] = {}
    for file in files:
        by_layout.setdefault(file.columns, []).append(file)
    selects = []
    for own in by_layout.values():
        root, held = without_wildcards(folder), own[0].column_names()
        paths = ", ".join(literal(f"{root}/{file.path}") for file in own)
        # An analyst's table is always one file, and may have types that no cast can name.
        columns = "*" if table.group == ANALYSTS else _columns(table, held)
        selects.append(f"SELECT {columns} FROM read_parquet([{paths}], hive_partitioning = false)")
    return " UNION ALL ".join(selects) or f"SELECT {_columns(table, [])} WHERE false"


def _columns(table: Table, held: list[str]) -> str:
    names = ((identifier(column.name), column) for column in table.columns)
    return ", ".join(f"CAST({name if c.name in held else 'NULL'} AS {c.type}) AS {name}" for name, c in names)


def without_terminator(sql: str) -> str:
    """DuckDB nests a query's text in another's, which fails if a comment follows its last semicolon."""
    text = sql.encode()
    for start, kind in reversed(duckdb.tokenize(sql)):
        if text[start : start + 1] == b";":
            text = text[:start]
        elif kind != duckdb.token_type.comment and start < len(text):
            break
    return text.decode() + "\n"
