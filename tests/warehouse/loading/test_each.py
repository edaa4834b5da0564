"""A book in one command, and the guard against merging it into one symbol."""

import gzip
import subprocess
import sys

import numpy as np
import polars as pl
import pytest
import typer
from loading_desk import daily_bars, intraday_bars, trades, weekdays
from typer.testing import CliRunner

from tailhouse.pipelines.cli import load as load_commands
from tailhouse.warehouse.errors import TailhouseError
from tailhouse.warehouse.loading import LoadOptions
from tailhouse.warehouse.settings.document import read_settings

EACH = {"symbol": None, "each": True}


def stock(seed, count=120, start=100):
    moves = np.random.default_rng(seed).normal(0, 0.015, count)
    return pl.DataFrame({"date": weekdays(count), "close": np.round(start * np.exp(np.cumsum(moves)), 2)})


def closes(desk):
    return {symbol: rows["close"].to_list() for (symbol,), rows in desk.rows("bars").group_by("symbol")}


def test_each_file_is_a_symbol_named_after_it(desk):
    desk.save(stock(1), "book/BRK.B.csv")
    desk.save(gzip.compress(stock(2).write_csv().encode()), "book/000001.SS.CSV.gz")
    desk.save(stock(3).with_columns(ticker=pl.lit("^FTSE")), "book/more/FTSE")
    desk.load([desk.folder / "book"], calendar="24/5", **EACH)
    names = ["BRK.B", "000001.SS", "FTSE"]
    assert closes(desk) == {name: stock(seed)["close"].to_list() for seed, name in enumerate(names, 1)}
    assert {name: own.calendar for name, own in read_settings(desk.home).instruments.items()} == dict.fromkeys(
        names, "24/5"
    )


def test_a_file_of_several_tickers_keeps_their_names(desk):
    desk.load(pl.concat(stock(at).with_columns(ticker=pl.lit(name)) for at, name in enumerate("AB")), **EACH)
    assert closes(desk).keys() == {"A", "B"}


def test_files_that_give_one_name_are_merged_only_if_they_are_one_instrument(desk):
    files = [desk.save(stock(1).head(70), "2023/BA.csv"), desk.save(stock(1).tail(70), "2024/BA.csv")]
    assert "Rename" in desk.refusal([*files, desk.save(stock(2), "uk/BA.csv")], **EACH)
    desk.load(files, **EACH)
    assert closes(desk) == {"BA": stock(1)["close"].to_list()}


def test_each_and_a_symbol_contradict():
    with pytest.raises(TailhouseError, match="--symbol"):
        LoadOptions(symbol="S", each=True)


@pytest.mark.parametrize("bars", [daily_bars(), intraday_bars()], ids=["daily", "intraday"])
def test_one_more_row_loads(desk, bars):
    desk.load(bars.head(-1), "A.csv", calendar="24/5", **EACH)
    desk.load(bars.tail(1), "today/A.csv", **EACH)
    assert closes(desk) == {"A": bars["close"].to_list()}


@pytest.mark.parametrize(
    "pair",
    [
        (stock(1), stock(2)),
        (stock(1), stock(2, start=40).tail(30)),
        (stock(1, 1), stock(2, 1, start=40)),
        (trades(200), trades(200, seed=3).with_columns(pl.col("price") / 3)),
    ],
    ids=["same start", "late start", "one day", "ticks"],
)
def test_different_instruments_under_one_symbol_are_refused(desk, pair):
    files = [desk.save(rows, f"book/{at}.csv") for at, rows in enumerate(pair)]
    assert "--each" in desk.refusal([files[0].parent], calendar="24/7")


@pytest.mark.parametrize(
    "later",
    [
        stock(1).tail(50),
        stock(1).with_columns((pl.col("close") * 0.93).round(2)),
        stock(1).with_columns((pl.col("close") / pl.when(pl.int_range(120) < 90).then(4).otherwise(1)).round(2)),
        stock(1).slice(40, 3).with_columns(pl.col("close") * 10),
        stock(1).with_columns(pl.col("close") * np.random.default_rng(0).normal(1, 0.005, 120)),
    ],
    ids=["overlap", "dividend", "split", "correction", "another vendor"],
)
def test_files_of_one_instrument_load_together(desk, later):
    desk.load([desk.save(stock(1), "a.csv"), desk.save(later, "b.csv")])
    assert len(desk.rows("bars")) == 120
    assert set(later["close"]) <= set(desk.rows("bars")["close"])


def test_a_book_is_reported_in_a_few_lines_with_its_warnings(desk):
    for at in range(14):
        desk.save(stock(at, 8).write_csv() + "2024-02-01,0\n", f"book/S{at:02}.csv")
    desk.save(stock(1, 8).write_csv(separator=";") + "2024-02-01;900.5\n", "book/ZZ.csv")
    app = typer.Typer()
    app.command()(load_commands.load)
    arguments = [str(desk.folder / "book"), "--each", "--home", str(desk.home.root)]
    output = CliRunner().invoke(app, arguments, catch_exceptions=False).output
    assert len(output.splitlines()) < 30
    for text in ("ZZ.csv: bars of ZZ", "15 symbols", "11 more like that, for S03", "Warning: ZZ: The price"):
        assert text in output
    assert output.count("tailhouse run") == 1


def test_a_plain_file_needs_no_heavy_library(desk):
    code = """
import sys
from tailhouse.warehouse import home, loading
loading.load_files(home.Home.find(sys.argv[1]), sys.argv[2:], loading.LoadOptions(each=True))
print(sorted({"pandas", "charset_normalizer", "fastexcel", "duckdb"} & sys.modules.keys()))
"""
    command = [sys.executable, "-c", code, desk.home.root, desk.save(daily_bars().reverse())]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stdout == "[]\n"
