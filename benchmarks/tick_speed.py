"""Simulated quotes from CSV files to durations and on to backtests, beside DuckDB alone copying the files to Parquet.

python benchmarks/tick_speed.py --millions 5 50
"""

import argparse
import sys
import tempfile
from datetime import date
from pathlib import Path

from measuring import TAILHOUSE, Cost, measure, new_home

from tailhouse.pipelines.cli.simulation import simulated_quotes
from tailhouse.warehouse import connect
from tailhouse.warehouse.market.calendars import find_calendar

A_DAY = 200_000
_SETTINGS = '[studies.events]\nfrequency = "event"\nthreshold = 0.05\nwindow = 5\nrefit = "month"\n'
_COPY = "import duckdb, sys; duckdb.read_csv(sys.argv[1] + '/*.csv').write_parquet(sys.argv[2])"


def compare(folder: Path, millions: float) -> Cost:
    (files := folder / "files").mkdir()
    days = find_calendar("XNYS").sessions(date(2020, 1, 1), date(2025, 1, 1))["session"][: int(millions * 1e6 / A_DAY)]
    for week in range(0, len(days), 5):
        rows = simulated_quotes(days[week], days[week : week + 5][-1], A_DAY, seed=week)
        rows.write_csv(files / f"{week:04}.csv")
    home = new_home(folder / "home", _SETTINGS)
    copy = measure(sys.executable, "-c", _COPY, files, folder / "copy.parquet")
    load = measure(*TAILHOUSE, "load", files, "--symbol", "SIMULATED", "--calendar", "XNYS", "--home", home)
    run = measure(*TAILHOUSE, "run", "--home", home)
    with connect(home) as warehouse:
        [counts] = warehouse.sql("SELECT (SELECT count(*) FROM quotes), (SELECT count(*) FROM durations)").fetchall()
    print("{:,} cleaned quotes, {:,} durations".format(*counts))
    print(f"  DuckDB's copy: {copy}\n  load: {load}\n  run: {run}")
    print(f"  load and run: {load + run}, {(load + run).seconds / copy.seconds:.1f} × the copy")
    return load + run


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--millions", type=float, nargs="+", default=[5, 50])
    costs = []
    for millions in parser.parse_args().millions:
        with tempfile.TemporaryDirectory() as folder:
            costs.append(compare(Path(folder), millions))
    print(f"The last took {costs[-1].seconds / costs[0].seconds:.1f} × the time of the first.")


if __name__ == "__main__":
    main()
