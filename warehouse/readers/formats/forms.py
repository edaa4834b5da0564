"""Telling a file's form from its first bytes, whatever its name says."""

import re
from pathlib import Path

from ...errors import TailhouseError
from ..load_options import LoadOptions
from .columnar import open_arrow, open_parquet
from .decoding import find_encoding
from .delimited import open_delimited
from .grid import Grid
from .json_document import open_json
from .json_lines import open_json_lines
from .unpacking import Source
from .workbook import WORKBOOK_STARTS, open_workbook

_UNREAD = {
    b"DBN": "in Databento's binary encoding. Export it as CSV or Parquet",
    b"%PDF": "a PDF document. Export the data as CSV",
    b"7z\xbc\xaf": "a 7-Zip archive. Unpack it first",
    b"Rar!": "a RAR archive. Unpack it first",
    b"SQLite format": "an SQLite database. Export the table as CSV",
    b"\x89HDF": "an HDF5 file. Export the table as CSV or Parquet",
    b"\x80\x04\x95": "a Python pickle. Save the frame as Parquet",
    b"\x80\x05\x95": "a Python pickle. Save the frame as Parquet",
    b"X\n\0\0\0": "an R data file. Export the table as CSV",
    b"RDX3\n": "an R data file. Export the table as CSV",
    b"<stata_dta>": "a Stata file. Export the table as CSV",
    b"MATLAB 5.0": "a MATLAB file. Export the table as CSV",
    b"Obj\x01": "an Avro file. Export it as CSV or Parquet",
    b"SCID": "in Sierra Chart's binary form. Export it as text",
    b"version https://git-lfs": "a Git LFS pointer. Fetch the data with `git lfs pull`",
}


def open_grid(source: Source, options: LoadOptions, scratch: Path) -> Grid:
    head = source.head(1 << 18)
    for magic, what in _UNREAD.items():
        if head.startswith(magic):
            raise TailhouseError(f"it is {what}.")
    if head.startswith(b"PAR1"):
        return open_parquet(source.on_disk(scratch))
    if head.startswith((b"ARROW1", b"\xff\xff\xff\xff")):
        return open_arrow(source.on_disk(scratch), stream=not head.startswith(b"ARROW1"))
    if head.startswith(WORKBOOK_STARTS):
        return open_workbook(source.on_disk(scratch), options.sheet, options.symbol)
    encoding = find_encoding(head)
    start = head[:4000].decode(encoding, "replace").lstrip("\ufeff \t\r\n").lower()
    if start.startswith(("<!doctype", "<html", "<?xml")):
        raise TailhouseError("it is a web page or XML, as a failed download often is. Download the data again as CSV.")
    if re.match(r"\[\s*(?:[{\[\]]|$)", start):
        return open_json(source, encoding, options)
    if re.match(r'\["?\d.*\]\s*\n\[', start):
        raise TailhouseError("it has a JSON array on each line. Remove the brackets, and it is CSV.")
    if re.match(r"(?:```|//|/\*).*\n\s*(?:\{|\[\s*[{\[])", start):
        raise TailhouseError("it is JSON after a comment or inside a Markdown fence. Remove those lines.")
    if not start.startswith("{"):
        return open_delimited(source, encoding)
    if _has_an_object_a_line(head.decode(encoding, "replace")):
        return open_json_lines(source, encoding)
    return open_json(source, encoding, options)


def _has_an_object_a_line(head: str) -> bool:
    lines = [line for line in (line.strip("\ufeff \t") for line in head.splitlines()[:50]) if line]
    whole = [line.startswith("{") and line.endswith("}") for line in lines]
    return len(lines) > 1 and (whole[0] or sum(whole) > max(1, len(lines) / 2))
