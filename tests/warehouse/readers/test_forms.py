"""The same rows, saved in each form, give the same table."""

import bz2
import gzip
import io
import json
import lzma
import re
import struct
import tarfile
import zipfile
from datetime import datetime

import openpyxl
import polars as pl
import pyarrow as pa
import pytest
from loading_desk import Desk, daily_bars, intraday_bars, ticks

from tailhouse.warehouse.readers.formats import decoding

SAMPLES = {
    "daily": (daily_bars(), "bars"),
    "bars": (intraday_bars(), "bars"),
    "trades": (ticks().drop("bid", "ask"), "trades"),
    "quotes": (ticks().drop("price", "size"), "quotes"),
}


def csv(frame, **options):
    return frame.write_csv(**{"datetime_format": "%F %T"} | options)


def written(write):
    buffer = io.BytesIO()
    write(buffer)
    return buffer.getvalue()


def zipped(**members):
    def write(buffer):
        with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in members.items():
                archive.writestr(name.replace("_", "."), content)

    return written(write)


def tarred(content):
    def write(buffer):
        with tarfile.open(fileobj=buffer, mode="w:gz") as archive:
            entry = tarfile.TarInfo("a.csv")
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))

    return written(write)


def workbook(frame, above=(), below=(), sheets=("Prices",)):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name in sheets:
        sheet = book.create_sheet(name)
        for row in (*above, frame.columns, *frame.rows(), *below):
            sheet.append(list(row))
    return written(book.save)


def old_workbook(frame):
    """Excel 97's records, in the smallest compound file that holds them."""

    def record(kind, layout="", *values, text=b""):
        body = struct.pack(f"<{layout}", *values) + text
        return struct.pack("<HH", kind, len(body)) + body

    def cell(row, column, value):
        if isinstance(value, str):
            return record(0x204, "4HB", row, column, 0, len(value), 0, text=value.encode())
        if column == 0:
            value = (datetime.fromisoformat(str(value)) - datetime(1899, 12, 30)).total_seconds() / 86_400
        return record(0x203, "3Hd", row, column, column == 0, value)

    def entry(name, kind, child, start, size):
        return struct.pack(
            "<64sHBB3i36xiQ", name.encode("utf-16-le"), 2 * len(name) + 2, kind, 1, -1, -1, child, start, size
        )

    head = record(0x809, "HH12x", 0x600, 5) + record(0xE0, "HH16x", 0, 0) + record(0xE0, "HH16x", 0, 22)
    book = (
        head
        + record(0x85, "I4B", len(head) + 17, 0, 0, 1, 0, text=b"P")
        + record(0x0A)
        + record(0x809, "HH12x", 0x600, 16)
    )
    for row, values in enumerate([frame.columns, *frame.rows()]):
        book += b"".join(cell(row, column, value) for column, value in enumerate(values))
    book = (book + record(0x0A)).ljust(32 * 512, b"\0")
    header = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + struct.pack(
        "<16x5H10x9i", 62, 3, 0xFFFE, 9, 6, 1, 1, 0, 4096, -2, 0, -2, 0, 0
    )
    sectors = struct.pack("<34i", -3, -2, *range(3, 34), -2)
    entries = entry("Root Entry", 5, 1, -2, 0) + entry("Workbook", 2, -1, 2, len(book))
    return header.ljust(512, b"\xff") + sectors.ljust(512, b"\xff") + entries.ljust(512, b"\0") + book


def spelt(frame, spell):
    numbers = [name for name, kind in frame.schema.items() if kind.is_numeric()]
    return frame.with_columns(pl.Series(name, [spell(value) for value in frame[name]]) for name in numbers)


def european(value):
    return f"{value:,.2f}".translate(str.maketrans(",.", ".,"))


def dated(frame, day, clock="%T", **options):
    return csv(frame, date_format=day, datetime_format=f"{day} {clock}", **options)


