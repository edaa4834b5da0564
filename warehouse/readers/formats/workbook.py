"""Excel workbooks, old and new."""

import logging
import re
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import polars as pl

from ...errors import TailhouseError
from .. import limits
from .grid import SAMPLE_ROWS, Batch, Grid, check_width, find_header, header_cells, is_data, typed_batch

WORKBOOK_STARTS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
"""The first bytes of an .xlsx file and of an .xls one."""


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    """The library's errors become those of any other damaged file."""
    import fastexcel

    logging.getLogger("fastexcel").setLevel(logging.ERROR)  # It remarks on every empty column.
    _check_extent(path)
    if "EncryptedPackage".encode("utf-16-le") in (content := path.read_bytes()):
        raise TailhouseError("it is a password-protected Excel file. Save it without a password.")
    try:
        yield fastexcel.read_excel(content)
    except fastexcel.FastExcelError as error:
        raise OSError(str(error)) from None


def open_workbook(path: Path, sheet: str | None, symbol: str | None) -> Grid:
    with _opened(path) as book:
        name, text = _choose_sheet(book, sheet, symbol)
        header_rows, start = find_header(rows := _rows(text))
        options = {"header_row": None, "skip_rows": start, "schema_sample_rows": None}
        cells = _exact(book, name, text.slice(start), options)

    def pieces(wanted: Sequence[int], floats: Sequence[int]) -> Iterator[Callable[[], Batch]]:
        yield lambda: Batch(cells.select(str(at) for at in wanted), typed_batch(cells).text)

    headers = header_cells([rows[at] for at in header_rows], cells.width)
    return Grid(f"workbook, sheet {name}", headers, cells.head(SAMPLE_ROWS), pieces)


def sheet_cells(path: Path) -> list[list[list[str]]]:
    """Every sheet's rows as text, for a small table that is not one of prices."""
    with _opened(path) as book:
        sheets = [book.load_sheet(name, header_row=None, dtypes="string").to_polars() for name in book.sheet_names]
    # A trailing zero keeps the number 1.234 from being taken for 1,234.
    exact = (sheet.select(pl.all().str.replace(r"^(-?\d+\.\d{3})$", "${1}0").fill_null("")) for sheet in sheets)
    return [[list(row) for row in sheet.rows()] for sheet in exact]


def _rows(text: pl.DataFrame) -> list[list[str]]:
    return [[(cell or "").strip() for cell in row] for row in text.head(300).rows()]


def _choose_sheet(book: Any, wanted: str | None, symbol: str | None) -> tuple[str, pl.DataFrame]:
    if wanted and wanted not in book.sheet_names:
        raise TailhouseError(f"it has no sheet {wanted!r}. Give --sheet one of: {', '.join(book.sheet_names)}.")
    names: list[str] = [name for name in book.sheet_names if name == (wanted or symbol)] or book.sheet_names
    sheets = {name: book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string").to_polars() for name in names}
    counts = {name: sum(map(is_data, _rows(text))) for name, text in sheets.items()}
    full = [name for name, count in counts.items() if count >= min(5, max(counts.values()))]
    if len(full) > 1 and any(counts.values()):
        raise TailhouseError(f"several of its sheets have data: {', '.join(full)}. Choose one with --sheet.")
    return full[0], sheets[full[0]]


def _exact(book: Any, name: str, text: pl.DataFrame, options: dict[str, Any]) -> pl.DataFrame:
    """The cells, with numbers as numbers: as text they are rounded, and 1.234 could be taken for 1,234."""
    typed = book.load_sheet(name, **options).to_polars()
    floats = book.load_sheet(name, dtypes="float", **options).to_polars()
    columns = []
    for at, (as_text, as_typed, as_float) in enumerate(zip(text, typed, floats, strict=True)):
        column = as_typed if as_typed.dtype.is_numeric() else as_text
        if column.dtype == pl.String:  # Numbers among words such as #N/A.
            rounded = as_text.cast(pl.Float64, strict=False) != as_float
            column = as_float.cast(pl.String).zip_with(rounded.fill_null(False), as_text)
            column = column.str.replace(r"^1899-12-3[01] ", "")  # A time of day with no date.
        columns.append(column.alias(str(at)))
    return pl.DataFrame(columns)


def _check_extent(path: Path) -> None:
    """The library holds a sheet as a full rectangle, so one far-off cell would take gigabytes."""
    if not zipfile.is_zipfile(path):
        return  # An xls sheet cannot span as many cells as the limit.
    with zipfile.ZipFile(path) as archive:
        for name in (name for name in archive.namelist() if "worksheets/" in name):
            width, height, tail = 0, 0, b""
            with archive.open(name) as sheet:
                while xml := sheet.read(1 << 22):
                    xml, tail = tail + xml, xml[-40:]
                    for letters in set(re.findall(rb' r="([A-Z]{1,4})\d+"[^>/]*>', xml)):
                        width = max(width, sum(26**at * (letter - 64) for at, letter in enumerate(letters[::-1])))
                    height = max([height, *map(int, set(re.findall(rb' r="[A-Z]+(\d{1,9})"[^>/]*>', xml)))])
                    check_width(width)
                    if width * height > limits.SHEET_CELLS:
                        raise TailhouseError(
                            f"a sheet spans over {limits.SHEET_CELLS:,} cells, which is the limit. Save it as CSV."
                        )
