"""Analysts' own SQL models: each ``.sql`` file in the home's ``sql/`` folder becomes a table."""

import json
import re
from dataclasses import astuple, dataclass, replace
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import duckdb
import yaml

from ...errors import TailhouseError
from ...home import Home, read_text
from ...storage.catalog import create_tables
from ...storage.database import Connection, open_database, without_terminator
from ...storage.digests import file_digest, fingerprint
from ...storage.parquet import describe_file
from ...storage.records import Marks, Part, StoredFile
from ...storage.store import Store
from ...storage.tables import ANALYSTS, SQL_FOLDER, Column, Table, declare, header_of, parse_yaml, tables
from ..checks import check_rows
from .lineage import tables_read


@dataclass(frozen=True)
class UserModel:
    file: Path
    table: Table
    reads: tuple[str, ...] = ()
    fault: str | None = None
    """Why it cannot run."""


def user_models(home: Home) -> dict[str, UserModel]:
    """By name, each after those it reads. A broken one is listed with its fault."""
    if home.sql_folder == SQL_FOLDER.resolve():
        return {}
    files: dict[str, list[Path]] = {}
    for file in sorted(home.sql_folder.rglob("*")):
        if file.suffix.lower() == ".sql" and file.is_file() and not file.name.startswith("."):
            files.setdefault(re.sub(r"[^a-z0-9]+", "_", file.stem.lower()), []).append(file)
    models = {name: _read(name, found, {*tables(), *files}) for name, found in files.items()}
    while True:
        try:
            order = TopologicalSorter({name: model.reads for name, model in models.items()}).static_order()
            return {name: models[name] for name in order if name in models}
        except CycleError as error:
            cycle = error.args[1]
            for name in cycle:
                fault = f"it is part of a cycle ({' → '.join(cycle)}). Make one of these stop reading the other"
                models[name] = replace(models[name], reads=(), fault=fault)


def _read(name: str, files: list[Path], known: set[str]) -> UserModel:
    from sqlglot.errors import SqlglotError

    text = read_text(files[0])
    model = UserModel(files[0], Table(name, f"From sql/{files[0].name}.", ANALYSTS, (), sql=text))
    if len(files) > 1:
        return replace(model, fault=f"{files[1].name} would make the same table. Rename one")
    if name in tables():
        return replace(model, fault="a built-in table has that name. Rename the file")
    header = header_of(text)
    if re.search(r"^\s*(description|grain|columns|checks):", header, re.MULTILINE):
        try:
            declared = declare(name, {"description": model.table.description, **parse_yaml(header)}, text)
            if declared.options or not all(re.fullmatch(r"\w+", check, re.ASCII) for check in declared.checks):
                raise ValueError("it takes description, grain, columns and checks, and a check's name is one word")
        except (yaml.YAMLError, ValueError, TypeError, AttributeError) as error:
            return replace(model, fault=f"its header comment is not a valid declaration: {error}")
        model = replace(model, table=replace(declared, group=ANALYSTS))
    # sqlglot does not know all of DuckDB's syntax, and misses the source of a PIVOT.
    code = re.sub(r"/\*.*?\*/|--[^\n]*|'[^']*'", " ", text.lower(), flags=re.DOTALL)
    mentioned = set(re.findall(r"\w+", code))
    try:
        reads = mentioned if mentioned & {"pivot", "unpivot"} else set(tables_read(text))
    except SqlglotError:
        reads = mentioned
    return replace(model, reads=tuple(sorted(known & (reads - {name} if reads is mentioned else reads))))


def _fingerprint(store: Store, model: UserModel) -> str:
    """Of all built-in tables, since a macro can read one that the text does not name."""
    files = (file for file in store.files(outline=True) if file.step != ANALYSTS or file.table in model.reads)
    return fingerprint(model.table.sql, [file.digest for file in files])


def _stored(store: Store, name: str | None = None) -> list[StoredFile]:
    return [file for file in store.files(name, "") if file.step == ANALYSTS]


def is_stale(store: Store, model: UserModel) -> bool:
    stored, marks = _stored(store, model.table.name), {own.variant: own.spans for own in store.marks("")}
    is_current = marks.get(model.table.name) == {"": _fingerprint(store, model)}
    return not (stored and is_current) or bool(store.damaged(stored))


def drop_removed(store: Store, models: dict[str, UserModel]) -> None:
    marks = [own._replace(spans={}) for own in store.marks("") if own.variant not in models]
    store.commit(drop=[file for file in _stored(store) if file.table not in models], marks=marks)
    store.clear_failures(key for key in store.failures() if not key[0] and key[1] not in models)


def build(store: Store, model: UserModel) -> StoredFile | None:
    """Run the model on the whole warehouse, unless it is fresh. If it fails, the table stays as it last was."""
    name, where = model.table.name, model.file.relative_to(store.home.root)
    if model.fault:
        raise TailhouseError(f"{where} cannot run: {model.fault}.")
    with store.home.symbol_lock(""):
        if not is_stale(store, model):
            return None
        mark, path = _fingerprint(store, model), store.new_path(ANALYSTS, "")
        try:
            with open_database(store.home) as connection:
                create_tables(connection, store, lambda files: False)
                rows, columns = _run(connection, model, path)
        except (duckdb.Error, TailhouseError) as error:
            path.unlink(missing_ok=True)
            raise TailhouseError(f"{where} failed: {error}") from error
        declaration = json.dumps([model.table.description, list(map(astuple, columns))])
        file = describe_file(store, path, [Part(name, "", ANALYSTS, "", 0, declaration, "", rows, file_digest(path))])
        store.commit([file], _stored(store, name), [Marks("", ANALYSTS, name, {"": mark})])
        return file


def _run(connection: Connection, model: UserModel, file: Path) -> tuple[int, list[Column]]:
    statements = connection.extract_statements(model.table.sql)
    # A query with a PIVOT is of the type MULTI.
    if len(statements) != 1 or statements[0].type not in (duckdb.StatementType.SELECT, duckdb.StatementType.MULTI):
        raise TailhouseError("a model is one SELECT, and nothing else.")
    connection.sql(without_terminator(model.table.sql)).to_table("_result")
    result = connection.table("_result")
    declared = {column.name: column for column in model.table.columns}
    if missing := [name for name in [*declared, *model.table.grain] if name not in result.columns]:
        raise TailhouseError(f"its header names the column {missing[0]}, which the query does not give.")
    if declared or model.table.grain or model.table.checks:
        check_rows(connection, model.table, result.pl())
    result.write_parquet(str(file))
    columns = [
        replace(declared.get(name, Column(name, "", False, "")), type=str(kind))
        for name, kind in zip(result.columns, result.types, strict=True)
    ]
    return result.shape[0], columns
