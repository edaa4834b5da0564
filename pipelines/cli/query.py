"""``tailhouse query``."""

import shutil
import sys
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...warehouse.errors import TailhouseError
from ...warehouse.home import Home
from .options import FormatOption, HomeOption, OutputOption

if TYPE_CHECKING:
    from duckdb import DuckDBPyRelation

    from ...warehouse.storage.database import Connection

SHOWN_ROWS = 1000


def query(
    sql: Annotated[str, typer.Argument(metavar="SQL")],
    form: FormatOption = None,
    output: OutputOption = None,
    home: HomeOption = None,
) -> None:
    """Run SQL on the warehouse."""
    import duckdb

    from ...warehouse.storage.catalog import connect
    from ...warehouse.storage.database import without_terminator

    chosen = chosen_format(form, output)
    try:
        with connect(Home.find(home)) as connection:
            result = connection.sql(without_terminator(sql))
            if result is None:
                raise TailhouseError("That statement gives no rows. The warehouse is read-only: write a SELECT.")
            if chosen == "table":
                width = shutil.get_terminal_size().columns if sys.stdout.isatty() else 100_000
                result.show(max_width=width, max_rows=SHOWN_ROWS, max_col_width=200)
            else:
                write_result(connection, result, chosen, output)
    except duckdb.Error as error:
        hint = (
            "\nA stored file is missing or damaged: `tailhouse run` rebuilds it."
            if "/store/data/" in str(error)
            else ""
        )
        raise TailhouseError(f"{error}{hint}") from None


def chosen_format(form: str | None, output: Path | None) -> str:
    from ...warehouse.storage.export import FORMATS

    form = form or (output.suffix.lower().removeprefix(".") if output else "table")
    if output and form not in FORMATS:
        raise TailhouseError(f"Cannot tell how to write {output}. Name it .csv, .json or .parquet, or give --format.")
    if output and not output.parent.is_dir():
        raise TailhouseError(f"There is no folder {output.parent}. Make it, or choose another --output.")
    if form == "parquet" and not output:
        raise TailhouseError("Parquet needs a file. Give one with --output.")
    return form


def write_result(connection: "Connection", result: "DuckDBPyRelation", form: str, output: Path | None) -> None:
    """To the file, or else to standard output."""
    from ...warehouse.storage.export import export

    if output:
        export(connection, result, form, output)
        return
    with tempfile.TemporaryDirectory() as folder:
        export(connection, result, form, file := Path(folder) / "result")
        with file.open(encoding="utf-8", newline="") as text:
            shutil.copyfileobj(text, sys.stdout)
