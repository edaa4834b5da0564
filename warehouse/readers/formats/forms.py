"""Telling a file's form from its first bytes, whatever its name says."""

from pathlib import Path

from ...errors import TailhouseError
from ..load_options import LoadOptions
from .columnar import open_arrow, open_parquet
from .decoding import find_encoding
from .delimited import open_delimited
from .grid import Grid
from .json_lines import open_json_lines
from .unpacking import Source
from .workbook import open_workbook

_UNREAD = {
    b"DBN": "in Databento's binary encoding. Export it as CSV or Parquet",
    b"%PDF": "a PDF document. Export the data as CSV",
    b"7z\xbc\xaf": "a 7-Zip archive. Unpack it first",
    b"Rar!": "a RAR archive. Unpack it first",
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file. Save it as xlsx, without a password",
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
    if head.startswith(b"PK\x03\x04"):
        return open_workbook(source.on_disk(scratch), options.sheet, options.symbol)
    encoding = find_encoding(head)
    start = head[:4000].decode(encoding, "replace").lstrip("\ufeff \t\r\n").lower()
    if start.startswith(("<!doctype", "<html", "<?xml")):
        raise TailhouseError("it is a web page or XML, as a failed download often is. Download the data again as CSV.")
    if start.startswith("[") and start[1:].lstrip().startswith(("{", "[")):
        raise TailhouseError("it is one JSON array. Save it as JSON Lines, one object a line, or as CSV.")
    return open_json_lines(source, encoding) if start.startswith("{") else open_delimited(source, encoding)
