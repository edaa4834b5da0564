"""The archive holds a home that the first release wrote from simulated data, and the size of each of its tables."""

import json
import sqlite3
import subprocess
import sys
import zipfile
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest
from homes import SMALL_STUDY, built, load, new_home, query, refresh, small_bars, stored

from tailhouse.assets.graph import graph
from tailhouse.warehouse import connect
from tailhouse.warehouse.errors import TailhouseError
from tailhouse.warehouse.home import Home
from tailhouse.warehouse.loading import unload_file
from tailhouse.warehouse.storage.catalog import publish
from tailhouse.warehouse.storage.migrations import FORMAT_VERSION, format_of
from tailhouse.warehouse.storage.packing import drop_derived
from tailhouse.warehouse.storage.store import Store
from tailhouse.warehouse.storage.tables import Column, tables


@pytest.fixture
def old(tmp_path):
    zipfile.ZipFile(Path(__file__).with_name("home-format-1.zip")).extractall(tmp_path)
    return Home.find(tmp_path)


def assert_whole(home):
    for name, (rows, columns) in json.loads((home.root / "sizes.json").read_text()).items():
        assert query(home, f"SELECT {', '.join(columns)} FROM {name}").height == rows


def format_in(home):
    with closing(sqlite3.connect(home.manifest_file)) as manifest:
        return format_of(manifest)


def test_a_home_stored_in_format_1_opens_whole_and_goes_on_working(old):
    assert_whole(old)
    assert format_in(old) == FORMAT_VERSION
    assert query(old, "SELECT count(last_session), count(*) > 0 FROM diagnostics").row(0) == (0, True)
    assert set(Store(old).notes("partitions").values()) == {"month"}
    early = "SELECT value_at_risk FROM forecasts WHERE session < '2024-01-25' ORDER BY model, target_ts, level, side"
    before, rows = query(old, early).to_series().to_list(), Store(old).rows("forecasts")
    load(old, small_bars(), "SIMULATED_BARS", "later.csv")
    assert query(refresh(old), early).to_series().to_list() == pytest.approx(before)
    assert Store(old).rows("forecasts") > rows > 0
    assert stored(old, "diagnostics")["last_session"].null_count() == 0 and built(old) == set()


def test_a_run_on_a_migrated_home_gives_a_clean_builds_tables(old):
    built_in = [table for table in tables().values() if table.grain]
    refresh(old)
    migrated = [stored(old, table.name).sort(table.grain) for table in built_in]
    for symbol in Store(old).symbols():
        drop_derived(Store(old), symbol)
    refresh(old)
    for table, rows in zip(built_in, migrated, strict=True):
        assert rows.equals(stored(old, table.name).sort(table.grain)), table.name


def test_a_file_loaded_in_format_1_can_be_unloaded(old):
    for source, symbol in query(old, "SELECT DISTINCT source, symbol FROM loaded_files").rows():
        unload_file(old, source, symbol)
    assert Store(old).symbols() == []


def test_a_migration_that_is_killed_leaves_the_old_format_and_the_next_command_makes_it(old):
    script = """
import os, sys
from tailhouse.warehouse.home import Home
from tailhouse.warehouse.storage import migrations, store
step = migrations.MIGRATIONS[0]
migrations.MIGRATIONS[0] = lambda *given: (step(*given), os.kill(os.getpid(), 9))
store.Store(Home.find(sys.argv[1]))
"""
    assert subprocess.run([sys.executable, "-c", script, old.root]).returncode == -9
    assert format_in(old) == 1
    assert_whole(old)


def test_a_newer_format_is_refused(old):
    with closing(sqlite3.connect(old.manifest_file)) as manifest, manifest:
        manifest.execute("UPDATE facts SET value = 99 WHERE name = 'format_version'")
    with pytest.raises(TailhouseError, match=r"format 99.*Upgrade"):
        connect(old)


@pytest.mark.parametrize(("table", "step"), [("forecasts", "fits"), ("returns", "returns"), ("raw_bars", None)])
def test_a_new_column_is_null_in_old_rows_and_makes_its_table_stale(tmp_path, monkeypatch, table, step):
    home = new_home(tmp_path, SMALL_STUDY)
    load(home, small_bars()[:600])
    publish(refresh(home))
    wider = replace(tables()[table], columns=(Column("added", "DOUBLE", False, "New."), *tables()[table].columns))
    monkeypatch.setitem(tables(), table, wider)
    for each in graph().steps:
        monkeypatch.delitem(each.__dict__, "code")
    with connect(home) as warehouse:
        assert warehouse.sql(f"SELECT count(added), count(*) FROM {table}").fetchall() == [(0, Store(home).rows(table))]
    assert {span for name, _, span in built(home) if name == step} == (
        {"2024-01", "2024-02", "2024-03"} if step else set()
    )
    load(home, small_bars(), name="more.csv")
    assert query(refresh(home), f"SELECT max(ts) FROM {'returns' if step else table}").item().day == 12
