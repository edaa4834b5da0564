"""The same scores as portfolio_scores.py for an intraday book and one of five currencies, each through a whole home.
The intraday book is also scored to the close.

python benchmarks/portfolio_studies.py DATA_FOLDER
"""

import sys
import tempfile
from pathlib import Path

from measuring import new_home

from tailhouse.assets.graph import graph
from tailhouse.warehouse.engine.building import Engine, Order
from tailhouse.warehouse.engine.workers import Workers
from tailhouse.warehouse.home import Home
from tailhouse.warehouse.loading import LoadOptions, load_files
from tailhouse.warehouse.settings.document import read_settings
from tailhouse.warehouse.storage.store import Store

STUDY = """
[studies.{}]
portfolios = ["BOOK"]
levels = [0.01]
models = ["auto", "dcc-const-gjr-t-fhs", "riskmetrics", "hs"]
"""
INDICES = {
    "SPX": ("XNYS", "USD"),
    "N225": ("XTKS", "JPY"),
    "FTSE": ("XLON", "GBP"),
    "GSPTSE": ("XTSE", "CAD"),
    "000001.SS": ("XSHG", "CNY"),
}
RATES = {"GBPUSD_D1": "GBP/USD", "USDCAD_D1": "USD/CAD", "USDJPY_D1": "USD/JPY", "USDCNY": "USD/CNY"}


def score(folder: Path, options: dict[str, dict[str, str]], held: list[str], settings: str) -> None:
    positions = ", ".join(f'"{name}" = 1e6' for name in held)
    with tempfile.TemporaryDirectory() as scratch:
        text = f"[portfolios.BOOK]\npositions = {{ {positions} }}\n{settings}"
        home = Home.find(new_home(Path(scratch) / "home", text))
        for name, own in options.items():
            load_files(home, [folder / f"{name}.csv.gz"], LoadOptions(symbol=name, **own))
        with Engine(Store(home), read_settings(home), graph(), Workers(processes=1).fan_out) as engine:
            *_, (result,) = engine.build(Order({"BOOK": None}))
        if result.error:
            raise result.error
        for (study,), rows in result.subject.read("leaderboard").filter(period="all").group_by("study"):
            best = rows.filter(model="auto")["quantile_loss"].item()
            for model, n, hits, loss in rows.select("model", "n", "hit_rate", "quantile_loss").rows():
                below = f"auto {1 - best / loss:.1%} below"
                print(f"{folder.name}, {study}, {model}: {n} forecasts, {hits:.2%} hits, {below}", flush=True)


def main() -> None:
    books = Path(sys.argv[1]) / "books"
    settings = f'currency = "USD"\n{STUDY.format("day")}frequency = "1d"\nwindow = 1000\n'
    settings += "start = 2010-01-05\nend = 2023-09-01\n"
    settings += "".join(f'[instruments."{name}"]\ncurrency = "{own[1]}"\n' for name, own in INDICES.items())
    settings += "".join(f'[instruments.{name}]\nrate = "{rate}"\n' for name, rate in RATES.items())
    options = {name: {"calendar": own[0]} for name, own in INDICES.items()} | {name: {} for name in RATES}
    score(books / "mixed_daily", options, list(INDICES), settings)
    names = sorted(file.name.removesuffix(".csv.gz") for file in (books / "moex_30m").glob("*.csv.gz"))
    options = {name: {"calendar": "XMOS", "timezone": "Europe/Moscow"} for name in names}
    intraday = f'{STUDY}frequency = "30m"\nwindow = 250\n'
    settings = intraday.format("half_hour") + intraday.format("close") + 'horizon = "close"'
    score(books / "moex_30m", options, names, settings)


if __name__ == "__main__":
    main()
