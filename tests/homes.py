"""Building small homes and reading them back."""

import subprocess
import sys
import tempfile
from datetime import date
from pathlib import Path

import polars as pl
from polars.testing import assert_frame_equal

from tailhouse.assets.graph import graph
from tailhouse.pipelines.cli.simulation import simulated_bars
from tailhouse.warehouse import connect
from tailhouse.warehouse.engine.building import Engine, Order
from tailhouse.warehouse.engine.subjects.instrument import open_subject, subject_names
from tailhouse.warehouse.engine.workers import Workers
from tailhouse.warehouse.home import Home
from tailhouse.warehouse.loading import LoadOptions, load_files
from tailhouse.warehouse.settings.document import read_settings
from tailhouse.warehouse.storage.catalog import publish
from tailhouse.warehouse.storage.store import Store
from tailhouse.warehouse.storage.tables import tables

COMMAND = [sys.executable, "-m", "tailhouse.pipelines"]
SMALL_STUDY = """
[studies.small]
frequency = "30m"
window = 20
models = ["hs", "zero-ewma-normal"]
"""


def small_bars(seed=0, last=date(2024, 4, 12)):
    return simulated_bars(date(2024, 1, 1), last, minutes=30, seed=seed)


def new_home(folder, settings=""):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "tailhouse.toml").write_text(settings, "utf-8")
    return Home.find(folder)


def load(home, rows, symbol="X", name="rows.csv", **options):
    """``rows`` is a frame or the text of a file."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / name
        file.write_text(rows if isinstance(rows, str) else rows.write_csv())
        return load_files(home, [file], LoadOptions(symbol=symbol, **{"calendar": "XNYS", **options}))


def edit_settings(home, old, new):
    text = home.settings_file.read_text("utf-8")
    assert old in text
    home.settings_file.write_text(text.replace(old, new), "utf-8")


def refresh(home, *steps, months=None):
    """Run these steps (by default all) and what they read, as the assets do but without Dagster's bookkeeping."""
    built(home, *steps, months=months)
    return home


def built(home, *steps, months=None):
    """The same, giving the units that were built: ``(step, variant, span)``."""
    store, before = Store(home), marks(home)
    with Engine(store, read_settings(home), graph(), Workers(processes=1).fan_out) as engine:
        order = Order(dict.fromkeys(subject_names(store, engine.settings), months and months.__contains__), steps)
        for result in [result for results in engine.build(order) for result in results]:
            if result.error:
                raise result.error
    return {key[1:] for key, mark in marks(home).items() if before.get(key) != mark}


def marks(home):
    store = Store(home)
    found = (own for symbol in _names(home) for own in store.marks(symbol))
    return {(*own[:3], span): mark for own in found for span, mark in own.spans.items() if own.step != "load"}


def _names(home):
    """Of all that has rows, portfolios included."""
    return sorted({*Store(home).symbols(), *(file.symbol for file in Store(home).files("sessions", outline=True))})


def subject(home, name="X"):
    return open_subject(Store(home), read_settings(home), name)


def stored(home, table):
    """A table's rows straight from the store, which saves publishing."""
    frames = [subject(home, name).read(table) for name in _names(home)]
    return pl.concat([pl.DataFrame(schema=tables()[table].polars_schema), *frames])


def query(home, sql):
    publish(home)
    with connect(home) as warehouse:
        return warehouse.sql(sql).pl()


def results(home):
    """Every published table whose rows do not name the files that they were loaded from."""
    with connect(home) as warehouse:
        names = [name for name, table in tables().items() if table.group != "raw"]
        return {name: warehouse.sql(f"FROM {name} ORDER BY ALL").pl() for name in names}


def assert_same_results(home, expected):
    assert expected["leaderboard"].height > 0
    for name, rows in results(home).items():
        try:
            assert_frame_equal(rows, expected[name], check_exact=True)
        except AssertionError as error:
            raise AssertionError(f"{name} differs") from error


def tailhouse(home, *arguments, check=True, **options):
    command = [*COMMAND, *map(str, arguments), "--home", str(home.root)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300, **options)
    assert "Traceback" not in done.stderr, done.stderr
    assert not check or done.returncode == 0, done.stderr
    return done
