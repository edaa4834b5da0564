"""The ``tailhouse`` command. Each command imports what it needs when it runs, so that all of them start quickly."""

import atexit
import gc as gc_module
import os
import re
import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from ...warehouse.errors import TailhouseError, explain
from ...warehouse.home import Home
from ...warehouse.storage.store import GRACE_HOURS
from . import load
from .options import HomeOption

app = typer.Typer(
    help="Tick and bar files in, backtested VaR and ES in DuckDB.",
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"
    parquet = "parquet"


@app.command()
def demo(home: HomeOption = None) -> None:
    """Fill a new home with the built-in data, run everything and print the results."""
    from .demo import run_demo

    run_demo(Home.find(home))


app.command()(load.load)
app.command()(load.unload)


@app.command()
def run(
    symbol: Annotated[list[str] | None, typer.Option(help="Only this symbol; may be repeated.")] = None,
    study: Annotated[list[str] | None, typer.Option(help="Only this study; may be repeated.")] = None,
    first: Annotated[str | None, typer.Option("--from", help="The first month to forecast, such as 2019-01.")] = None,
    last: Annotated[str | None, typer.Option("--to", help="The last month to forecast.")] = None,
    scheduler: Annotated[str | None, typer.Option(help="Send fits to this Dask scheduler, tcp://HOST:PORT.")] = None,
    verify: Annotated[bool, typer.Option("--verify", help="Read every stored file, and rebuild damaged ones.")] = False,
    home: HomeOption = None,
) -> None:
    """Bring every table up to date."""
    from .run import Request, run_and_report

    for month in (first, last):
        if month is not None and not re.fullmatch(r"\d{4}-(0[1-9]|1[0-2])", month):
            raise TailhouseError(f"{month!r} is not a month. Write --from and --to as in 2019-01.")
    months = (first or "0000-00", last or "9999-99") if first or last else None
    if months and months[0] > months[1]:
        raise TailhouseError(f"--from {first} is after --to {last}. Swap them.")
    run_and_report(Home.find(home), Request(tuple(symbol or ()), tuple(study or ()), months, scheduler, verify))


@app.command()
def query(
    sql: Annotated[str, typer.Argument(metavar="SQL")],
    form: Annotated[Format | None, typer.Option("--format", help="Default: the output's extension, or table.")] = None,
    output: Annotated[Path | None, typer.Option(help="Write the result to this file.")] = None,
    home: HomeOption = None,
) -> None:
    """Run SQL on the warehouse."""
    from .query import run_query

    run_query(Home.find(home), sql, form, output)


@app.command()
def ui(
    port: Annotated[int, typer.Option(min=1, max=65535)] = 3000,
    host: Annotated[
        str, typer.Option(help="The UI has no login: keep it on 127.0.0.1 unless you trust the network.")
    ] = ("127.0.0.1"),
    home: HomeOption = None,
) -> None:
    """Serve the Dagster UI, with the daemon that watches the inbox and keeps the schedule."""
    from .ui import serve

    serve(Home.find(home), host, port)


@app.command()
def report(home: HomeOption = None) -> None:
    """Write reports/index.html."""
    from ...report import write_report
    from ...warehouse.storage.catalog import publish

    found = Home.find(home).require()
    publish(found)
    print(f"Wrote {write_report(found)}")


@app.command()
def status(home: HomeOption = None) -> None:
    """Show what is loaded, stale or failed."""
    from .status import status_lines

    for line in status_lines(Home.find(home).require()):
        print(line)


@app.command()
def snapshot(file: Path, home: HomeOption = None) -> None:
    """Write the whole warehouse as one portable DuckDB file."""
    from ...warehouse.storage.catalog import write_snapshot

    write_snapshot(Home.find(home).require(), file)
    print(f"Wrote {file} ({file.stat().st_size / 1e6:.1f} MB).")


@app.command()
def gc(
    grace_hours: Annotated[
        float, typer.Option(min=0, help="Keep files this long, for open connections.")
    ] = GRACE_HOURS,
    home: HomeOption = None,
) -> None:
    """Delete superseded files."""
    from ...warehouse.storage.garbage import collect_garbage

    files, size = collect_garbage(Home.find(home).require(), grace_hours)
    print(f"Deleted {files} files ({size / 1e6:.1f} MB). Those superseded in the last {grace_hours:g} hours are kept.")


def main() -> None:
    # The matrices are tiny, so more threads only spin. Imports and the manifest make many objects that live to the end,
    # and the collector's default pace would spend a tenth of a day's update looking through them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc_module.set_threshold(200_000, 20, 20)
    atexit.register(gc_module.freeze)
    try:
        app()
    except Exception as error:
        if os.environ.get("TAILHOUSE_DEBUG"):
            raise
        print(f"Error: {explain(error)}", file=sys.stderr)
        sys.exit(1)
