"""What can be declared about a vendor's files, and how a file is matched to a declaration."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import polars as pl

from ..columns.vocabulary import key
from ..formats.grid import Grid
from ..formats.unpacking import Source


@dataclass(frozen=True, eq=False)
class Layout:
    """A file has a layout if it has all of ``header``, or no header, and fits the patterns that are given."""

    name: str
    header: str = ""
    row: str = ""
    """A pattern for the first rows' cells, joined by commas."""
    file_name: str = ""
    """A pattern that the file's path must hold."""
    form: str = ""
    """A pattern that the description of its form must hold."""
    columns: str = ""
    """As ``--columns`` takes them, with ``|`` between a column's possible names.

    A name that is no role is a column of text for the expressions below.
    """
    zone: str | None = None
    stamp: str | None = None
    snapshots: bool = False
    """Each row is the price at an instant, so one at midnight ends the day before."""
    clock: str | None = None
    date_order: str | None = None
    decimal: str | None = "point"
    scale: float = 1
    """What prices are multiplied by in the file."""
    scaled_if_whole: bool = False
    """The vendor offers both scaled integers and plain decimals."""
    no_price: float | None = None
    signed: bool = False
    """A minus before a price is a mark, not part of the number."""
    derived: Mapping[str, pl.Expr] = field(default_factory=dict)
    """By role, what to take in place of the column as it is written."""
    rows: Mapping[str, pl.Expr] = field(default_factory=dict)
    """By kind, which rows are of it."""
    irregular: Mapping[str, pl.Expr] = field(default_factory=dict)
    """By kind, which ticks the vendor marks as not regular. Null where the meaning of a code is not known."""
    taq_codes: bool = False
    """Its conditions are TAQ's letters, which cleaning knows."""
    caution: str = ""
    """Shown while no zone has been given."""

    def fits(self, grid: Grid) -> bool:
        """Whether it can be read this way at all, which is enough when the user asks for it."""
        if self.header:
            return set(map(key, self.header.split())) <= {key(cells[0]) for cells in grid.headers if cells}
        return len(self.columns.split(",")) <= grid.sample.width

    def matches(self, grid: Grid, source: Source) -> bool:
        if bool(self.header) != grid.has_header or not self.fits(grid) or not re.search(self.form, grid.form):
            return False
        rows = grid.plain_rows if self.row else []
        if rows and sum(bool(re.fullmatch(self.row, row)) for row in rows) <= 0.8 * len(rows):
            return False
        return not self.file_name or bool(
            re.search(self.file_name, f"{source.path.resolve().as_posix()}/{source.inner_name}", re.IGNORECASE)
        )


NEW_YORK = "America/New_York"
NUMBER = r"-?[\d.]+(?:[eE][+-]?\d+)?"
FOUR_PRICES = ",".join([NUMBER] * 4)
BAR = "time,open,high,low,close,volume"


def any_bit(column: str, base: int, *bits: int) -> pl.Expr:
    mask = sum(1 << bit for bit in bits)
    return (pl.col(column).str.to_integer(base=base, strict=False).fill_null(0) & mask) != 0