FORMS = {
    "tabs": lambda f: csv(f, separator="\t"),
    "bars": lambda f: csv(f, separator="|"),
    "spaces": lambda f: csv(f).replace(",", " "),
    "padded spaces": lambda f: csv(f).replace(",", "    "),
    "spaces and decimal commas": lambda f: csv(f).replace(",", " ").replace(".", ","),
    "quoted": lambda f: csv(f, quote_style="always").replace('","', '", "'),
    "windows": lambda f: csv(f, line_terminator="\r\n", include_bom=True),
    "old mac": lambda f: csv(f, line_terminator="\r"),
    "no last line feed": lambda f: csv(f).strip(),
    "utf-16": lambda f: csv(f).encode("utf-16"),
    "utf-16 unmarked": lambda f: csv(f).encode("utf-16-be"),
    "euros in a code page": lambda f: csv(spelt(f, lambda v: european(v) + " €"), separator=";").encode("cp1252"),
    "dollars": lambda f: csv(spelt(f, "${:,.2f}".format)),
    "swiss": lambda f: csv(spelt(f, lambda v: f"{v:,.2f}".replace(",", "'")), separator=";"),
    "upper case": lambda f: csv(f).upper(),
    "no header": lambda f: csv(f, include_header=False),
    "row numbers": lambda f: csv(f.with_row_index("")),
    "title and footer": lambda f: f"Prices\nFrom,2024-01-22\n\n{csv(f)}\n,,,\nSource: us, 2024\n",
    "units row": lambda f: csv(f).replace("\n", "\n" + ",".join(["USD"] * f.width) + "\n", 1),
    "blank rows": lambda f: csv(f).replace("\n", "\n\n"),
    "trailing delimiter": lambda f: csv(f).replace("\n", ",\n"),
    "wrapped note": lambda f: csv(f.with_columns(note=pl.lit("two\nlines"))),
    "newest first": lambda f: csv(f.reverse()),
    "day first": lambda f: dated(f, "%d/%m/%Y"),
    "month first": lambda f: dated(f, "%-m/%-d/%Y", "%-I:%M:%S %p"),
    "month names": lambda f: dated(f, "%a, %b %-d, %Y", separator=";"),
    "compact": lambda f: dated(f, "%Y%m%d", "%H%M%S").replace(" ", ""),
    "day after year, in kanji": lambda f: dated(f, "%Y年%-m月%-d日"),
    "wide digits": lambda f: csv(f).translate(str.maketrans("0123456789", "０１２３４５６７８９")),
    "an era of Japan": lambda f: dated(f, "令和6年%-m月%-d日", "%-H時%M分%S秒"),
    "korean afternoons": lambda f: dated(f, "%F", "%p %-I:%M:%S").replace("AM", "오전").replace("PM", "오후"),
    "years of Taiwan": lambda f: dated(f, "113/%m/%d"),
    "a D before the clock": lambda f: csv(f, datetime_format="%FD%T%.9f"),
    "json lines": lambda f: f.write_ndjson(),
    "json objects": lambda f: f.write_json(),
    "json arrays": lambda f: json.dumps(f.rows(), default=str),
    "json under a key": lambda f: json.dumps({"status": 0, "data": {"rows": f.to_dicts()}}, default=str, indent=1),
    "json with names": lambda f: json.dumps({"history": {"columns": f.columns, "data": f.rows()}}, default=str),
    "json columns": lambda f: json.dumps({"s": "ok", "result": [f.to_dict(as_series=False)]}, default=str),
    "xls": old_workbook,
    "parquet": lambda f: written(f.write_parquet),
    "arrow": lambda f: written(f.write_ipc),
    "arrow stream": lambda f: written(f.write_ipc_stream),
    "xlsx": lambda f: workbook(f, above=[["Prices"], []], below=[[], ["Source: us"]]),
    "gzip": lambda f: gzip.compress(csv(f).encode()),
    "zstd": lambda f: pa.compress(csv(f).encode(), "zstd", asbytes=True),
    "bzip2": lambda f: bz2.compress(csv(f).encode()),
    "xz": lambda f: lzma.compress(csv(f).encode()),
    "tar": lambda f: tarred(csv(f).encode()),
    "nested zip": lambda f: zipped(a_zip=zipped(b_parquet=written(f.write_parquet)), README_md="Prices"),
}
PACKINGS = ["gzip", "zstd", "bzip2", "xz", "tar", "nested zip"]


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    found = {}
    for name, (frame, kind) in SAMPLES.items():
        desk = Desk(tmp_path_factory.mktemp(name))
        desk.load(frame, calendar="24/5")
        found[name] = desk.rows(kind)
    return found


