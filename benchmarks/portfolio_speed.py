"""What a portfolio costs, in CPU time.

    python benchmarks/portfolio_speed.py dcc DATA_FOLDER   # the DCC fit beside pymgarch's, which must be installed
    python benchmarks/portfolio_speed.py book 125 500      # books of simulated stocks with ten years of days

A book is timed once its instruments' returns are built, and set beside the studies of ten of them, scaled up.
"""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import Any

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


def dcc(data: Path) -> None:
    """The second stage alone, on the same residuals, by the same likelihood."""
    import numpy as np
    from portfolio_scores import read
    from pymgarch.estimation import ParamLayout, fit_stage2

    from tailhouse.risk import fit
    from tailhouse.risk.portfolio.correlation import fit_dcc

    returns = read(data / "books/daily_us")[0].tail(1000)
    residuals = np.column_stack([fit(returns[name], "const-garch-normal").residuals for name in returns])
    for size, method in ((2, "full"), (10, "composite"), (29, "composite")):
        z = np.ascontiguousarray(residuals[:, :size] / np.sqrt((residuals[:, :size] ** 2).mean(axis=0)))
        ours, found = best(lambda z=z: fit_dcc(z), 5)
        theirs, peer = best(lambda z=z, method=method: fit_stage2(z, ParamLayout(False, False), method), 3)
        print(f"{size}: {1000 * ours:.1f} ms against {1000 * theirs:.0f} ms, {theirs / ours:.0f} times")
        print(f"  a, b: {found.a:.4f}, {found.b:.4f} against {peer.params[0]:.4f}, {peer.params[1]:.4f}")


if __name__ == "__main__":
    dcc(Path(sys.argv[2])) if sys.argv[1] == "dcc" else books([int(size) for size in sys.argv[2:]])
