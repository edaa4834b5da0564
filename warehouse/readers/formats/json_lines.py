"""JSON Lines: one object a line. Values are read as text, so that long stamps keep every digit."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import polars as pl

from ...errors import TailhouseError
from .decoding import blocks, split_lines
from .grid import RAGGED, SAMPLE_ROWS, Batch, Grid, check_width
from .unpacking import Source

_NOT_LINES = "it is JSON, but not one flat object a line. Save it as JSON Lines or as CSV."


def open_json_lines(source: Source, encoding: str) -> Grid:
    names: dict[str, None] = {}
    for block in blocks(source, encoding):  # A key may first appear anywhere, as where trades follow quotes.
        found = (
            _lines(block).str.extract_all(r'"(?:[^"\\]|\\.)*"\s*:').explode().drop_nulls().unique(maintain_order=True)
        )
        check_width(len(found))
        names |= dict.fromkeys(found.str.strip_chars_end(": \t").str.json_path_match("$").drop_nulls())
        check_width(len(names))
    if not (keys := list(names)):
        raise TailhouseError(_NOT_LINES)

    def pieces(wanted: Sequence[int], floats: Sequence[int]) -> Iterator[Callable[[], Batch]]:
        for block in blocks(source, encoding):
            lines = _lines(block)
            if not block.endswith(b"\n") and len(lines) and not lines[-1].endswith("}"):
                raise EOFError("its last line is not a whole object")
            if len(lines):
                yield partial(_parse, lines, {at: keys[at] for at in wanted})

    first = next(
        (lines for block in blocks(source, encoding) if len(lines := _lines(block))), pl.Series(dtype=pl.String)
    )
    sample = _parse(first.head(SAMPLE_ROWS), dict(enumerate(keys))).cells.filter(~pl.col(RAGGED)).drop(RAGGED)
    if sample.is_empty():
        raise TailhouseError(_NOT_LINES)
    return Grid("JSON Lines", [[name] for name in keys], sample, pieces, bare_commas=True)


def _lines(block: bytes) -> pl.Series:
    lines = split_lines(block).str.strip_chars(" \t\r\ufeff")
    return lines.filter(lines != "")


def _parse(lines: pl.Series, wanted: dict[int, str]) -> Batch:
    valid = lines.str.replace_all(r":\s*(NaN|-?Infinity)", ':"${1}"')  # As Python writes them.
    whole = valid.str.starts_with("{") & valid.str.json_path_match("$").is_not_null()
    objects = pl.select(pl.when(whole).then(valid).otherwise(pl.lit("{}"))).to_series()
    schema = dict.fromkeys(wanted.values(), pl.String)
    cells = pl.read_ndjson(objects.str.join("\n").item().encode(), schema=schema)
    cells.columns = [str(at) for at in wanted]
    return Batch(cells.with_columns((~whole).alias(RAGGED)), lambda: lines)
