"""The ``tailhouse`` command. Each command imports what it needs when it runs, so that all of them start quickly."""

import atexit
import os
import sys
from gc import freeze, set_threshold
from typing import Annotated

import typer

from ...warehouse.errors import explain
from . import demo, gc, load, query, report, risk, run, snapshot, status, ui

app = typer.Typer(
    help="Tick and bar files in, backtested VaR and ES in DuckDB.",
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)
for command in (
    demo.demo,
    load.load,
    load.unload,
    run.run,
    risk.risk,
    query.query,
    ui.ui,
    report.report,
    status.status,
    snapshot.snapshot,
    gc.gc,
):
    app.command()(command)


def _show_version(is_asked: bool) -> None:
    if is_asked:
        from importlib.metadata import version

        print(f"tailhouse {version('tailhouse')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


def main() -> None:
    # The matrices are tiny, so more threads only spin. Imports and the manifest make many objects that live to the end,
    # and the collector's default pace would spend a tenth of a day's update looking through them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    set_threshold(2_000_000, 20, 20)
    atexit.register(freeze)
    try:
        app()
    except Exception as error:
        if os.environ.get("TAILHOUSE_DEBUG"):
            raise
        print(f"Error: {explain(error)}", file=sys.stderr)
        sys.exit(1)
