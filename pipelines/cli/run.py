"""``tailhouse run``."""

import re
from typing import Annotated

import typer

from ...warehouse.errors import TailhouseError
from ...warehouse.home import Home
from .options import HomeOption


def run(
    symbol: Annotated[list[str] | None, typer.Option(help="Only this symbol; may be repeated.")] = None,
    study: Annotated[list[str] | None, typer.Option(help="Only this study; may be repeated.")] = None,
    first: Annotated[str | None, typer.Option("--from", help="The first month to forecast, such as 2019-01.")] = None,
    last: Annotated[str | None, typer.Option("--to", help="The last month to forecast.")] = None,
    scheduler: Annotated[str | None, typer.Option(help="Send fits to this Dask scheduler, tcp://HOST:PORT.")] = None,
    verify: Annotated[bool, typer.Option("--verify", help="Read every stored file, and rebuild damaged ones.")] = False,
    verbose: Annotated[bool, typer.Option("--verbose", help="Write a line for each step, as for a log.")] = False,
    home: HomeOption = None,
) -> None:
    """Bring every table up to date."""
    from ..running import Request, run_and_report

    for month in (first, last):
        if month is not None and not re.fullmatch(r"\d{4}-(0[1-9]|1[0-2])", month):
            raise TailhouseError(f"{month!r} is not a month. Write --from and --to as in 2019-01.")
    months = (first or "0000-00", last or "9999-99") if first or last else None
    if months and months[0] > months[1]:
        raise TailhouseError(f"--from {first} is after --to {last}. Swap them.")
    run_and_report(
        Home.find(home), Request(tuple(symbol or ()), tuple(study or ()), months, scheduler, verify, verbose)
    )
