"""Paul and Karmakar's study at its full size, through the pipeline, on simulated bars; beside arch's time a refit.

python benchmarks/full_size.py
"""

import tempfile
import time
from datetime import date
from pathlib import Path

import polars as pl
from arch import arch_model
from measuring import TAILHOUSE, measure, new_home

from tailhouse.pipelines.cli.simulation import simulated_bars
from tailhouse.warehouse import connect

SESSIONS, SLOTS, WINDOW = 1107, 78, 749
HOURS = "09:30-16:00"


def arch_seconds_a_refit(bars: pl.DataFrame, refits: int = 10) -> float:
    """``ar1-garch-t``, the quickest of the six that arch has, warm-started on deseasonalised returns."""
    ret = (bars["close"] / bars["open"]).log().to_numpy().reshape(-1, SLOTS)
    ret = (ret / ret[:WINDOW].std(axis=0)).ravel()
    estimate, start = None, 0.0
    for step in range(refits + 1):
        model = arch_model(ret[step : step + WINDOW * SLOTS], "AR", lags=1, dist="t")
        estimate = model.fit(starting_values=estimate, disp="off").params
        start = start or time.process_time()
    return (time.process_time() - start) / refits


def main() -> None:
    bars = simulated_bars(date(2019, 1, 1), date(2023, 12, 31), calendar=HOURS).head(SESSIONS * SLOTS)
    with tempfile.TemporaryDirectory() as folder:
        home = new_home(Path(folder) / "home", '[studies.full]\npreset = "paul-karmakar"\n')
        bars.write_csv(file := Path(folder) / "bars.csv")
        options = ["--symbol", "SIMULATED", "--calendar", HOURS, "--timezone", "UTC", "--home", home]
        cost = measure(*TAILHOUSE, "load", file, *options) + measure(*TAILHOUSE, "run", "--home", home)
        with connect(home) as warehouse:
            fits = dict(warehouse.sql("SELECT status, count(*) FROM fits GROUP BY status").fetchall())
    peer = arch_seconds_a_refit(bars) * sum(fits.values())
    print(f"Refits: {fits}\nLoad and run: {cost}")
    print(f"As many refits in arch: {peer / 3600:.1f} hours of CPU, {peer / cost.cpu_seconds:.0f} × as long")


if __name__ == "__main__":
    main()
