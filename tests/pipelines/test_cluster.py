import os
import subprocess
import sys
from contextlib import ExitStack
from datetime import date
from functools import partial

import pytest
from homes import SMALL_STUDY, assert_same_results, load, small_bars, stored, tailhouse

from tailhouse.pipelines.running import Request, run_and_report
from tailhouse.pipelines.terminal.progress import Progress
from tailhouse.warehouse.engine import workers
from tailhouse.warehouse.errors import TailhouseError
from tailhouse.warehouse.storage.store import Store

pytestmark = pytest.mark.slow


@pytest.fixture
def cluster(port, tmp_path):
    """A scheduler's address, and its two workers."""
    distributed = pytest.importorskip("distributed")
    address, local = (
        f"tcp://127.0.0.1:{port}",
        ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
    )
    with ExitStack() as stack:
        processes = []
        for arguments in (
            ["scheduler", "--port", str(port)],
            *[["worker", address, "--no-nanny", "--nthreads", "1"]] * 2,
        ):
            command = [sys.executable, "-m", "dask", *arguments, *local]
            processes.append(stack.enter_context(subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL)))
            stack.callback(processes[-1].kill)
        with distributed.Client(address, timeout=90) as client:
            client.wait_for_workers(2, timeout=90)
        yield address, processes[1:]


def test_workers_of_another_version_are_refused_at_the_start_and_when_they_join(cluster, monkeypatch):
    address, _ = cluster
    with workers.Workers(address) as early:
        assert list(early.fan_out([partial(pow, 2, 3)], 0)) == [8]
        monkeypatch.setattr(workers, "installed_version", lambda: "0.0.1")
        with pytest.raises(TailhouseError, match="another version"):
            list(early.fan_out([partial(pow, 2, 3)], 0))
    with pytest.raises(TailhouseError, match=r"tcp://127.0.0.1.*another version"), workers.Workers(address) as late:
        late.connect()


def test_a_cluster_gives_the_same_rows_though_a_worker_is_killed(fresh, clean, cluster, monkeypatch):
    address, (victim, _) = cluster
    monkeypatch.setattr(Progress, "tasks", lambda progress, done, total: done and victim.kill())
    load(fresh, small_bars())
    run_and_report(fresh, Request(scheduler=address))
    assert victim.poll() is not None
    assert_same_results(fresh, clean)


def test_local_processes_give_the_same_rows(fresh, clean, monkeypatch):
    monkeypatch.setattr(workers, "POOL_START_SECONDS", 0)
    fresh.settings_file.write_text("workers = 2\n" + fresh.settings_file.read_text())
    load(fresh, small_bars())
    run_and_report(fresh, Request())
    assert_same_results(fresh, clean)


def test_an_unreachable_scheduler_is_named_before_any_work(fresh, port):
    load(fresh, small_bars())
    done = tailhouse(fresh, "run", "--scheduler", f"tcp://127.0.0.1:{port}", check=False)
    assert done.returncode == 1 and f"{port} cannot be reached" in done.stderr
    assert Store(fresh).rows("bars") == 0


@pytest.mark.parametrize("where", ["local processes", "cluster"])
def test_an_own_model_runs_and_fails_on_workers(fresh, request, monkeypatch, where):
    monkeypatch.setattr(workers, "POOL_START_SECONDS", 0)
    fresh.settings_file.write_text("workers = 2\n" + SMALL_STUDY.replace('"hs"', '"mine", "broken"'))
    fresh.models_folder.mkdir()
    elsewhere = f"import os\nassert os.getpid() != {os.getpid()}\nforecast = lambda returns, levels: ([1, 2], [3, 4])"
    (fresh.models_folder / "mine.py").write_text(elsewhere)
    (fresh.models_folder / "broken.py").write_text("class Odd(Exception): ...\nraise Odd('no')")
    load(fresh, small_bars(last=date(2024, 2, 8)))
    address = request.getfixturevalue("cluster")[0] if where == "cluster" else None
    with pytest.raises(TailhouseError, match=r"^X: models/broken.py, line 2: Odd: no. So [^\n]*$"):
        run_and_report(fresh, Request(scheduler=address))
    assert set(stored(fresh, "leaderboard")["model"]) == {"mine", "zero-ewma-normal"}
