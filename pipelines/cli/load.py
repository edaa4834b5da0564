"""The ``load`` and ``unload`` commands. The readers are imported on use, so that other commands start quickly."""

from typing import Annotated

import typer

from ...warehouse.home import Home
from ...warehouse.wording import first_few
from ..terminal import printable
from .options import HomeOption

Text = str | None


def load(
    files: Annotated[list[str], typer.Argument(help="Files, folders or patterns, in order; a later file wins.")],
    symbol: Annotated[
        Text, typer.Option(help="The instrument's name. Picks one ticker from a file of several; without it, all load.")
    ] = None,
    each: Annotated[
        bool,
        typer.Option("--each", help="Load a symbol from each file, named after it, or each column of a wide table."),
    ] = False,
    calendar: Annotated[
        Text, typer.Option(help="Needed for intraday data: a code such as XNYS, 24/7, 24/5, or hours like 10:00-18:30.")
    ] = None,
    timezone: Annotated[
        Text, typer.Option(help="Of times without an offset. Default: the vendor's habit, else the calendar's.")
    ] = None,
    stamp: Annotated[
        Text, typer.Option(help="start or end: what a bar's time marks. Default: the vendor's habit, else start.")
    ] = None,
    format: Annotated[Text, typer.Option(help="A vendor's layout, if it is not recognised; or generic.")] = None,
    columns: Annotated[
        Text,
        typer.Option(help="Pairs such as close=Settle,time=2, or all in order: time,open,high,low,close,-,volume."),
    ] = None,
    date_order: Annotated[Text, typer.Option(help="dmy, mdy or ymd, for dates such as 01/02/2024.")] = None,
    decimal: Annotated[Text, typer.Option(help="point or comma, for numbers such as 100.923.")] = None,
    bar_length: Annotated[Text, typer.Option(help="Such as 5m, 1h or 1d, for a file too short to show it.")] = None,
    date: Annotated[Text, typer.Option(help="Such as 2024-01-31, for a file with only times of day.")] = None,
    sheet: Annotated[Text, typer.Option(help="The sheet to read, if a workbook has data in several.")] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Say what was understood, and store nothing.")] = False,
    home: HomeOption = None,
) -> None:
    """Load bars, trades or quotes."""
    from ...warehouse.loading import LoadOptions, load_files
    from ...warehouse.loading.load_report import account
    from ...warehouse.storage.catalog import publish

    folder = Home.find(home)
    options = LoadOptions(
        symbol=symbol,
        calendar=calendar,
        timezone=timezone,
        stamp=stamp,
        format=format,
        columns=columns,
        dry_run=dry_run,
        date_order=date_order,
        decimal=decimal,
        bar_length=bar_length,
        date=date,
        sheet=sheet,
        each=each,
    )
    reports = load_files(folder, files, options)
    for line in account(reports):
        _say(line)
    if dry_run:
        _say("This was a dry run, so nothing was stored.")
        return
    publish(folder)
    _say_studies(folder, list(dict.fromkeys(report.symbol for report in reports)))


def _say_studies(home: Home, symbols: list[str]) -> None:
    """Once for all the symbols that will be treated alike."""
    from ...warehouse.settings.descriptions import describe_studies
    from ...warehouse.settings.document import read_settings

    settings = read_settings(home)
    alike: dict[str, list[tuple[str, str]]] = {}
    for symbol in symbols:
        text = describe_studies(home, symbol, settings)
        alike.setdefault(text.replace(f" {symbol}.", "").replace(f" {symbol}:", ""), []).append((symbol, text))
    for found in alike.values():
        if len(symbols) > 1:
            _say(f"For {first_few([symbol for symbol, _ in found])}:")
        _say(found[0][1])


def unload(
    file: Annotated[str, typer.Argument(help="The file, or its source in the loaded_files table.")],
    symbol: Annotated[Text, typer.Option(help="Take it out for this symbol only.")] = None,
    home: HomeOption = None,
) -> None:
    """Take a loaded file back out, restoring any rows that it overrode."""
    from ...warehouse.loading import unload_file
    from ...warehouse.storage.catalog import publish

    folder = Home.find(home)
    removed = unload_file(folder, file, symbol)
    publish(folder)
    for name, entry in removed:
        _say(f"Unloaded {entry.source}: {entry.rows_read:,} {entry.kind} of {name}.")
    _say("Results that depended on it are gone. Run `tailhouse run` to make them again.")


def _say(text: str) -> None:
    typer.echo(printable(text))
