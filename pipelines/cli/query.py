"""``tailhouse query``."""

import shutil
import sys
import tempfile
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from ...warehouse.errors import TailhouseError
from ...warehouse.home import Home
from .options import HomeOption

SHOWN_ROWS = 1000


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"
    parquet = "parquet"


def query(
    sql: Annotated[str, typer.Argument(metavar="SQL")],
    form: Annotated[Format | None, typer.Option("--format", help="Default: the output's extension, or table.")] = None,
    output: Annotated[Path | None, typer.Option(help="Write the result to this file.")] = None,
    home: HomeOption = None,
) -> None:
    """Run SQL on the warehouse."""
    run_query(Home.find(home), sql, form, output)


def run_query(home: Home, sql: str, form: str | None, output: Path | None) -> None:
    import duckdb

    from ...warehouse.storage.catalog import connect
    from ...warehouse.storage.database import without_terminator
    from ...warehouse.storage.export import FORMATS, export

    form = form or (output.suffix.lower().removeprefix(".") if output else "table")
    if output and form not in FORMATS:
        raise TailhouseError(f"Cannot tell how to write {output}. Name it .csv, .json or .parquet, or give --format.")
    if output and not output.parent.is_dir():
        raise TailhouseError(f"There is no folder {output.parent}. Make it, or choose another --output.")
    if form == "parquet" and not output:
        raise TailhouseError("Parquet needs a file. Give one with --output.")
    try:
        with connect(home) as connection:
            result = connection.sql(without_terminator(sql))
            if result is None:
                raise TailhouseError("That statement gives no rows. The warehouse is read-only: write a SELECT.")
            if form == "table":
                width = shutil.get_terminal_size().columns if sys.stdout.isatty() else 100_000
                result.show(max_width=width, max_rows=SHOWN_ROWS, max_col_width=200)
            elif output:
                export(connection, result, form, output)
            else:
                with tempfile.TemporaryDirectory() as folder:
                    export(connection, result, form, file := Path(folder) / "result")
                    with file.open(encoding="utf-8", newline="") as text:
                        shutil.copyfileobj(text, sys.stdout)
    except duckdb.Error as error:
        hint = (
            "\nA stored file is missing or damaged: `tailhouse run` rebuilds it."
            if "/store/data/" in str(error)
            else ""
        )
        raise TailhouseError(f"{error}{hint}") from None
