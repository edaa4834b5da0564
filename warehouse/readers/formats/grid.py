"""A file as columns of cells, whatever its form, and the search for its header among titles and notes."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import polars as pl

from ...errors import TailhouseError
from .. import limits
from ..columns.vocabulary import is_known

SAMPLE_ROWS = 2_000
RAGGED = "ragged"
"""A batch's optional column, true for a row that has the wrong number of cells."""

_VALUE = re.compile(
    r"""[\s'"=(+\-−$€£¥]*(?:[A-Z]{1,3}\$?\s?)?[.,]?\d[\d\s.,:/'’TZ+\-_eE]*(?:\s?[^\W\d]{1,3}[\d+\-:]*)?[\s%)"$€£¥]*"""
)
_DATED = re.compile(r"\d[-/.]\d\d?[-/.]\d|\d\d?[-. ]*[^\W\d]{3,9}[-., ]*\d\d|[^\W\d]{3}\.? \d\d?(?:\w\w)?,? \d\d|\d{8}")


@dataclass(frozen=True)
class Batch:
    cells: pl.DataFrame
    """Columns are named by their position: ``"0"``, ``"1"``… Text, unless the form has types."""
    text: Callable[[], pl.Series]
    """Each row as the file has it. Only called for a batch with rejected rows."""


Pieces = Callable[[Sequence[int], Sequence[int]], Iterator[Callable[[], Batch]]]
"""Given the columns wanted, and those that may be read as plain floats: work for any thread, in the file's order."""


@dataclass(frozen=True)
class Grid:
    form: str
    headers: list[list[str]]
    """Each column's header cells, the main one first; none if the file has no header."""
    sample: pl.DataFrame
    pieces: Pieces
    bare_commas: bool = False
    """Commas part unquoted cells, so no number has a decimal comma."""
    notes: list[str] = field(default_factory=list)

    @property
    def has_header(self) -> bool:
        return any(self.headers)

    def label(self, column: int) -> str:
        return self.headers[column][0] if self.headers[column] else f"column {column + 1}"

    def labels(self) -> str:
        shown = [self.label(column)[:30] for column in range(min(len(self.headers), 15))]
        return ", ".join(shown) + ("…" if len(self.headers) > 15 else "")

    def scan(self, columns: Sequence[int]) -> Iterator[pl.DataFrame]:
        """The sample, then the whole file, for what the first rows cannot settle."""
        yield self.sample
        for piece in self.pieces(columns, ()):
            yield piece().cells


def typed_batch(frame: pl.DataFrame) -> Batch:
    return Batch(
        frame, lambda: frame.select(pl.concat_str(pl.all().cast(pl.String).fill_null(""), separator=","))[:, 0]
    )


def check_width(columns: int) -> None:
    if columns > limits.COLUMNS:
        raise TailhouseError(f"it has over {limits.COLUMNS:,} columns, which is the limit. Export fewer.")


def is_value(cell: str) -> bool:
    """Whether the cell looks like a number, a date or a time."""
    return len(cell) < 80 and bool(_VALUE.fullmatch(cell) or _DATED.search(cell))


def is_data(row: Sequence[str]) -> bool:
    cells = row[:60]
    values = [cell for cell in cells if is_value(cell)]
    return len(values) >= 2 or (len(values) == 1 and len(row) > 1 and bool(_DATED.search(values[0])))


def find_header(rows: Sequence[Sequence[str]]) -> tuple[list[int], int]:
    """The numbers of the header's rows, the main one first, and of the first row of data."""
    shapes = [tuple(map(is_value, row[:60])) if is_data(row) else None for row in rows[:300]]
    # Weighed by their values, so that a title's few dates do not outvote a short table.
    votes = Counter(shape for shape in shapes if shape)
    if not votes:
        raise TailhouseError(
            "it has no rows with a time and a price. Check that it is the right file, and that the export finished."
        )
    usual = max(votes, key=lambda shape: votes[shape] * sum(shape) ** 2)
    body = shapes.index(usual)
    known = [sum(map(is_known, row[:60])) if sum(map(is_value, row[:60])) < 2 else 0 for row in rows[:body]]
    filled = [sum(map(bool, row)) for row in rows[: body + 1]]
    words = [at for at in range(body) if not shapes[at] and filled[at] >= max(2, sum(usual) - 1)]
    if any(known) and (max(known) > 1 or not words or known[words[-1]]):
        main = max(range(body), key=lambda at: (known[at], at))
    elif words:
        main = words[-1]
    else:
        start = body
        while start and shapes[start - 1]:
            start -= 1
        return [], start
    start = next(at for at in range(main + 1, body + 1) if shapes[at])
    above = [main - 1] if main and main - 1 in words and len(rows[main - 1]) == len(rows[main]) else []
    return [main, *above, *(at for at in range(main + 1, start) if len(rows[at]) == len(rows[main]))], start


def header_cells(rows: Sequence[Sequence[str]], width: int) -> list[list[str]]:
    return [[row[column] for row in rows if column < len(row) and row[column]] for column in range(width)]
