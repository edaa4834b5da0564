"""Many simulated symbols, each with two years of 5-minute bars and three models refitted daily; then one more day.

python benchmarks/scale.py --symbols 5 50
"""

import argparse
import json
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import Any

import polars as pl
from measuring import TAILHOUSE, Cost, measure, new_home

LAST_DAY = date(2024, 12, 17)
_SETTINGS = """
[studies.desk]
frequency = "5m"
window = 250
refit = "day"
models = ["ar1-garch-t-evt", "ar1-gjr-skewt-fhs", "ar1-cgarch-skewt-evt"]
"""


def run_with_clocks(home: Path) -> None:
    """``tailhouse run``, charging each second to the innermost part that is under way."""
    spent: Counter[str] = Counter()
    parts, since = ["start-up and other"], [time.perf_counter()]

    def switch() -> None:
        spent[parts[-1]] += time.perf_counter() - since[0]
        since[0] = time.perf_counter()

    def clock(owner: Any, name: str, part: Callable[..., str]) -> None:
        inner = getattr(owner, name)

        def clocked(*arguments: Any, **options: Any) -> Any:
            switch()
            parts.append(part(*arguments))
            try:
                return inner(*arguments, **options)
            finally:
                switch()
                parts.pop()

        setattr(owner, name, clocked)

    from tailhouse.assets import step_assets
    from tailhouse.pipelines import launcher, updating
    from tailhouse.warehouse import catalog
    from tailhouse.warehouse.engine.sql_steps import SqlStep
    from tailhouse.warehouse.home import Home

    def kind(context: Any, refresher: Any, step: Any, *more: Any) -> str:
        return "SQL" if isinstance(step, SqlStep) else "backtests and diagnostics" if step.evaluates else "fitting"

    clock(step_assets, "_refresh_symbols", kind)
    clock(catalog, "_write_catalog", lambda *_: "publishing")
    clock(updating._Update, "_plan", lambda *_: "planning")
    for method in ("__init__", "run", "finish"):
        clock(launcher.Launcher, method, lambda *_: "Dagster")
    updating.run_and_report(Home.find(home), updating.Request())
    switch()
    (home / "clocks.json").write_text(json.dumps(spent))


def load_and_run(home: Path, bars: pl.DataFrame, name: str) -> Cost:
    bars.write_parquet(file := home.parent / f"{name}.parquet")
    load = measure(*TAILHOUSE, "load", file, "--calendar", "XNYS", "--home", home)
    run = measure(sys.executable, __file__, "--clock", home)
    spent = Counter(json.loads((home / "clocks.json").read_text())) + Counter({"loading": load.seconds})
    shares = ", ".join(f"{part} {seconds / spent.total():.0%}" for part, seconds in spent.most_common())
    print(f"  {name}: {load + run}\n    {shares}", flush=True)
    return load + run


def compare(folder: Path, symbols: int) -> Cost:
    from tailhouse.pipelines.cli.simulation import simulated_bars

    bars = pl.concat(
        simulated_bars(date(2022, 12, 17), LAST_DAY, seed=seed).with_columns(symbol=pl.lit(f"SIMULATED_{seed:02}"))
        for seed in range(symbols)
    )
    home, is_new = new_home(folder / "home", _SETTINGS), pl.col("time").dt.date() == LAST_DAY
    print(f"{symbols} symbols")
    full = load_and_run(home, bars.filter(~is_new), "full build")
    day = load_and_run(home, bars.filter(is_new), "one more day")
    print(f"  one more day costs {day.seconds / full.seconds:.1%} of the full build")
    print(f"  nothing new: {measure(*TAILHOUSE, 'run', '--home', home)}")
    return full


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--symbols", type=int, nargs="+", default=[5, 50])
    parser.add_argument("--clock", type=Path, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.clock:
        return run_with_clocks(options.clock)
    costs = []
    for symbols in options.symbols:
        with tempfile.TemporaryDirectory() as folder:
            costs.append(compare(Path(folder), symbols))
    return print(f"The last took {costs[-1].seconds / costs[0].seconds:.1f} × the time of the first.")


if __name__ == "__main__":
    main()
