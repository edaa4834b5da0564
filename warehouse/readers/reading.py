"""Reading one source from end to end, in bounded memory."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl

from ..errors import TailhouseError
from ..settings.document import Instrument
from . import limits
from .columns.numbers import has_digits
from .columns.recipe import Recipe, find_recipe, shape_of
from .columns.roles import header_roles, names_a_price
from .columns.wide import WideTable, find_wide_table
from .formats.forms import open_grid
from .formats.grid import Grid
from .formats.sources import blaming
from .formats.unpacking import Source
from .load_options import LoadOptions
from .rows.convert import Converted, convert
from .rows.routing import Router
from .rows.symbol_rows import Context, Reading
from .threads import map_ahead
from .times.time_units import are_whole_minutes


@dataclass(frozen=True)
class FileReading:
    readings: list[Reading]
    layout: str
    learnt: dict[str, str]
    """Settings that this file showed, for the symbol's next files."""


def read_source(
    source: Source, options: LoadOptions, context: Callable[[str], Context], scratch: Path
) -> list[FileReading]:
    """One result, or with ``each`` one for every instrument of a wide table."""
    with blaming(source.name):
        grid = open_grid(source, options, scratch)
        wide = find_wide_table(grid, options.symbol)
        if not options.each:
            return [_read(grid, source, options, wide, context, scratch)]
        options = replace(options, each=False)
        if not wide or names_a_price(grid, options.columns):
            symbol = None if _has_several_tickers(grid, source, options, wide, context) else source.stem
            return [_read(grid, source, replace(options, symbol=symbol), wide, context, scratch)]
        if len(wide.members) > limits.SYMBOLS:
            raise TailhouseError(f"it has over {limits.SYMBOLS:,} symbols, which is the limit. Split it.")
        grid, files, empty = grid.split_once(scratch), [], []
        for name, roles in wide.members.items():
            own = [at for found in roles.values() for at in found]
            if not any(has_digits(cells[str(at)]) for cells in grid.scan(own) for at in own):
                empty.append(name)
                continue
            with blaming(name):
                files.append(_read(grid, source, replace(options, symbol=name), wide, context, scratch))
        if not files:
            raise TailhouseError("its columns have no prices. Check that the export finished.")
        if empty:
            files[-1].readings[-1].warnings.append(f"{source.name} has no prices for {', '.join(empty)}.")
        return files


def _has_several_tickers(
    grid: Grid, source: Source, options: LoadOptions, wide: WideTable | None, context: Callable[[str], Context]
) -> bool:
    if grid.has_header and not options.columns and "symbol" not in header_roles(grid, None):
        return False
    columns = find_recipe(grid, source, options, context(source.stem).instrument, wide).columns
    wanted = [columns[role] for role in ("symbol", "suffix") if role in columns]
    seen: set[str] = set()
    for cells in grid.scan(wanted) if "symbol" in columns else ():
        names = pl.concat_str((pl.col(str(at)).cast(pl.String).str.strip_chars() for at in wanted), ignore_nulls=True)
        seen |= {name for name in cells.select(names.unique())[:, 0] if name and name != grid.label(wanted[0])}
        if len(seen) > 1:
            return True
    return False


def _read(
    grid: Grid,
    source: Source,
    options: LoadOptions,
    wide: WideTable | None,
    context: Callable[[str], Context],
    scratch: Path,
) -> FileReading:
    symbol = options.symbol or _first_ticker(grid)
    instrument = (
        context(symbol).instrument if symbol else Instrument(calendar=options.calendar, timezone=options.timezone)
    )
    try:
        recipe = find_recipe(grid, source, options, instrument, wide)
    except TailhouseError as error:
        raise type(error)(f"{error} {grid.doubt}".rstrip()) from None
    if not options.symbol and "symbol" not in recipe.columns:
        raise TailhouseError(
            "it has no column of symbols. Name the instrument with --symbol, or after its file with --each."
        )
    router = Router(recipe, options, context, scratch)
    for converted in _converted(grid, recipe):
        router.route(converted)
    readings = router.finish()
    notes = [*grid.notes, *router.notes()]
    notes += ["decimal commas"] if recipe.decimal == "comma" else []
    notes += [f"prices divided by {recipe.scale:,.0f}"] if recipe.scale != 1 else []
    for reading in readings:
        layout = "" if recipe.layout.name == "generic" else f"; {recipe.layout.name} layout"
        reading.facts = {"form": grid.form + layout, "columns": recipe.describe(grid), **reading.facts}
        reading.facts |= {"notes": "; ".join(notes)} if notes else {}
        reading.warnings += _warn_of_bars(grid, recipe) if reading.kind == "trades" else []
    learnt = {
        "date_order": recipe.timing.order if recipe.timing.order_shown else None,
        "decimal": recipe.decimal if recipe.decimal_shown and not grid.bare_commas else None,
        "columns_for": shape_of(grid) if options.columns else None,
    }
    return FileReading(readings, recipe.layout.name, {name: value for name, value in learnt.items() if value})


def _first_ticker(grid: Grid) -> str | None:
    found = header_roles(grid, None).get("symbol")
    ticker = grid.sample[str(found[0])].cast(pl.String).drop_nulls().first() if found else None
    return str(ticker).strip() if ticker else None


def _warn_of_bars(grid: Grid, recipe: Recipe) -> list[str]:
    steps = recipe.timing.parse(grid.sample)["local"].diff().drop_nulls().abs()
    if len(steps) < 10 or not are_whole_minutes(steps) or (steps == 0).any():
        return []
    name = grid.label(recipe.columns["price"])
    return [
        f"Its rows are whole minutes apart, and were read as trades. If they are bars, give --columns close={name}."
    ]


def _converted(grid: Grid, recipe: Recipe) -> Iterator[Converted]:
    """In the file's order. Other threads parse the next few batches while this one's are written."""
    wanted = sorted({*recipe.timing.columns(), *recipe.columns.values()})
    text = {*recipe.timing.columns(), *(at for role, at in recipe.columns.items() if role not in recipe.numeric())}
    floats = [at for at in wanted if at not in text] if recipe.decimal == "point" else []
    return map_ahead(lambda piece: convert(piece(), recipe), grid.pieces(wanted, floats))
