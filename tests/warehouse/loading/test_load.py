import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import polars as pl
import pyarrow.parquet as pq
import pytest
import typer
from loading_desk import daily_bars, intraday_bars, ticks
from typer.testing import CliRunner

from tailhouse.pipelines.cli import load as load_commands
from tailhouse.warehouse.readers.formats import decoding
from tailhouse.warehouse.settings.document import read_settings
from tailhouse.warehouse.storage.catalog import connect
from tailhouse.warehouse.storage.store import Store
from tailhouse.warehouse.storage.tables import tables


def two_symbols():
    return pl.concat(
        daily_bars().with_columns(pl.col("volume") + at, ticker=pl.lit(name)) for at, name in enumerate("AB")
    )


def test_parts_have_exactly_the_declared_columns(desk):
    desk.load([desk.save(ticks(), "a"), desk.save(intraday_bars().write_csv() + "x,1,1,1,1,1\n", "b")], calendar="24/5")
    store = Store(desk.home)
    published = [part for part in store.parts() if not part.table.startswith("_")]
    assert {part.table for part in published} >= {"raw_bars", "raw_trades", "raw_quotes", "rejected_rows"}
    for part in published:
        assert pq.read_schema(store.path(part)).equals(tables()[part.table].schema)


def test_one_bad_file_stops_them_all(desk):
    files = [desk.save(daily_bars(), "a.csv"), desk.save("nonsense", "b.csv")]
    assert desk.refusal(files).startswith("b.csv: ")
    assert not desk.home.root.exists()
    desk.load(daily_bars(3), symbol="T")
    desk.refusal(files, calendar="24/7")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"calendar": "XNSY"}, "Unknown calendar"),
        ({"timezone": "Mars"}, "Unknown time zone"),
        ({"calendar": "10:00-18:30"}, "--timezone"),
        ({"stamp": "middle"}, "start or end"),
        ({"columns": "close=Nope"}, "no one column"),
        ({"columns": "shut=close"}, "unknown role"),
        ({"symbol": None}, "--symbol"),
    ],
)
def test_bad_options(desk, options, cause):
    assert cause in desk.refusal(daily_bars(), **options)


def test_a_dry_run_explains_and_warns_but_stores_nothing(desk):
    (report,) = desk.load(intraday_bars(), calendar="09:30-16:00", timezone="UTC", stamp="end", dry_run=True)
    assert "30m, stamped at the end" in report.describe()
    assert "--stamp start" in report.warnings[0]
    assert not desk.home.root.exists()


def test_a_symbol_has_one_bar_length(desk):
    desk.load(intraday_bars(), calendar="24/5")
    assert "another --symbol" in desk.refusal(intraday_bars(minutes=60), "hours.csv")
    assert "1d bars" in desk.refusal(daily_bars(), "days.csv")


def test_the_same_file_with_other_flags_replaces_its_rows(desk, other):
    desk.load(intraday_bars(), calendar="24/5")
    desk.load(intraday_bars(), timezone="Europe/London")
    other.load(intraday_bars(), calendar="24/5", timezone="Europe/London")
    assert desk.table("raw_bars").equals(other.table("raw_bars"))
    desk.load(intraday_bars(), columns="price=close")
    assert (len(desk.rows("bars")), len(desk.rows("trades"))) == (0, 26)


def test_one_files_zone_does_not_move_a_calendar_of_plain_hours(desk):
    desk.load(intraday_bars(), calendar="09:30-16:00", timezone="Europe/Paris")
    desk.load(intraday_bars(3).tail(13), "next.csv", timezone="UTC")
    assert read_settings(desk.home).instrument("S").timezone == "Europe/Paris"
    assert desk.times("bars")[-1] == "2024-01-24 16:00:00"


@pytest.mark.parametrize("symbol", ["EUR/USD", "^GSPC", "BRK.B", "../x", "a'b", '[b]"*'])
def test_a_symbol_is_only_text(desk, symbol):
    desk.load(daily_bars().reverse(), symbol=symbol)
    assert set(desk.rows("bars")["symbol"]) == {symbol} == read_settings(desk.home).instruments.keys()
    assert {path.name for path in desk.folder.iterdir()} == {"home", "prices.csv"}


def test_without_a_symbol_each_of_the_files_own_is_loaded(desk):
    desk.load(two_symbols().sort("date"), symbol=None)
    assert desk.rows("bars").group_by("symbol").agg(pl.col("volume").min()).sort("symbol").rows() == [
        ("A", 10_000),
        ("B", 10_001),
    ]


@pytest.mark.parametrize(("symbol", "volume"), [("A", 10_000), ("b", 10_001)])
def test_a_symbol_picks_its_rows_from_a_file_of_several(desk, symbol, volume, monkeypatch):
    monkeypatch.setattr(decoding, "BLOCK_BYTES", 200)
    assert "(A, B)" in desk.refusal(two_symbols(), symbol="C")
    (report,) = desk.load(two_symbols(), symbol=symbol)
    assert (report.rows, desk.rows("bars")["volume"][0]) == (15, volume)
    assert "15 rows of other symbols" in report.describe()


def test_a_symbol_renames_one_ticker_but_never_mixes_two(desk):
    first, second = two_symbols().partition_by("ticker")
    desk.load(first, "a.csv")
    assert "it holds B" in desk.refusal(second, "b.csv")


def test_loading_a_file_again_restores_its_damaged_copy(desk):
    desk.load(daily_bars())
    store, before = Store(desk.home), desk.rows("bars")
    store.path(store.parts("raw_bars")[0]).write_bytes(b"spoilt")
    assert "Load that file again" in desk.refusal(daily_bars(20), "longer.csv")
    desk.load(daily_bars())
    assert desk.rows("bars").equals(before)


def test_loads_at_the_same_time_into_a_new_home_double_nothing(desk):
    files = [desk.save(daily_bars(30).slice(start, 20), f"{start}.csv") for start in (0, 5, 10)]
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(lambda file: desk.load([file]), files))
    assert desk.rows("bars")["close"].equals(daily_bars(30)["close"])


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
def test_a_load_killed_before_its_commit_leaves_the_old_state(desk):
    desk.load(daily_bars(10), "a.csv")
    before, file = desk.state(), desk.save(daily_bars().with_columns(pl.col("volume") + 1), "b.csv")
    code = """
import os, sys
from tailhouse.warehouse import home, loading
from tailhouse.warehouse.storage import store
assert "dagster" not in sys.modules
store.Store.commit = lambda *_: os.kill(os.getpid(), 9)
loading.load_files(home.Home.find(sys.argv[1]), sys.argv[2:], loading.LoadOptions(symbol="S"))
"""
    assert subprocess.run([sys.executable, "-c", code, desk.home.root, file]).returncode == -signal.SIGKILL
    assert (desk.state(), len(desk.rows("bars"))) == (before, 10)
    desk.load([file])
    assert len(desk.rows("bars")) == 15


def test_the_commands_publish_and_print_plain_text(desk):
    app = typer.Typer()
    app.command()(load_commands.load)
    app.command()(load_commands.unload)
    file, home = str(desk.save(daily_bars(), "[red]x.csv")), ["--home", str(desk.home.root)]

    def count():
        with connect(desk.home) as connection:
            return connection.execute("SELECT count(*) FROM raw_bars").fetchall()[0][0]

    output = CliRunner().invoke(app, ["load", file, "--symbol", "[b]S", *home], catch_exceptions=False).output
    assert "[red]x.csv: bars of [b]S" in output
    assert "tailhouse run" in output
    assert count() == 15
    CliRunner().invoke(app, ["unload", file, *home], catch_exceptions=False)
    assert count() == 0
