from datetime import date

import pytest

from tailhouse.warehouse.books.positions import ALWAYS, read_positions
from tailhouse.warehouse.errors import TailhouseError

HELD = [(date(2024, 1, 31), "0700", "tech", 1_250_000.5, None), (date(2024, 1, 31), "JPM", None, -400_000.0, None)]


def read(folder, text, encoding="utf-8"):
    (folder / "book.csv").write_bytes(text.encode(encoding))
    return read_positions(folder / "book.csv").rows()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        "date,symbol,value,group\n2024-01-31,0700,1250000.5,tech\n2024-01-31,JPM,-400000,\n",
        "Depot\r\n\r\nTicker;Date;Value;Sector\r\n0700;31.01.2024;1.250.000,50;tech\r\nJPM;31.01.2024;-400.000\r\n",
        'As of,Symbol,Value (USD),Desk\n1/31/2024, 0700 ,"$1,250,000.50",tech\n1/31/2024,JPM,"(400,000)"\n,Total,1',
        "date\tsymbol\tvalue\tgroup\tside\n20240131\t0700\t1250000.5\ttech\tLong\n20240131\tJPM\t400000\t\tShort\n",
    ],
)
def test_files_as_people_save_them(tmp_path, text, encoding):
    assert read(tmp_path, text, encoding) == HELD


@pytest.mark.parametrize(
    ("label", "encoding"), [("Santé", "cp1252"), ("Öl", "cp1250"), ("Банки", "utf-16"), ("Sante\u0301", "utf-8")]
)
def test_a_label_is_read_where_its_letters_are_certain(tmp_path, label, encoding):
    [row] = read(tmp_path, f"name,symbol,value,group\nŠkoda €,A,1,{label}\n", encoding)
    assert row[2] == label.replace("e\u0301", "é")


@pytest.mark.parametrize(
    "label",
    [
        "Pojištění".encode("cp1250"),
        "Santé".encode("mac-roman"),
        "Santé".encode("cp850"),
        "Банки".encode("cp1251"),
        "银行".encode("gbk"),
        "Santé ".encode() + "Bänke".encode("cp1252"),
    ],
)
def test_a_label_in_a_code_page_that_must_be_guessed_is_refused(tmp_path, label):
    (tmp_path / "book.csv").write_bytes(b"symbol,value,group\n" + b"A,1,tech\n" * 3 + b"B,2," + label + b"\n")
    with pytest.raises(TailhouseError, match=r"not all in UTF-8.*Save it as"):
        read_positions(tmp_path / "book.csv")


def test_a_workbook(tmp_path):
    from openpyxl import Workbook

    book = Workbook()
    for row in [["My book"], ["Date", "Symbol", "Group", "Value"], *(row[:4] for row in HELD)]:
        book.active.append(row)
    book.save(tmp_path / "book.xlsx")
    assert read_positions(tmp_path / "book.xlsx").rows() == HELD


def test_a_quantity_overrules_the_value_beside_it(tmp_path):
    rows = read(tmp_path, "symbol,quantity,value\nA,10,999\nB,,5\n")
    assert rows == [(ALWAYS, "A", None, None, 10), (ALWAYS, "B", None, 5, None)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no header"),
        ("symbol,value\n", "no positions"),
        ("symbol,value\nA,lots\n", "'A, lots' has no value"),
        ("symbol,value\nA,\n", "has no value"),
        ("symbol,value\n,5\n", "has no symbol"),
        ("symbol,value\nA,1,000,000\n", "more cells than the header"),
        ("symbol;value\nA;1,000\n", "decimals or for thousands"),
        ("date,symbol,value\n01/02/2024,A,5\n", "could be"),
        ("symbol,value,side\nA,-5,long\n", "fits its sign"),
    ],
)
def test_what_is_doubtful_is_refused(tmp_path, text, message):
    with pytest.raises(TailhouseError, match=f"book.csv: .*{message}"):
        read(tmp_path, text)
