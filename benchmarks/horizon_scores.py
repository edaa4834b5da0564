"""Score ``auto`` to the close, over ten days and overnight on real series, at 1%: the table of docs/horizons.md.

    python benchmarks/horizon_scores.py [--only intraday|daily] [--part design|"held out"] [--home DIR]

The files under TAILHOUSE_TEST_DATA are loaded into homes, and the pipeline's own steps make the forecasts. A home that
is given is kept, so that a second run only prints.
"""

import argparse
import tempfile
from datetime import date
from pathlib import Path

import polars as pl
from auto_comparison import DATA, PARTS, SERIES, price_files

from tailhouse.assets.graph import graph
from tailhouse.warehouse.engine.building import Engine, Order
from tailhouse.warehouse.engine.workers import Workers
from tailhouse.warehouse.home import Home
from tailhouse.warehouse.loading import LoadOptions, load_files
from tailhouse.warehouse.settings.document import read_settings
from tailhouse.warehouse.settings.study import frequency_seconds
from tailhouse.warehouse.storage.store import Store

DAILY_DESIGN_UNTIL = date(2012, 12, 31)
KEY = ["symbol", "origin_ts", "side"]
LOSS = pl.when(pl.col("side") == "long").then(-pl.col("ret")).otherwise("ret")


def study(frequency: str, horizon: int | str, models: tuple[str, ...] = ("auto",)) -> str:
    window = "window = 1000\nmin_window = 250" if frequency == "1d" else "window = 250\nmin_window = 20"
    design = f'frequency = "{frequency}"\nhorizon = {horizon!r}\n{window}\nlevels = [0.01]\nmodels = {list(models)}'
    return f"[studies.{frequency}_{horizon}]\n{design}\n\n"


def forecasts(folder: Path, settings: str, loads: list[tuple[list[Path], LoadOptions]]) -> pl.DataFrame:
    folder.mkdir(parents=True, exist_ok=True)
    home = Home.find(folder)
    if not home.settings_file.exists():
        home.settings_file.write_text(settings, "utf-8")
        for files, options in loads:
            load_files(home, files, options)
    store, frames = Store(home), []
    with Engine(store, read_settings(home), graph(), Workers(processes=1).fan_out) as engine:
        for results in engine.build(Order(dict.fromkeys(store.symbols()), steps=("fits",))):
            for result in results:
                if result.error or result.failures:
                    raise result.error or SystemExit(result.failures[0])
                frames.append(result.subject.read("forecasts"))
    return pl.concat(frames)


def against_root_time(rows: pl.DataFrame, frequency: str, horizon: int | str) -> pl.DataFrame:
    """The horizon's rows, each with the ``rival`` VaR: that of one interval, times the root of their number."""
    each = pl.col("value_at_risk") / pl.col("intervals").sqrt()
    rival = rows.filter(study=f"{frequency}_1").select(*KEY, each=each)
    rows = rows.filter(study=f"{frequency}_{horizon}").join(rival, on=KEY)
    return rows.with_columns(rival=pl.col("each") * pl.col("intervals").sqrt())


def show(title: str, rows: pl.DataFrame, part: str, **subsets: pl.Expr) -> None:
    """The change in quantile loss over both sides, as a mean over series, and hit rates pooled over all of them."""

    def quantile_loss(bound: str) -> pl.Expr:
        return (((pl.col(bound) < LOSS).cast(pl.Float64) - 0.01) * (LOSS - pl.col(bound))).sum()

    rows = rows.filter((pl.col("session") > pl.col("design_until")) == (part == PARTS[0]))
    change = 100 * (quantile_loss("value_at_risk") / quantile_loss("rival") - 1)
    by_series = rows.group_by("symbol").agg(change=change, hits=100 * pl.col("hit").mean()).sort("symbol")
    changes = by_series["change"].to_numpy()
    print(f"\n{title}, {part}: {rows.height // 2:,} forecasts of {changes.size} series")
    print(f"Change in loss: mean {changes.mean():+.1f}%, lower on {(changes < 0).sum()}, worst {changes.max():+.1f}%")
    for name, chosen in {"all": pl.lit(True), **{s: pl.col("side") == s for s in ("long", "short")}, **subsets}.items():
        ours, theirs = rows.filter(chosen).select(pl.col("hit").mean(), (pl.col("rival") < LOSS).mean()).row(0)
        print(f"Hits, {name}: {ours:.2%}; the rival's {theirs:.2%}")
    print("; ".join(f"{symbol} {change:+.1f}% ({hits:.2f}%)" for symbol, change, hits in by_series.rows()), flush=True)


def intraday(root: Path, part: str) -> None:
    frames = []
    for series in (series for series in SERIES if series.frequencies):
        settings = "".join(study(frequency, horizon) for frequency in series.frequencies for horizon in (1, "close"))
        load = price_files(series, root), LoadOptions(symbol=series.symbol, **series.options)
        rows = forecasts(root / series.symbol, settings, [load])
        for frequency in series.frequencies:
            about = {"symbol": f"{series.symbol} {frequency}", "design_until": series.design_until}
            about |= {"seconds": frequency_seconds(frequency)}
            own = against_root_time(rows, frequency, "close")
            frames.append(own.with_columns(pl.lit(value).alias(name) for name, value in about.items()))
    hours = {"first hour": pl.col("slot") * pl.col("seconds") < 3600}
    hours |= {"last hour": pl.col("intervals") * pl.col("seconds") <= 3600}
    show("To the close, against root time", pl.concat(frames), part, **hours)


def daily(root: Path, part: str) -> None:
    files = sorted((DATA / "books" / "daily_us").iterdir())
    loads = [([file], LoadOptions(symbol=file.name.split(".")[0], calendar="XNYS")) for file in files]
    settings = study("1d", 1) + study("1d", 10) + study("1d", "overnight", ("auto", "hs"))
    rows = forecasts(root / "daily_us", settings, loads).with_columns(design_until=DAILY_DESIGN_UNTIL)
    show("Ten days, against root time", against_root_time(rows, "1d", 10), part)
    nights = rows.filter(study="1d_overnight")
    rival = nights.filter(model="hs").select(*KEY, rival="value_at_risk")
    show("Overnight, against hs", nights.filter(model="auto").join(rival, on=KEY), part)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", choices=("intraday", "daily"))
    parser.add_argument("--part", choices=PARTS, default=PARTS[0])
    parser.add_argument("--home", type=Path)
    arguments = parser.parse_args()
    if not DATA.is_dir():
        parser.error(f"There are no data in {DATA}. Set TAILHOUSE_TEST_DATA.")
    with tempfile.TemporaryDirectory() as scratch:
        for score in (intraday, daily):
            if arguments.only in (None, score.__name__):
                score(Path(arguments.home or scratch), arguments.part)


if __name__ == "__main__":
    main()
