"""What a portfolio costs, in CPU time.

    python benchmarks/portfolio_speed.py dcc DATA_FOLDER PYTHON  # the DCC fit beside pymgarch, mvgarch and frds
    python benchmarks/portfolio_speed.py book 125 500            # books of simulated stocks with ten years of days
    python benchmarks/portfolio_speed.py reuse 30                # a book with and without its instruments' stored fits

pymgarch and mvgarch must be installed. PYTHON is an interpreter that has frds and NumPy 1, which its C++ needs.
A book is timed once its instruments' returns are built, and set beside the studies of ten of them, scaled up.
"""

import json
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from datetime import date
from functools import partial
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
_FRDS = """
import json, sys, time, timeit
import numpy as np
from frds.algorithms import GARCHModel, GARCHModel_DCC
z = np.array(json.load(sys.stdin))
margins = [GARCHModel(row) for row in z]
for margin, row in zip(margins, z):
    margin.fit()  # It is not fitted a second time.
    margin.resids, margin.sigma2 = row, np.ones(row.size)
fit = lambda: GARCHModel_DCC(*margins).fit()
print(min(timeit.repeat(fit, timer=time.process_time, number=1)), fit().a, fit().b)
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


def stocks(count: int) -> list[str]:
    return [f"SIMULATED_{seed:03}" for seed in range(count)]


def book_of(size: int) -> str:
    held = ", ".join(f"{name} = {1e6 if at % 3 else -1e6}" for at, name in enumerate(stocks(size)))
    study = _STUDY.replace("studies.study", f"studies.of_{size}")
    return f'[portfolios.OF_{size}]\npositions = {{ {held} }}\n{study}portfolios = ["OF_{size}"]\n'


def loaded_home(folder: Path, count: int, settings: str) -> Path:
    from tailhouse.pipelines.cli.simulation import simulated_days

    for seed, name in enumerate(stocks(count)):
        simulated_days(date(2014, 12, 18), date(2024, 12, 17), seed).write_csv(folder / f"{name}.csv")
    home = new_home(folder / "home", settings)
    subprocess.run([sys.executable, "-c", _LOAD, home, *sorted(folder.glob("*.csv"))], check=True)
    return home


def reuse(size: int) -> None:
    """Each model's book is built on instruments that have no study, and then on those whose study has its margins."""
    with tempfile.TemporaryDirectory() as scratch:
        loaded = loaded_home(Path(scratch), size, "")
        for model in ("const-gjr-t-fhs", "const-egarch-t-fhs"):
            book = f'{book_of(size)}refit = "month"\nmodels = ["dcc-{model}"]\n'
            for own in ("", f'{_STUDY}refit = "month"\nmodels = ["{model}"]\n'):
                home = shutil.copytree(loaded, Path(scratch) / f"{model}{len(own)}")
                (home / "tailhouse.toml").write_text(book + own)
                subprocess.run([sys.executable, "-c", _BUILD, home, *stocks(size)], check=True)
                taken = measure(sys.executable, "-c", _BUILD, home, f"OF_{size}")
                print(f"dcc-{model}, {'with' if own else 'without'} stored fits:", taken, flush=True)


def books(sizes: list[int]) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        names = stocks(max(sizes))
        settings = f"{_STUDY}symbols = {names[:ALONE]}\n" + "".join(map(book_of, sizes))
        home = loaded_home(Path(scratch), len(names), settings)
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


def by_pymgarch(z: np.ndarray) -> tuple[float, Any]:
    from pymgarch.estimation import ParamLayout, fit_stage2

    return best(lambda: fit_stage2(z, ParamLayout(False, False), "full" if z.shape[1] == 2 else "composite").params, 5)


def by_mvgarch(z: np.ndarray) -> tuple[float, Any]:
    from mvgarch.mgarch import DCCGARCH

    model = DCCGARCH()
    model.std_resids, model.cond_vols = z, np.ones(z.shape)
    return best(lambda: model.estimate_params() or (model.dcc_a, model.dcc_b), 1)


def by_frds(python: str, z: np.ndarray) -> tuple[float, Any]:
    printed = subprocess.run([python, "-c", _FRDS], input=json.dumps(z.T.tolist()), text=True, stdout=subprocess.PIPE)
    seconds, a, b = map(float, printed.stdout.split())
    return seconds, (a, b)


def dcc(data: Path, python: str) -> None:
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
        peers = {"pymgarch": by_pymgarch, "mvgarch": by_mvgarch, "frds": partial(by_frds, python)}
        for name in peers if size == 2 else ["pymgarch"]:
            theirs, (a, b) = peers[name](z)
            print(f"  {name}: {1000 * theirs:.1f} ms, {theirs / ours:.0f} times, a = {a:.4f}, b = {b:.4f}")


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["dcc", folder, python]:
            dcc(Path(folder), python)
        case ["reuse", size]:
            reuse(int(size))
        case ["book", *sizes]:
            books([int(size) for size in sizes])
        case _:
            sys.exit(__doc__)
