"""What a portfolio costs, in CPU time.

    python benchmarks/portfolio_speed.py dcc DATA_FOLDER   # the DCC fit; needs pymgarch, mvgarch and frds installed
    python benchmarks/portfolio_speed.py book 125 500      # books of simulated stocks with ten years of days

A book is timed once its instruments' returns are built, and set beside the studies of ten of them, scaled up.
"""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from datetime import date
from functools import partial
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np
from measuring import measure, new_home

ALONE = 10
_STUDY = '[studies.study]\nfrequency = "1d"\nwindow = 1000\n'
_LOAD = """
import sys
from pathlib import Path
from tailhouse.warehouse.home import Home
from tailhouse.warehouse.loading import LoadOptions, load_files
load_files(Home.find(Path(sys.argv[1])), sys.argv[2:], LoadOptions(each=True, calendar="XNYS"))
"""
_BUILD = """
import sys, time
from pathlib import Path
from tailhouse.assets.graph import graph
from tailhouse.warehouse.engine.building import Engine, Order
from tailhouse.warehouse.engine.workers import Workers
from tailhouse.warehouse.home import Home
from tailhouse.warehouse.settings.document import read_settings
from tailhouse.warehouse.storage.store import Store
home = Home.find(Path(sys.argv[1]))
with Engine(Store(home), read_settings(home), graph(), Workers(processes=1).fan_out) as engine:
    for results in engine.build(Order(dict.fromkeys(sys.argv[2:]))):
        assert not any(result.error for result in results), [result.error for result in results]
"""


def books(sizes: list[int]) -> None:
    from tailhouse.pipelines.cli.simulation import simulated_days

    with tempfile.TemporaryDirectory() as scratch:
        folder, names = Path(scratch), [f"SIMULATED_{seed:03}" for seed in range(max(sizes))]
        for seed, name in enumerate(names):
            simulated_days(date(2014, 12, 18), date(2024, 12, 17), seed).write_csv(folder / f"{name}.csv")
        settings = f"{_STUDY}symbols = {names[:ALONE]}\n"
        for size in sizes:
            held = ", ".join(f"{name} = {1e6 if at % 3 else -1e6}" for at, name in enumerate(names[:size]))
            settings += f"[portfolios.OF_{size}]\npositions = {{ {held} }}\n"
            settings += f'{_STUDY.replace("studies.study", f"studies.of_{size}")}portfolios = ["OF_{size}"]\n'
        home = new_home(folder / "home", settings)
        subprocess.run([sys.executable, "-c", _LOAD, home, *sorted(folder.glob("*.csv"))], check=True)
        print(f"{ALONE} instruments' own studies:", measure(sys.executable, "-c", _BUILD, home, *names[:ALONE]))
        print("The others' returns:", measure(sys.executable, "-c", _BUILD, home, *names[ALONE:]), flush=True)
        for size in sizes:
            print(f"A book of {size}:", measure(sys.executable, "-c", _BUILD, home, f"OF_{size}"), flush=True)


def best(fit: Callable[[], Any], repeats: int) -> tuple[float, Any]:
    times = []
    for _ in range(repeats):
        began, found = time.process_time(), fit()
        times.append(time.process_time() - began)
    return min(times), found


def by_pymgarch(z: np.ndarray) -> Callable[[], Any]:
    from pymgarch.estimation import ParamLayout, fit_stage2

    return lambda: fit_stage2(z, ParamLayout(False, False), "full" if z.shape[1] == 2 else "composite").params


def by_mvgarch(z: np.ndarray) -> Callable[[], Any]:
    from mvgarch.mgarch import DCCGARCH

    model = DCCGARCH()
    model.std_resids, model.cond_vols = z, np.ones(z.shape)
    return lambda: model.estimate_params() or (model.dcc_a, model.dcc_b)


def by_frds(z: np.ndarray) -> Callable[[], Any]:
    from frds.algorithms import GARCHModel, GARCHModel_DCC

    margins = [GARCHModel(column.copy()) for column in z.T]
    for margin, column in zip(margins, z.T, strict=True):
        margin.fit()  # It is not fitted a second time.
        margin.resids, margin.sigma2 = column.copy(), np.ones(len(z))
    return lambda: attrgetter("a", "b")(GARCHModel_DCC(*margins).fit())


def dcc(data: Path) -> None:
    """The second stage alone, on the same residuals. Beyond a pair, only pymgarch has the same likelihood."""
    from portfolio_scores import read

    from tailhouse.risk import fit
    from tailhouse.risk.portfolio.correlation import fit_dcc

    returns = read(data / "books/daily_us")[0].tail(1000)
    residuals = np.column_stack([fit(returns[name], "const-garch-normal").residuals for name in returns])
    for size in (2, 10, 29):
        z = np.ascontiguousarray(residuals[:, :size] / np.sqrt((residuals[:, :size] ** 2).mean(axis=0)))
        ours, found = best(partial(fit_dcc, z), 5)
        print(f"{size} instruments: {1000 * ours:.2f} ms, a = {found.a:.4f}, b = {found.b:.4f}")
        for peer in (by_pymgarch, by_mvgarch, by_frds) if size == 2 else (by_pymgarch,):
            theirs, (a, b) = best(peer(z), 3)
            print(f"  {peer.__name__}: {1000 * theirs:.0f} ms, {theirs / ours:.0f} times, a = {a:.4f}, b = {b:.4f}")


if __name__ == "__main__":
    dcc(Path(sys.argv[2])) if sys.argv[1] == "dcc" else books([int(size) for size in sys.argv[2:]])
