"""Kill `load` and `run` with SIGKILL at random moments, run again, and compare every table with a clean run's.

    python benchmarks/kills.py --kills 100

Each home starts as the one in format 1 that the tests keep. It is migrated, takes six files one by one and then a
seventh, which makes the load pack them, and is run. A later month follows, which makes the run merge closed files.
"""

import argparse
import random
import shutil
import sqlite3
import subprocess
import tempfile
import time
import zipfile
from collections import Counter
from collections.abc import Callable
from contextlib import closing
from datetime import date
from pathlib import Path

import polars as pl
from measuring import TAILHOUSE, measure

from tailhouse.pipelines.cli.simulation import simulated_bars
from tailhouse.warehouse import connect
from tailhouse.warehouse.storage.migrations import format_of
from tailhouse.warehouse.storage.tables import tables

_OLD_HOME = Path(__file__).parents[1] / "tests" / "warehouse" / "storage" / "home-format-1.zip"
_STUDY = (
    '\n[studies.killed]\nsymbols = ["SIMULATED"]\nfrequency = "15m"\nwindow = 40\nmodels = ["hs", "ar1-garch-t-evt"]\n'
)
# Each moment's name, what it first leaves in the home, and the longest wait after that, in seconds.
Moment = tuple[str, str, float]
MIGRATION: list[Moment] = [("migration", "store/manifest.sqlite-journal", 0.002)] * 3
LOADING: list[Moment] = [("load", "", 1.0), ("load", "store/data/*/*", 0.005), ("publish", ".*.draft", 0.1)]
PACKING: list[Moment] = [
    ("compaction", "store/data/*/_summary-*", 0.01),
    ("compaction", "store/data/*/raw_bars-*", 0.01),
]
RUNNING: list[Moment] = [
    ("SQL", "store/data/*/returns-*", 0.1),
    ("fit", "store/data/*/fits-*", 0.1),
    ("backtests", "store/data/*/backtests-*", 0.1),
    ("Dagster's events", "store/data/*/leaderboard-*", 0.2),
    ("publish", ".*.draft", 0.2),
]
MERGING: list[Moment] = [
    ("compaction", f"store/data/*/{table}-*", 0.003) for table in ("bars", "forecasts", "e_backtest")
]


def contents(home: Path) -> dict[str, list[tuple]]:
    with connect(home) as warehouse:
        names = [name for name in tables() if name != "loaded_files"]
        return {name: warehouse.sql(f"FROM {name} ORDER BY ALL").pl().rows() for name in names}


def killed(command: list[str], home: Path, sign: str, delay: float) -> bool:
    """Kill the command a little after it starts, or makes a file like ``sign``. False if it had finished."""
    before = set(home.glob(sign)) if sign else set()
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while sign and process.poll() is None and not set(home.glob(sign)) - before:
            time.sleep(0.0005)
        time.sleep(delay)
        process.kill()
    if process.returncode > 0:
        raise SystemExit(f"{command} failed after an earlier kill.")
    return process.returncode < 0


def live(home: Path, files: list[Path], attempt: Callable[[list[str], Moment], None]) -> None:
    """One home's story. Each command is attempted at each of its moments, and then left to finish."""

    def do(moments: list[Moment], *words: object) -> None:
        command = [*TAILHOUSE, *map(str, words), "--home", str(home)]
        for moment in moments:
            attempt(command, moment)
        measure(*command)

    zipfile.ZipFile(_OLD_HOME).extractall(home)
    with (home / "tailhouse.toml").open("a") as settings:
        settings.write(_STUDY)
    instrument = "--symbol", "SIMULATED", "--calendar", "XNYS"
    do(MIGRATION, "query", "SELECT 1")
    do(LOADING, "load", *files[:6], *instrument)
    do(PACKING, "load", files[6], *instrument)
    do(RUNNING, "run")
    do([], "load", files[7], *instrument)
    do(MERGING, "run")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--kills", type=int, default=100)
    wanted, chance, kills, homes = parser.parse_args().kills, random.Random(0), Counter[str](), 0
    with tempfile.TemporaryDirectory() as scratch:
        home, files = Path(scratch) / "home", []
        bars = simulated_bars(date(2024, 1, 1), date(2024, 8, 30), 15)
        for (month,), rows in bars.group_by(pl.col("time").dt.month(), maintain_order=True):
            rows.write_csv(file := Path(scratch) / f"{month}.csv")
            files.append(file)

        def attempt(command: list[str], moment: Moment) -> None:
            name, sign, longest = moment
            if name == "migration":
                with closing(sqlite3.connect(home / "store" / "manifest.sqlite")) as manifest:
                    if format_of(manifest) > 1:
                        return
            kills[name] += killed(command, home, sign, chance.uniform(0, longest))

        live(home, files, lambda command, moment: None)
        clean = contents(home)
        while kills.total() < wanted:
            shutil.rmtree(home)
            live(home, files, attempt)
            if contents(home) != clean:
                raise SystemExit(f"The tables differ from the clean run's after these kills: {dict(kills)}")
            homes += 1
    print(f"{kills.total()} kills in {homes} homes {dict(kills)}: every table equalled the clean run's.")


if __name__ == "__main__":
    main()
