"""Each fault ends in the tables of one clean run."""

import random
import resource
import subprocess
import threading
import time
from datetime import date

import polars as pl
import pytest
from homes import COMMAND, assert_same_results, edit_settings, load, query, refresh, small_bars, tailhouse

from tailhouse.pipelines.running import Request, run_and_report
from tailhouse.warehouse import connect
from tailhouse.warehouse.storage.catalog import publish
from tailhouse.warehouse.storage.garbage import collect_garbage
from tailhouse.warehouse.storage.store import Store

pytestmark = pytest.mark.slow
DAY = pl.col("time").dt.date()


def start(home, *arguments):
    command = [*COMMAND, *map(str, arguments), "--home", str(home.root)]
    return subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)


def load_arguments(folder, rows):
    rows.write_csv(file := folder / f"{rows.height}.csv")
    return "load", file, "--symbol", "X", "--calendar", "XNYS"


def test_data_loaded_day_by_day(fresh, clean):
    bars = small_bars().filter(date(2024, 3, 28) > DAY)
    load(fresh, bars)
    for (day,), rows in small_bars()[bars.height :].group_by(DAY, maintain_order=True):
        load(fresh, rows, name=f"{day}.csv")
        refresh(fresh, "fits")
    run_and_report(fresh, Request())
    assert_same_results(fresh, clean)


def test_data_loaded_out_of_order_and_overlapping(fresh, clean):
    load(fresh, small_bars()[600:])
    for start, stop in [(0, 205), (200, 640)]:
        refresh(fresh)
        load(fresh, small_bars()[start:stop], name=f"{start}.csv")
    run_and_report(fresh, Request())
    assert_same_results(fresh, clean)


def test_kills_during_load_fit_and_publish(fresh, clean, tmp_path):
    chance, arguments = random.Random(0), load_arguments(tmp_path, small_bars())
    with start(fresh, *arguments) as loading:
        while loading.poll() is None and not any(fresh.store_folder.rglob("*.parquet")):
            time.sleep(0.002)
        loading.kill()
    tailhouse(fresh, *arguments)
    for step in ("X: bars", "X: fits", "X: leaderboard"):
        with start(fresh, "run", "--verbose") as running:
            assert any(line.strip() == step for line in running.stderr)
            while step == "X: leaderboard" and running.poll() is None and not any(fresh.root.glob(".*.draft")):
                time.sleep(0.002)
            time.sleep(chance.uniform(0, 0.03))
            running.kill()
    tailhouse(fresh, "run")
    assert_same_results(fresh, clean)


def test_two_runs_and_a_load_at_once_under_an_analyst_and_gc(fresh, clean, tmp_path):
    load(fresh, small_bars()[:650])
    publish(refresh(fresh))
    seen, errors, stop = set(), [], threading.Event()

    def watch():
        while not stop.wait(0.3):
            try:
                with connect(fresh) as warehouse:
                    collect_garbage(fresh, 0.05)
                    seen.update(warehouse.sql("SELECT count(*) FROM forecasts GROUP BY model").fetchall())
            except Exception as error:
                errors.append(error)

    edit_settings(fresh, "window = 20", "window = 20\nposition = 5")
    watcher = threading.Thread(target=watch)
    watcher.start()
    processes = [start(fresh, "run"), start(fresh, "run"), start(fresh, *load_arguments(tmp_path, small_bars()))]
    ended = [(process.communicate()[1], process.returncode) for process in processes]
    edit_settings(fresh, "\nposition = 5", "")
    run_and_report(fresh, Request())
    stop.set()
    watcher.join()
    assert [code for _, code in ended] == [0, 0, 0], ended
    assert errors == []
    assert seen and seen <= {((650 - 260) * 4,), (clean["forecasts"].height // 2,)}
    assert_same_results(fresh, clean)


def test_a_disk_that_takes_no_more_leaves_the_last_good_state(fresh, clean):
    load(fresh, small_bars()[:650])
    publish(refresh(fresh))
    before = query(fresh, "FROM leaderboard")
    load(fresh, small_bars(), name="more.csv")
    for room in (20_000, 300_000):
        limit = lambda room=room: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))  # noqa: E731
        done = tailhouse(fresh, "run", check=False, preexec_fn=limit)
        assert done.returncode == 1 and "disk" in done.stderr
        with connect(fresh) as warehouse:
            assert warehouse.sql("FROM leaderboard").pl().equals(before)
    run_and_report(fresh, Request())
    assert_same_results(fresh, clean)


def test_one_symbol_fails_and_the_others_finish(fresh, clean):
    """The failure comes in the middle of a run that the symbols share."""
    for symbol in ("A", "X"):
        load(fresh, small_bars(), symbol)
    edit_settings(fresh, "[instruments.A]", "[instruments.A]\nsplits = { 2024-02-01 = 5e-324 }")
    edit_settings(
        fresh, "[studies.small]", '[studies.d]\nfrequency = "1d"\nsymbols = ["A"]\nwindow = 30\n[studies.small]'
    )
    done = tailhouse(fresh, "run", check=False)
    assert done.returncode == 1 and "Error: A: " in done.stderr and "finite" in done.stderr
    assert query(fresh, "FROM leaderboard ORDER BY ALL").equals(clean["leaderboard"])
    assert {symbol for symbol, _ in Store(fresh).failures()} == {"A"}


def test_every_file_but_the_loaded_data_can_be_lost(copy, clean):
    store = Store(copy)
    for file in store.files():
        if file.step != "load" or file.table == "_summary":
            store.path(file).write_bytes(b"")
    copy.catalog_file.unlink()
    run_and_report(copy, Request())
    assert store.damaged(store.files(), thorough=True) == []
    assert_same_results(copy, clean)
