import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import duckdb
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from homes import SMALL_STUDY, assert_same_results, edit_settings, load, new_home, query, refresh, results, small_bars

from tailhouse.warehouse import connect
from tailhouse.warehouse.engine.checks import CheckFailed, check_rows
from tailhouse.warehouse.errors import TailhouseError
from tailhouse.warehouse.home import Home
from tailhouse.warehouse.storage import catalog
from tailhouse.warehouse.storage.catalog import publish, write_snapshot
from tailhouse.warehouse.storage.database import open_database
from tailhouse.warehouse.storage.garbage import collect_garbage
from tailhouse.warehouse.storage.parquet import FEW_ROWS
from tailhouse.warehouse.storage.store import Store
from tailhouse.warehouse.storage.tables import layout_text, tables

pytestmark = pytest.mark.xdist_group("catalog")

ODD = "../a'b/[x]*"


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    home = new_home(tmp_path_factory.mktemp("homes") / "it's [a=1] *", SMALL_STUDY)
    load(home, small_bars(), ODD)
    publish(refresh(home))
    return home


@pytest.fixture
def home(original, tmp_path, monkeypatch):
    """A copy, whose tables are all views of their files."""
    monkeypatch.setattr(catalog, "NATIVE_FILES", 0)
    return Home.find(shutil.copytree(original.root, tmp_path / "copy's [b=2]"))


def test_every_table_and_column_has_a_comment(home):
    views = "SELECT view_name, comment FROM duckdb_views() WHERE NOT internal"
    objects = f"(SELECT table_name, comment FROM duckdb_tables() UNION ALL {views})"
    assert dict(query(home, f"FROM {objects}").rows()) == {name: table.description for name, table in tables().items()}
    columns = query(home, "SELECT table_name, column_name, data_type, comment FROM duckdb_columns() WHERE NOT internal")
    assert columns["comment"].str.len_chars().fill_null(0).min() > 0
    declared = {(t.name, c.name, c.type.replace("TZ", " WITH TIME ZONE")) for t in tables().values() for c in t.columns}
    assert set(columns.drop("comment").rows()) == declared


def test_a_catalog_that_is_amended_day_by_day_is_as_a_new_one_and_stops_growing(tmp_path, monkeypatch):
    def seen():
        described = "SELECT table_name, column_name, data_type, comment FROM duckdb_columns() WHERE NOT internal"
        return [query(home, f"{sql} ORDER BY ALL").rows() for sql in (described, "FROM raw_bars", "FROM loaded_files")]

    home, bars, sizes = new_home(tmp_path), small_bars(), []
    load(home, bars[:-20])
    publish(home)
    with monkeypatch.context() as patch:
        patch.setattr(catalog, "_create_all", lambda *given: pytest.fail("The catalog was written from nothing."))
        for day in range(20, 10, -1):
            load(home, bars[-day : 1 - day], name=f"{day}.csv")
            publish(home)
            sizes.append(home.catalog_file.stat().st_size)
    amended = seen()
    home.catalog_file.unlink()
    assert amended == seen()
    assert len(amended[1]) == len(bars) - 10
    assert max(sizes[5:]) <= max(sizes[:5])


def test_the_manifest_has_each_files_true_columns(original):
    store = Store(original)
    for file in (file for file in store.files() if file.step == "load" or file.rows < FEW_ROWS):
        with pa.OSFile(str(store.path(file))) as opened:
            assert file.columns == layout_text(pq.read_schema(opened)), file.table


def test_a_moved_home_with_awkward_names_is_published_again(original, home, tmp_path):
    publish(home)
    moved = Home.find(shutil.move(home.root, tmp_path / "elsewhere"))
    assert_same_results(moved, results(original))
    assert results(moved)["forecasts"]["symbol"][0] == ODD


@pytest.mark.parametrize("harm", [Path.unlink, lambda file: file.write_bytes(b"not a database")])
def test_a_lost_catalog_is_published_again(original, home, harm):
    publish(home)
    harm(home.catalog_file)
    assert_same_results(home, results(original))


