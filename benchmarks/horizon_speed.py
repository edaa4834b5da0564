"""What a horizon costs, in CPU time: paths beside arch's, their error, and whole studies beside one step's.

    python benchmarks/horizon_speed.py [--only paths|studies]

The studies need the files under TAILHOUSE_TEST_DATA.
"""

import argparse
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from arch.data import sp500
from arch.univariate import APARCH, ARX, EGARCH, GARCH, StudentsT
from auto_comparison import DATA

from tailhouse.assets.graph import graph
from tailhouse.risk import fit, roll
from tailhouse.risk.models.volatility import paths
from tailhouse.warehouse.engine.building import Engine, Order
from tailhouse.warehouse.engine.workers import Workers
from tailhouse.warehouse.home import Home
from tailhouse.warehouse.loading import LoadOptions, load_files
from tailhouse.warehouse.settings.document import read_settings
from tailhouse.warehouse.storage.store import Store

WINDOW, ORIGINS = 1000, 100
THEIRS = {"garch": GARCH(), "gjr": GARCH(1, 1, 1), "egarch": EGARCH(1, 1, 1), "aparch": APARCH(1, 1, 1)}
STUDIES = (
    ("books/daily_us/JPM.csv.gz", 'frequency = "1d"\nwindow = 1000\nmin_window = 250', (10, "overnight")),
    ("bars/histdata_spxusd_1m/*", 'frequency = "5m"\nwindow = 250\nmin_window = 20', (12, "close")),
)


def cpu_seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def beside_arch(ret: np.ndarray, variance: str, theirs: GARCH | EGARCH | APARCH, steps: int) -> None:
    """Ours is all of ``roll``, with its one fit and its quantiles. Theirs is the simulation alone."""
    model, named = f"ar1-{variance}-t", fit(ret[:WINDOW], f"ar1-{variance}-t").params
    values = [named[name] for name in ("mu", "ar1", "omega", "alpha", "gamma", "beta", "delta", "nu") if name in named]
    fixed = ARX(ret, lags=1, volatility=theirs, distribution=StudentsT(seed=0), rescale=False).fix(values)
    options = {"horizon": steps, "start": WINDOW, "method": "simulation", "simulations": paths.PATHS, "reindex": False}
    ours = min(cpu_seconds(lambda: roll(ret, model, WINDOW, None, horizon=steps)) for _ in range(3))
    slow = min(cpu_seconds(lambda: fixed.forecast(**options)) for _ in range(2))
    each = 1000 / (ret.size - WINDOW)
    print(f"{model}, {steps} steps: {ours * each:.2f} ms an origin, arch {slow * each:.1f} ms, {slow / ours:.0f} times")


def simulation_error(ret: np.ndarray) -> None:
    """Against the same forecasts from 20 times the paths, whose own error is counted in."""
    usual, found = paths.PATHS, []
    for paths.PATHS in (usual, 20 * usual):
        found.append(roll(ret, "ar1-gjr-t", WINDOW, None, horizon=10))
    paths.PATHS = usual
    for level in (0.05, 0.01):
        for column in ("value_at_risk", "expected_shortfall"):
            few, many = (rows.filter(level=level)[column].to_numpy() for rows in found)
            print(f"{column} at {level:.0%}: bias {np.mean(few / many - 1):+.2%}, error {np.std(few / many):.2%}")


def study_seconds(pattern: str, design: str, horizon: int | str) -> float:
    """Every step from the loaded rows to the leaderboard."""
    with tempfile.TemporaryDirectory() as folder:
        home = Home.find(Path(folder))
        home.settings_file.write_text(f'[studies.a]\n{design}\nhorizon = {horizon!r}\nmodels = ["auto"]', "utf-8")
        load_files(home, sorted(DATA.glob(pattern)), LoadOptions(symbol="X", calendar="XNYS"))
        with Engine(Store(home), read_settings(home), graph(), Workers(processes=1).fan_out) as engine:
            start = time.process_time()
            [[result]] = engine.build(Order({"X": None}))
            seconds = time.process_time() - start
    if result.error or result.failures:
        raise result.error or SystemExit(result.failures[0])
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", choices=("paths", "studies"))
    only = parser.parse_args().only
    if only != "studies":
        ret = 100 * np.diff(np.log(sp500.load()["Adj Close"].to_numpy()))[-WINDOW - ORIGINS :]
        for variance, theirs in THEIRS.items():
            beside_arch(ret, variance, theirs, 10)
        beside_arch(ret[: WINDOW + 20], "gjr", GARCH(1, 1, 1), 78)
        simulation_error(ret)
    for pattern, design, horizons in STUDIES if only != "paths" else ():
        rounds = [{k: study_seconds(pattern, design, k) for k in (1, *horizons)} for _ in range(3)]
        seconds = {k: min(found[k] for found in rounds) for k in rounds[0]}
        print(pattern, "; ".join(f"{k}: {s:.2f} s, {s / seconds[1]:.2f} times" for k, s in seconds.items()), flush=True)


if __name__ == "__main__":
    main()
