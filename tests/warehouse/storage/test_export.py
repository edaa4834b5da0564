import csv
import json

import polars as pl

from tailhouse.warehouse.storage.database import open_database
from tailhouse.warehouse.storage.export import export


def exported(folder, sql, form):
    connection = open_database()
    export(connection, connection.sql(sql), form, folder / "it's [1]")
    return folder / "it's [1]"


def test_text_cannot_become_a_formula_and_numbers_stay_numbers(tmp_path):
    texts = ["=1+1", "+1", "-1", "@SUM(A1)", "\t=1", "\r=1", " =1", "a=1", "BRK.B"]
    values = ", ".join(f"('{text}')" for text in texts)
    file = exported(
        tmp_path, f"""SELECT t AS "=name", -1.5 AS x, '=e'::ENUM('=e') AS e FROM (VALUES {values}) v(t)""", "csv"
    )
    header, *rows = csv.reader(file.open(newline=""))
    assert header == ["'=name", "x", "e"]
    assert rows == [[text if text[0].isalpha() else f"'{text}", "-1.5", "'=e"] for text in texts]


def test_json_is_valid_even_with_nan_or_no_rows(tmp_path):
    assert json.loads(exported(tmp_path, "SELECT 'nan'::DOUBLE AS x, '=1' AS y", "json").read_text()) == [
        {"x": None, "y": "=1"}
    ]
    assert json.loads(exported(tmp_path, "SELECT 1 WHERE false", "json").read_text()) == []


def test_parquet_keeps_text_and_order(tmp_path):
    file = exported(tmp_path, "SELECT '=' || i AS t FROM range(3) AS r(i) ORDER BY i DESC", "parquet")
    assert pl.read_parquet(file, glob=False)["t"].to_list() == ["=2", "=1", "=0"]
