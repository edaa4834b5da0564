"""Analysts' own SQL models: each ``.sql`` file in the home's ``sql/`` folder becomes a table."""

import json
import re
from dataclasses import astuple, dataclass, replace
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import duckdb
import yaml
from sqlglot.errors import SqlglotError

from ..errors import TailhouseError
from ..home import Home, read_text
from ..storage.catalog import create_tables
from ..storage.database import Connection, open_database, without_terminator
from ..storage.store import Key, Store, fingerprint
from ..storage.tables import ANALYSTS, SQL_FOLDER, Column, Table, declare, header_of, parse_yaml, tables
from .lineage import tables_read
from .output import check_rows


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
    parts = (part for part in store.parts() if part.key.step != ANALYSTS or part.key.table in model.reads)
    return fingerprint(model.table.sql, [part.digest for part in parts])


def is_stale(store: Store, model: UserModel) -> bool:
    stored = [part for part in store.parts(model.table.name, "") if part.key.step == ANALYSTS]
    return not stored or stored[0].fingerprint != _fingerprint(store, model) or bool(store.damaged(stored))


def drop_removed(store: Store, models: dict[str, UserModel]) -> None:
    store.commit(drop=[p.key for p in store.parts(symbol="") if p.key.step == ANALYSTS and p.key.table not in models])
    for symbol, name in store.failures():
        if not symbol and name not in models:
            store.clear_failures("", name)


def build(store: Store, model: UserModel) -> None:
    """Run the model on the whole warehouse. If it fails, the table stays as it last was."""
    name, where = model.table.name, model.file.relative_to(store.home.root)
    if model.fault:
        raise TailhouseError(f"{where} cannot run: {model.fault}.")
    with store.home.symbol_lock(""):
        if not is_stale(store, model):
            return
        digest, file = _fingerprint(store, model), store.new_file(ANALYSTS, "")
        try:
            with open_database(store.home) as connection:
                create_tables(connection, store, lambda parts: False)
                rows, columns = _run(connection, model, file)
        except (duckdb.Error, TailhouseError) as error:
            file.unlink(missing_ok=True)
            raise TailhouseError(f"{where} failed: {error}") from error
        key = Key(name, "", variant=json.dumps([model.table.description, list(map(astuple, columns))]), step=ANALYSTS)
        store.commit([store.part(key, file, rows, digest)], [part.key for part in store.parts(name, "")])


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