@pytest.mark.parametrize("sample", SAMPLES)
def test_a_plain_file_gives_its_own_values(plain, sample):
    frame, _ = SAMPLES[sample]
    assert plain[sample].select(frame.columns[1:]).equals(frame[:, 1:].cast(pl.Float64))


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_table(desk, plain, form):
    for sample in ["trades"] if form in PACKINGS else SAMPLES:
        frame, kind = SAMPLES[sample]
        desk.load(FORMS[form](frame), "data", symbol=sample, calendar="24/5")
        assert desk.table(f"raw_{kind}", sample).drop("source", "symbol").equals(plain[sample].drop("symbol")), sample


@pytest.mark.parametrize("form", ["windows", "utf-16", "title and footer", "newest first", "json lines"])
def test_where_blocks_are_cut_changes_nothing(desk, plain, form, monkeypatch):
    monkeypatch.setattr(decoding, "BLOCK_BYTES", 211)
    desk.load(FORMS[form](SAMPLES["trades"][0]), calendar="24/5")
    assert desk.rows("trades").equals(plain["trades"])


@pytest.mark.parametrize(
    ("header", "encoding"),
    [
        ("Datum;Eröffnung;Hoch;Tief;Schlusskurs;Volumen", "cp1252"),
        ("Date;Ouverture;Plus haut;Plus bas;Clôture;Volume", "mac-roman"),
        ("Fecha;Apertura;Máximo;Mínimo;Cierre;Volumen", "cp850"),
        ("Data;Otwarcie;Najwyższy;Najniższy;Zamknięcie;Wolumen", "cp1250"),
        ("Дата;Откр.;Макс.;Мин.;Цена;Объём", "cp1251"),
        ("Index;IBM.Open;IBM.High;IBM.Low;IBM.Close;IBM.Volume", "utf-8"),
        ("date;1. open;2. high;3. low;4. close (USD);5. volume", "utf-8"),
    ],
)
def test_headers_are_understood_in_other_languages_and_habits(desk, plain, header, encoding):
    # Out of the usual order, so that the values alone cannot settle it.
    order = [0, 4, 3, 1, 2, 5]
    frame = daily_bars().rename(dict(zip(daily_bars().columns, header.split(";"), strict=True)))[:, order]
    desk.load(csv(frame, separator=";").encode(encoding))
    assert desk.rows("bars").equals(plain["daily"])


def test_folders_patterns_and_archives_of_several_files(desk, other, plain):
    first, second = (csv(part) for part in daily_bars().iter_slices(8))
    for name, content in {"in/a [1]'*.csv": first, "in/deep/b.csv": second, "in/README.md": "Prices"}.items():
        desk.save(content, name)
    reports = desk.load([desk.folder / "in"])
    assert desk.rows("bars").equals(plain["daily"])
    assert "README.md" in reports[-1].warnings[-1]
    assert [report.source for report in desk.load([desk.folder / "in/**/*.csv"])] == ["a [1]'*.csv", "b.csv"]
    assert len(desk.load([desk.folder / "in/a [1]'*.csv"])) == 1
    other.load(zipped(a_csv=first, b_csv=second), "both.zip")
    assert other.rows("bars").equals(plain["daily"])
    assert set(other.table("raw_bars")["source"]) == {"both.zip/a.csv", "both.zip/b.csv"}


def test_a_workbook_keeps_every_digit_among_error_cells(desk):
    frame = daily_bars().select("date", close=pl.col("close") / 7e6)
    book = openpyxl.load_workbook(io.BytesIO(workbook(frame)))
    book.active["B3"] = "#N/A N/A"
    desk.load(written(book.save), "a.xlsx")
    assert desk.rows("bars")["close"].to_list() == pytest.approx([frame["close"][0], *frame["close"][2:]], rel=1e-14)


def test_a_workbook_with_two_sheets_of_data_needs_a_choice(desk):
    content = workbook(daily_bars(), sheets=("A", "B"))
    assert "--sheet" in desk.refusal(content)
    assert desk.load(content, sheet="B")[0].rows == 15


@pytest.mark.parametrize("form", [*PACKINGS, "parquet", "arrow", "xlsx", "json lines"])
def test_a_file_that_is_cut_short_loads_nothing(desk, form):
    content = FORMS[form](daily_bars(300))
    assert re.search("cut short", desk.refusal(content[: len(content) * 2 // 3 + 1]))


@pytest.mark.parametrize("lost", [1, 4, 12])
def test_text_that_is_cut_in_its_last_line_loads_nothing(desk, lost):
    text = csv(daily_bars().drop("volume"), float_precision=2).strip()
    assert "cut short" in desk.refusal(text[:-lost])
