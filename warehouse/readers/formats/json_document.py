"""One JSON document, as APIs return it. Numbers are kept as text, so that long stamps keep every digit."""

import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import Any

import polars as pl

from ...errors import TailhouseError
from .. import limits
from ..columns.vocabulary import PRICE_ROLES, is_known, key, names_time, role_of
from ..load_options import LoadOptions
from .grid import SAMPLE_ROWS, Batch, Grid, check_width, is_data, is_value, typed_batch
from .unpacking import Source

_NAMES = ("columns", "columnnames", "fields", "header", "headers")
"""Keys that hold the names of the columns, beside an array of arrays."""
_NESTED = (list, dict)


@dataclass(frozen=True)
class _Found:
    """Rows, and the keys that lead to them."""

    path: tuple[str, ...]
    names: list[str] | None
    rows: list[Any]
    """Arrays or objects."""


def open_json(source: Source, encoding: str, options: LoadOptions) -> Grid:
    document = _parse(source, encoding)
    tables = [found for found in _tables(document, ()) if any(is_data(_texts(row)) for row in found.rows[:20])]
    found = _choose(tables or _columns(document), options)
    names, cells = _frame(found)

    def pieces(wanted: Sequence[int], floats: Sequence[int]) -> Iterator[Callable[[], Batch]]:
        for rows in cells.iter_slices(100_000):
            yield partial(Batch, rows.select(map(str, wanted)), typed_batch(rows).text)

    form = f"JSON, under {'.'.join(found.path)}" if found.path else "JSON"
    return Grid(form, [[name] if name else [] for name in names], cells.head(SAMPLE_ROWS), pieces, bare_commas=True)


def _parse(source: Source, encoding: str) -> Any:
    data = source.head(limits.JSON_BYTES + 1)
    # An empty array takes three bytes in the file and the memory of several cells.
    if len(data) > limits.JSON_BYTES or data.count(b",") + 4 * sum(map(data.count, b"[{")) > limits.SHEET_CELLS:
        raise TailhouseError(
            f"it is one JSON document of over {limits.JSON_BYTES >> 20} MiB or {limits.SHEET_CELLS:,} values, which is "
            "the limit. Save it as JSON Lines, one object a line, or as CSV."
        )
    too_deep = TailhouseError(
        f"its JSON is nested over {limits.JSON_NESTING} levels deep, which is the limit. Save the rows on their own."
    )
    text = data.decode(encoding, "replace").lstrip("\ufeff")
    try:
        document = json.loads(text, parse_float=str, parse_int=str, parse_constant=str)
    except RecursionError:
        raise too_deep from None
    except json.JSONDecodeError as error:
        raise TailhouseError(
            f"its JSON is cut short or corrupt ({error.msg.lower()}, in line {error.lineno}). Get a fresh copy."
        ) from None
    level = [document]
    for _ in range(limits.JSON_NESTING):
        inner = chain.from_iterable(node.values() if isinstance(node, dict) else node for node in level)
        level = [node for node in inner if isinstance(node, _NESTED)]
    if level:
        raise too_deep
    return document


def _tables(node: Any, path: tuple[str, ...], names: list[str] | None = None) -> Iterator[_Found]:
    """Arrays of rows, and objects whose keys are times, wherever they are."""
    if isinstance(node, list):
        rows = [row for row in node if isinstance(row, _NESTED)]
        if rows and _wraps_a_table(rows[0]):
            yield from (found for row in rows for found in _tables(row, path))
        elif len({type(row) for row in rows}) == 1 and not _holds_columns(rows[0]):
            yield _Found(path, names, rows)
    elif isinstance(node, dict) and node:
        names = next((cells for name, cells in node.items() if key(name) in _NAMES and _are_words(cells)), None)
        if all(map(_is_time, node)):
            timed = [{"time": at} | (row if isinstance(row, dict) else {"price": row}) for at, row in node.items()]
            yield _Found(path, None, timed)
        elif frame := _pandas_frame(node, names):
            yield _Found(path, *frame)
        else:
            yield from (found for name, inner in node.items() for found in _tables(inner, (*path, name), names))


def _holds_columns(row: Any) -> bool:
    return isinstance(row, dict) and any(names_time(name) and isinstance(cell, list) for name, cell in row.items())


def _wraps_a_table(row: Any) -> bool:
    return isinstance(row, dict) and not any(map(names_time, row)) and any(_tables(row, ()))


def _pandas_frame(node: dict[str, Any], names: list[str] | None) -> tuple[list[str], list[Any]] | None:
    """As pandas writes one: each column by its index, or the index apart from the rows."""
    index, rows = node.get("index"), node.get("data")
    if names and isinstance(index, list) and isinstance(rows, list) and all(isinstance(row, list) for row in rows):
        return ["", *names], [[at, *row] for at, row in zip(index, rows, strict=False)]
    if not all(isinstance(cells, dict) and all(map(is_value, cells)) for cells in node.values()):
        return None
    labels = dict.fromkeys(chain.from_iterable(node.values()))
    _check_size(len(node), len(labels))
    if any(isinstance(cell, _NESTED) for cells in node.values() for cell in cells.values()):
        return None
    return ["", *node], [[at, *(cells.get(at) for cells in node.values())] for at in labels]


