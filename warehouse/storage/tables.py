"""Table declarations: the header of each SQL model, and a YAML file for each table that Python writes.

One declaration drives a table's schema, its checks, its comments in the catalog and the data dictionary.
"""

import json
import re
from dataclasses import dataclass, field
from functools import cache, cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import yaml

from ... import sql

if TYPE_CHECKING:
    import polars as pl
    import pyarrow as pa

SQL_FOLDER = Path(sql.__file__).parent
ANALYSTS = "analysts"
"""The group, and the step, of the models in a home's own ``sql/`` folder."""
RAW_TABLES = ("raw_bars", "raw_trades", "raw_quotes")
_TYPES = ("VARCHAR", "DOUBLE", "BIGINT", "INTEGER", "BOOLEAN", "DATE", "TIMESTAMPTZ")
_COLUMN = re.compile(rf"(?:({'|'.join(_TYPES)})(?=[! ]|$))?(!)?\s*(.*)", re.DOTALL)
_HEADER = re.compile(r"\s*/\*(.*?)\*/", re.DOTALL)


@dataclass(frozen=True)
class Column:
    name: str
    type: str
    required: bool
    description: str


@dataclass(frozen=True)
class Table:
    name: str
    description: str
    group: str
    columns: tuple[Column, ...]
    grain: tuple[str, ...] = ()
    checks: dict[str, str] = field(default_factory=dict)
    """By name, a condition that no row may make false."""
    sql: str = ""
    """The model's text; empty if Python writes the table."""
    options: dict[str, Any] = field(default_factory=dict)
    """The rest of the header, which says how the model is run."""

    @cached_property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @cached_property
    def schema(self) -> "pa.Schema":
        import pyarrow as pa  # On use, so that a query does not pay for it.

        kinds = pa.string(), pa.float64(), pa.int64(), pa.int32(), pa.bool_(), pa.date32(), pa.timestamp("us", "UTC")
        return pa.schema([(column.name, kinds[_TYPES.index(column.type)]) for column in self.columns])

    @cached_property
    def layout(self) -> str:
        return layout_text(self.schema)

    @cached_property
    def polars_schema(self) -> "pl.Schema":
        import polars as pl

        return pl.Schema(self.schema)


def layout_text(schema: "pa.Schema") -> str:
    """A file's columns, as the manifest records them."""
    return json.dumps([[column.name, str(column.type)] for column in schema])


def parse_yaml(text: str) -> Any:
    return yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))


def header_of(model: str) -> str:
    match = _HEADER.match(model)
    return match[1] if match else ""


def parse_column(name: str, text: str | None) -> Column:
    """``TYPE``, then ``!`` if it is never NULL, then the description."""
    match = _COLUMN.fullmatch(str(text or ""))
    assert match, "every part of the pattern is optional"
    return Column(name, match[1] or "", bool(match[2]), match[3].strip())


def declare(name: str, header: dict[str, Any], model: str = "", glossary: dict[str, str] | None = None) -> Table:
    """A column with nothing after its name is as the glossary has it."""
    options = dict(header)
    return Table(
        name=name,
        description=" ".join(str(options.pop("description", "")).split()),
        group=options.pop("group", ANALYSTS),
        columns=tuple(
            parse_column(column, text or (glossary or {}).get(column))
            for column, text in options.pop("columns", {}).items()
        ),
        grain=tuple(column.strip() for column in options.pop("grain", "").split(",") if column.strip()),
        checks=options.pop("checks", {}),
        sql=model,
        options=options,
    )


@cache
def tables() -> dict[str, Table]:
    """Every built-in table, by name."""
    return {name: table for name, table in declarations().items() if "into" not in table.options}


@cache
def declarations() -> dict[str, Table]:
    """The built-in tables, and the models whose header sends their rows ``into`` another's table."""
    glossary = parse_yaml((SQL_FOLDER / "columns.yml").read_text("utf-8"))
    found = {}
    for file in SQL_FOLDER.glob("*/**/*.yml"):
        found[file.stem] = declare(file.stem, parse_yaml(file.read_text("utf-8")), glossary=glossary)
    for folder in ("staging", "intermediate", "marts"):
        for file in (SQL_FOLDER / folder).rglob("*.sql"):
            model = file.read_text("utf-8")
            found[file.stem] = declare(file.stem, parse_yaml(header_of(model)), model, glossary)
    return dict(sorted(found.items()))
