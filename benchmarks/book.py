"""What a book costs: a full build and one more day, in CPU time for each stock, beside an arch fit in the same run.

    python benchmarks/book.py daily_us           # 40 real daily stocks and funds, under TAILHOUSE_TEST_DATA
    python benchmarks/book.py moex_30m           # 24 real stocks in 30-minute bars
    python benchmarks/book.py simulated --symbols 500 --years 10

Each book's last day is held back, and loaded once the rest has been built under the default study. Costs are those of
`load` and `run` with all their processes, start-up included. One stock is built beforehand in a home of its own, so
that the models are compiled and the calendar is cached, as they are on any morning but the first.
"""

import argparse
import gzip
import os
import subprocess
import sys
import tempfile
from datetime import date
from pathlib import Path

from measuring import TAILHOUSE, Cost, measure

DATA = Path(os.environ.get("TAILHOUSE_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
CALENDARS = {"daily_us": "XNYS", "moex_30m": "XMOS", "simulated": "XNYS"}
_UNIT = """
import time, warnings
import numpy as np
from arch import arch_model
from arch.data import sp500
warnings.simplefilter("ignore")
returns, times = 100 * np.diff(np.log(sp500.load()["Adj Close"].to_numpy())), []
for start in range(0, 4000, 400):
    estimates = None
    for step in range(6):
        began = time.process_time()
        model = arch_model(returns[start + step : start + step + 1000], mean="AR", lags=1, dist="t")
        estimates = model.fit(disp="off", starting_values=estimates).params
        times += [time.process_time() - began] * (step > 0)
print(np.median(times))
"""


def unit_seconds() -> float:
    """The median CPU time of a warm-started arch fit of AR(1)-GARCH-t on 1,000 daily returns, on one thread."""
    one_thread = {**os.environ, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    return float(subprocess.check_output([sys.executable, "-c", _UNIT], env=one_thread))


def texts(book: str, symbols: int | None, years: int) -> dict[str, str]:
    if book != "simulated":
        files = sorted((DATA / "books" / book).glob("*.csv.gz"))[:symbols]
        return {file.name.removesuffix(".csv.gz"): gzip.decompress(file.read_bytes()).decode() for file in files}
    from tailhouse.pipelines.cli.simulation import simulated_days

    span = date(2024 - years, 12, 18), date(2024, 12, 17)
    return {f"SIMULATED_{seed:03}": simulated_days(*span, seed).write_csv() for seed in range(symbols or 50)}


def hold_back_a_day(books: dict[str, str], folder: Path) -> None:
    """Every line starts with its date, year first."""
    for name in ("first", "history", "day"):
        (folder / name).mkdir()
    for number, (symbol, text) in enumerate(books.items()):
        header, *lines = text.splitlines()
        last = max(lines)[:10]
        own = {"history": [row for row in lines if row[:10] != last], "day": [row for row in lines if row[:10] == last]}
        for name, rows in (own | ({} if number else {"first": lines})).items():
            (folder / name / f"{symbol}.csv").write_text("\n".join([header, *rows, ""]))


def load_and_run(files: Path, home: Path, calendar: str) -> tuple[Cost, Cost]:
    load = measure(*TAILHOUSE, "load", files, "--each", "--calendar", calendar, "--home", home)
    return load, measure(*TAILHOUSE, "run", "--home", home)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("book", choices=CALENDARS)
    parser.add_argument("--symbols", type=int, help="How many; by default all of a real book, or 50 simulated.")
    parser.add_argument("--years", type=int, default=10, help="Of simulated prices.")
    parser.add_argument("--keep", type=Path, help="Work in this new folder and leave it.")
    options = parser.parse_args()
    books, calendar = texts(options.book, options.symbols, options.years), CALENDARS[options.book]
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.keep or Path(scratch)
        folder.mkdir(exist_ok=True)
        hold_back_a_day(books, folder)
        load_and_run(folder / "first", folder / "first_home", calendar)
        home, count = folder / "home", len(books)
        for title, files in (("Full build", "history"), ("One more day", "day")):
            before = unit_seconds()
            load, run = load_and_run(folder / files, home, calendar)
            unit, total = (before + unit_seconds()) / 2, load + run
            stored = sum(file.is_file() for file in home.joinpath("store").rglob("*"))
            history = sum(file.stat().st_size for file in home.joinpath("dagster").rglob("*") if file.is_file())
            print(f"{title}: {total.cpu_seconds / count / unit:.1f} units a stock, of {1000 * unit:.1f} ms each")
            print(f"  load: {load}\n  run: {run}")
            print(f"  a stock: {stored / count:.0f} files, {history / count / 1e6:.2f} MB of Dagster's history")
        query = f"SELECT count(*), avg(value_at_risk) FROM forecasts WHERE symbol = '{max(books)}'"
        for words in (["risk"], ["status"], ["run"], ["query", query]):
            print(f"{words[0]}, with nothing new: {measure(*TAILHOUSE, *words, '--home', home)}")


if __name__ == "__main__":
    main()