def _check_size(columns: int, rows: int) -> None:
    check_width(columns)
    if columns * rows > limits.SHEET_CELLS:
        raise TailhouseError(f"its rows span over {limits.SHEET_CELLS:,} cells, which is the limit. Save it as CSV.")


def _is_time(text: str) -> bool:
    return len(text) >= 8 and is_value(text)


def _are_words(cells: Any) -> bool:
    return isinstance(cells, list) and bool(cells) and all(isinstance(cell, str) for cell in cells)


def _columns(document: Any) -> list[_Found]:
    """An array for each column, or else one record."""
    if isinstance(document, dict) and any(
        role_of(name) in PRICE_ROLES and isinstance(cell, str) for name, cell in document.items()
    ):
        return [_Found((), None, [document])] if is_data(_texts(document)) else []
    arrays = [(name, cells) for name, cells in _arrays(document, "") if is_known(name)]
    if len(arrays) < 2 or len({len(cells) for _, cells in arrays}) > 1:
        return []
    return [_Found((), [name for name, _ in arrays], [list(row) for row in zip(*(c for _, c in arrays), strict=True)])]


def _arrays(node: Any, name: str) -> Iterator[tuple[str, list[Any]]]:
    if isinstance(node, dict):
        for inner_name, inner in node.items():
            yield from _arrays(inner, inner_name)
    elif isinstance(node, list) and node and not isinstance(node[0], _NESTED):
        yield name, node
    elif isinstance(node, list):
        for inner in node:
            yield from _arrays(inner, name)


def _choose(tables: list[_Found], options: LoadOptions) -> _Found:
    if not tables:
        raise TailhouseError(
            "it is JSON with no rows that have a time and a price, as an API's error message is. Check its content."
        )
    labels = [found.path[-1] if found.path else "" for found in tables]
    if options.sheet and options.sheet not in labels:
        raise TailhouseError(f"it has no rows under {options.sheet!r}. Give --sheet one of: {', '.join(labels[:20])}.")
    for wanted in (options.sheet, options.symbol, "prices"):
        if labels.count(wanted or "\0") == 1:
            return tables[labels.index(wanted or "")]
    priced = [found for found in tables if _has_price(found)] or tables
    if len(priced) == 1:
        return priced[0]
    if len({found.path[:-1] for found in priced}) == 1 and all(_is_of_a_ticker(found) for found in priced):
        rows = [row | {"symbol": found.path[-1]} for found in priced for row in found.rows]
        return _Found(priced[0].path[:-1], None, rows)
    raise TailhouseError(f"it has several tables, under {', '.join(labels[:20])}. Choose one with --sheet.")


def _has_price(found: _Found) -> bool:
    names = found.names or (_flat(found.rows[0]) if isinstance(found.rows[0], dict) else None)
    return names is None or any(role_of(name) in PRICE_ROLES for name in names)


def _is_of_a_ticker(found: _Found) -> bool:
    return bool(found.path) and found.path[-1].isupper() and isinstance(found.rows[0], dict)


def _flat(row: dict[str, Any]) -> dict[str, Any]:
    """``{"bid": {"c": 1}}`` has a column ``bid.c``."""
    if dict not in map(type, row.values()):
        return row
    flat: dict[str, Any] = {}
    for name, cell in row.items():
        flat |= {f"{name}.{part}": inner for part, inner in cell.items()} if isinstance(cell, dict) else {name: cell}
    return flat


def _text(cell: Any) -> str | None:
    if cell is None or isinstance(cell, str):
        return cell
    return ",".join(str(part) for part in cell) if isinstance(cell, list) else str(cell)


def _texts(row: Any) -> list[str]:
    return [_text(cell) or "" for cell in (_flat(row).values() if isinstance(row, dict) else row)]


def _frame(found: _Found) -> tuple[list[str], pl.DataFrame]:
    rows, names = found.rows, found.names
    if isinstance(rows[0], dict):
        rows = list(map(_flat, rows))
        names = list(dict.fromkeys(chain.from_iterable(rows)))
        columns: Iterator[Any] = ([row.get(name) for row in rows] for name in names)
    else:
        if not names and _are_words(rows[0]) and not is_data(rows[0]):
            names, rows = rows[0], rows[1:]
        if len(widths := set(map(len, [*rows, names or rows[0]]))) > 1:
            raise TailhouseError(f"its rows have from {min(widths)} to {max(widths)} values. Get a fresh copy.")
        names, columns = names or [""] * len(rows[0]), zip(*rows, strict=True)
    _check_size(len(names), len(rows))
    series = (pl.Series(str(at), list(map(_text, cells)), pl.String) for at, cells in enumerate(columns))
    return names, pl.DataFrame(list(series))