@pytest.mark.parametrize("harm", [Path.unlink, lambda file: file.write_bytes(file.read_bytes()[::-1])])
def test_damaged_derived_files_are_rebuilt(original, home, harm):
    store = Store(home)
    for table in ("bars", "returns", "forecasts", "backtests"):
        harm(store.path(store.files(table)[0]))
    publish(refresh(home))
    assert_same_results(home, results(original))


def test_damaged_loaded_data_stop_the_run_and_drop_nothing(home):
    store = Store(home)
    before = store.rows("forecasts")
    store.path(store.files("raw_bars")[0]).unlink()
    with pytest.raises(TailhouseError, match="load it again"):
        refresh(home)
    assert store.rows("forecasts") == before


def test_gc_keeps_superseded_files_until_open_connections_have_had_their_time(home):
    store = Store(home)
    with connect(home) as analyst:
        edit_settings(home, '"hs", ', "")
        refresh(home)
        (leftover := store.new_path("forecasts", ODD)).write_bytes(b"left by a crash")
        os.utime(leftover, (0, 0))
        assert collect_garbage(home, 24) == (1, 15)
        assert analyst.sql("SELECT count(DISTINCT model) FROM forecasts").fetchall() == [(2,)]
        assert query(home, "SELECT count(DISTINCT model) FROM forecasts").item() == 1
    with home.symbol_lock(ODD):
        assert collect_garbage(home, 0)[0] == 0
    assert collect_garbage(home, 0)[0] > 10
    assert set(home.store_folder.rglob("*.parquet")) == set(map(store.path, store.files()))


def test_a_snapshot_stands_alone_and_overwrites_nothing_else(original, home, tmp_path):
    write_snapshot(home, tmp_path / "snapshot.duckdb")
    with pytest.raises(TailhouseError, match="not a DuckDB file"):
        write_snapshot(home, home.settings_file)
    shutil.rmtree(home.root)
    with duckdb.connect(tmp_path / "snapshot.duckdb", read_only=True) as snapshot:
        assert snapshot.sql("SELECT count(*) FROM forecasts").fetchall() == [(results(original)["forecasts"].height,)]
        assert snapshot.sql("FROM duckdb_views() WHERE NOT internal").fetchall() == []


def test_the_warehouse_and_a_snapshot_open_in_duckdb_1_4(original, home, tmp_path):
    old = Path(sys.prefix) / "duckdb-1.4"
    if not old.is_dir():
        pytest.skip("DuckDB 1.4 is not installed; `make test` installs it")
    publish(home)
    write_snapshot(home, tmp_path / "snapshot.duckdb")
    queries = [f"SELECT count(*) FROM {name}" for name in tables()]
    queries += ["SELECT round(kupiec_p(hit, 0.05), 9) FROM forecasts", "SELECT count(*) FROM breaches_on('2024-03-05')"]
    script = (
        "import duckdb, json, sys; c = duckdb.connect(sys.argv[1], read_only=True);"
        "print(json.dumps([duckdb.__version__[:3], [c.sql(q).fetchall()[0][0] for q in sys.argv[2:]]]))"
    )
    expected = ["1.4", [query(original, sql).item() for sql in queries]]
    for file in (home.catalog_file, tmp_path / "snapshot.duckdb"):
        command = [sys.executable, "-c", script, file, *queries]
        assert json.loads(subprocess.check_output(command, env={**os.environ, "PYTHONPATH": str(old)})) == expected


@pytest.mark.parametrize(
    ("check", "spoil"),
    [
        ("grain", lambda rows: pl.concat([rows, rows[:1]])),
        ("not_null", lambda rows: rows.with_columns(pl.col("ret").shift(1))),
        ("finite", lambda rows: rows.with_columns(pl.col("ret") / 0)),
    ],
)
def test_rows_that_break_their_declaration_are_caught(original, check, spoil):
    with pytest.raises(CheckFailed) as error:
        check_rows(open_database(), tables()["returns"], spoil(query(original, "FROM returns")))
    assert error.value.check == check
