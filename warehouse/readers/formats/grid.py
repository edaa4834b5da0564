"""A file as columns of cells, whatever its form, and the search for its header among titles and notes."""

import re
import uuid
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache, partial
from pathlib import Path

import polars as pl

from ...errors import TailhouseError
from ...wording import first_few
from .. import limits
from ..columns.vocabulary import is_known, names_time

SAMPLE_ROWS = 2_000
RAGGED = "ragged"
"""A batch's optional column, true for a row that has the wrong number of cells."""

_VALUE = re.compile(
    r"""[\s'"=(+\-−$€£¥]*(?:[A-Z]{1,3}\$?\s?)?[.,]?\d[\d\s.,:/'’TZ+\-_eE]*(?:\s?[^\W\d]{1,3}[\d+\-:]*)?[\s%)"$€£¥]*"""
)
_DATED = re.compile(
    r"\d[-/.]\d\d?[-/.]\d|\d\d?[-. ]*[^\W\d]{3,9}[-., ]*\d\d|[^\W\d]{3}\.? \d\d?(?:\w\w)?,? \d\d|\d{8}|\d ?[年년] ?\d"
)
_ZEROS = bytes.maketrans(b"123456789", b"0" * 9)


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
    doubt: str = ""
    """The likelier cause, should the file be refused."""

    @property
    def has_header(self) -> bool:
        return any(self.headers)

    @cached_property
    def plain_rows(self) -> list[str]:
        """The first rows, joined by commas, without what a spreadsheet or another locale does to a number."""
        cells = (["" if cell is None else str(cell) for cell in row] for row in self.sample.head(50).rows())
        plain = ((re.sub(r"^(\d+)\.0+$", r"\1", cell.replace(",", ".")) for cell in row) for row in cells)
        return [",".join(row).rstrip(",") for row in plain]

    def label(self, column: int) -> str:
        return self.headers[column][0] if self.headers[column] else f"column {column + 1}"

    def labels(self) -> str:
        return first_few([self.label(column)[:30] for column in range(len(self.headers))], 15)

    def scan(self, columns: Sequence[int]) -> Iterator[pl.DataFrame]:
        """The sample, then the whole file, for what the first rows cannot settle."""
        yield self.sample
        for piece in self.pieces(columns, ()):
            yield piece().cells

    def split_once(self, scratch: Path) -> "Grid":
        """The same cells kept by column on disk, so that reading a few of many columns costs only those."""
        files = []
        for piece in self.pieces(range(self.sample.width), ()):
            files.append(scratch / f"{uuid.uuid4().hex}.arrow")
            piece().cells.write_ipc(files[-1])

        def read(file: Path, wanted: Sequence[int]) -> Batch:
            cells = pl.scan_ipc(file, glob=False).select(*map(str, wanted), pl.col(f"^{RAGGED}$")).collect()
            return Batch(cells, typed_batch(cells.drop(RAGGED, strict=False)).text)

        return replace(self, pieces=lambda wanted, floats: (partial(read, file, wanted) for file in files))


def typed_batch(frame: pl.DataFrame) -> Batch:
    return Batch(
        frame, lambda: frame.select(pl.concat_str(pl.all().cast(pl.String).fill_null(""), separator=","))[:, 0]
    )


def check_width(columns: int) -> None:
    if columns > limits.COLUMNS:
        raise TailhouseError(f"it has over {limits.COLUMNS:,} columns, which is the limit. Export fewer.")


def zeroed(text: str) -> str:
    """With every digit a zero. A file's rows then take only a few forms, and each is judged once."""
    return text.encode(errors="replace").translate(_ZEROS).decode()


@lru_cache(maxsize=4096)
def is_value(cell: str) -> bool:
    """Whether the cell looks like a number, a date or a time."""
    return len(cell) < 80 and bool(_VALUE.fullmatch(cell) or _DATED.search(cell))


def is_data(row: Sequence[str]) -> bool:
    return _shape(row) is not None


def _shape(row: Sequence[str]) -> tuple[bool, ...] | None:
    """Which cells are values; None if the row is not data."""
    return _shape_of_zeroed(zeroed("\0".join(row[:60])[:6000]))


@lru_cache(maxsize=1024)
def _shape_of_zeroed(text: str) -> tuple[bool, ...] | None:
    cells = text.split("\0")
    values = [cell for cell in cells if is_value(cell)]
    dated = len(values) == 1 and len(cells) > 1 and _DATED.search(values[0])
    return tuple(map(is_value, cells)) if len(values) >= 2 or dated else None


def find_header(rows: Sequence[Sequence[str]]) -> tuple[list[int], int]:
    """The numbers of the header's rows, the main one first, and of the first row of data."""
    shapes = [_shape(row) for row in rows[:300]]
    # Weighed by their values, so that a title's few dates do not outvote a short table.
    votes = Counter(shape for shape in shapes if shape)
    if not votes:
        raise TailhouseError(
            "it has no rows with a time and a price. Check that it is the right file, and that the export finished."
        )
    usual = max(votes, key=lambda shape: votes[shape] * sum(shape) ** 2)
    body = shapes.index(usual)
    codes = [at for at in range(body) if shapes[at] and _holds_codes(rows[at], rows[body])]
    shapes = [None if at in codes else shape for at, shape in enumerate(shapes)]
    known = [
        sum(map(is_known, row[:60])) if at in codes or sum(map(is_value, row[:60])) < 2 else 0
        for at, row in enumerate(rows[:body])
    ]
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
    over = main > 0 and (main - 1 in words or (not shapes[main - 1] and _spans_groups(rows[main - 1], rows[main])))
    above = [main - 1] if over and len(rows[main - 1]) == len(rows[main]) else []
    return [main, *above, *(at for at in range(main + 1, start) if len(rows[at]) == len(rows[main]))], start


def _holds_codes(row: Sequence[str], data: Sequence[str]) -> bool:
    """Whether a row that looks like data is a header of codes such as 1398 or 7203.T: it has no date over the dates."""
    at = next((at for at, cell in enumerate(data[:3]) if _DATED.search(cell)), None)
    if at is None or len(row) != len(data) or is_value(row[at]):
        return False
    return names_time(row[at]) or not any(re.search(r"\d[.,]\d", cell) for cell in row)


def _spans_groups(row: Sequence[str], main: Sequence[str]) -> bool:
    """Whether each of the row's names stands once over several columns, as a merged cell's does."""
    starts = [at for at, cell in enumerate(row[: len(main)]) if cell and at > 0]
    return len(starts) > 1 and len({main[at] for at in starts}) == 1 and starts[1] - starts[0] > 1


def _spread(row: Sequence[str]) -> list[str]:
    spread = list(row)
    for at in range(1, len(spread)):
        spread[at] = spread[at] or spread[at - 1]
    return spread


def header_cells(rows: Sequence[Sequence[str]], width: int) -> list[list[str]]:
    rows = [_spread(row) if at and _spans_groups(row, rows[0]) else row for at, row in enumerate(rows)]
    return [[row[column] for row in rows if column < len(row) and row[column]] for column in range(width)]
