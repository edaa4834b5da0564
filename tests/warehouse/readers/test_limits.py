import gzip
import io
import os
import subprocess
import sys
import zipfile

import openpyxl
import polars as pl
import pytest
from loading_desk import daily_bars

from tailhouse.warehouse.readers import limits

ROW = b"2024-01-22,10.5\n"


def zipped(content):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", content)
    return buffer.getvalue()


def test_line_length(desk):
    assert "line of over" in desk.refusal(b"date,close\n" + ROW * 3000 + b"9" * (limits.LINE_BYTES + 1) + b"\n" + ROW)


def test_columns(desk):
    assert "2,000 columns" in desk.refusal("date" + ",x" * limits.COLUMNS + "\n2024-01-22" + ",1" * limits.COLUMNS)


def test_nesting(desk):
    content = daily_bars().write_csv().encode()
    for pack in (gzip.compress, zipped) * 2:
        content = pack(content)
    assert "layers deep" in desk.refusal(zipped(content))
    assert desk.load(content)[0].rows == 15


def test_symbols(desk, monkeypatch):
    monkeypatch.setattr(limits, "SYMBOLS", 5)
    assert "--symbol" in desk.refusal(daily_bars().with_columns(symbol=pl.format("s{}", "volume")), symbol=None)


def test_a_far_off_cell_in_a_workbook(desk):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["ALL1000000"] = 1
    book.save(buffer := io.BytesIO())
    assert "cells, which is the limit" in desk.refusal(buffer.getvalue())


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"date,close\n", "no rows"),
        (b"<!DOCTYPE html><html>404</html>", "web page"),
        (bytes(range(256)) * 40, "not text"),
        (b"date,close\n" + ROW + b"\0" * 500, "zero bytes"),
        (b"012024012202ACME  R$  0000000001702000000000170300000000016680\n" * 5, "fixed-width"),
        (b"012024012202 ACME   1702   1703\n" * 5, "fixed-width"),
        (b'```json\n[["2024-01-22", 1.5]]\n```', "Markdown fence"),
        (b"SQLite format 3\0" + bytes(100), "SQLite"),
        (b'{"error": "too many requests", "code": 429}', "error message"),
        (b'[{"date": "2024-01-22", "close": 1.5}, {"date": "2024-', "cut short"),
        (b"[" * 100_000 + b"]" * 100_000, "levels deep"),
        (b'{"a":' * 9 + b"1" + b"}" * 9, "levels deep"),
        (b"[" + b"[]," * 5_000_000 + b"[]]", "which is the limit"),
        (b'[["2024-01-22"' + b",1" * limits.COLUMNS + b"]]", "2,000 columns"),
    ],
    ids=range(15),
)
def test_files_that_are_not_data(desk, content, cause):
    assert cause in desk.refusal(content)


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory is Linux's")
def test_bombs_are_refused_under_a_cap_on_memory(desk):
    # Gzip members can be joined, so each of these unpacks to 16 GB.
    bombs = [gzip.compress(filler * (2**24 // len(filler))) * 1000 for filler in (b"7", b"\n", ROW, b"[1,")]
    paths = [
        desk.save(bomb, f"{at}.gz") for at, bomb in enumerate([*bombs, gzip.compress(bombs[2]), zipped(ROW * 2**22)])
    ]
    code = """
import resource, sys
resource.setrlimit(resource.RLIMIT_DATA, (2 << 30, 2 << 30))
from tailhouse.warehouse.errors import TailhouseError
from tailhouse.warehouse.home import Home
from tailhouse.warehouse.loading import LoadOptions, load_files
for path in sys.argv[2:]:
    try:
        load_files(Home.find(sys.argv[1]), [path], LoadOptions(symbol="S"))
    except TailhouseError as error:
        print(error)
"""
    threads = os.environ | {"POLARS_MAX_THREADS": "2", "OMP_NUM_THREADS": "2"}
    done = subprocess.run(
        [sys.executable, "-c", code, desk.home.root, *paths], capture_output=True, text=True, env=threads
    )
    assert done.stdout.count("which is the limit") == len(paths), done.stdout + done.stderr
    assert not desk.home.root.exists()
