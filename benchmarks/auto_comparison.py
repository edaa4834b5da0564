"""Compare ``auto`` with the papers' models on real series, at the 1% level, and print the tables of docs/auto.md.

    python benchmarks/auto_comparison.py [--only intraday|daily] [--home DIR]

The files under TAILHOUSE_TEST_DATA and arch's daily series are loaded into a home, and the pipeline's own steps make
the forecasts and their losses. A home that is given is kept, so that a second run only prints.
"""

import argparse
import os
import tempfile
from dataclasses import dataclass, field
from datetime import date
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from tailhouse.assets.graph import graph
from tailhouse.risk import compare_models
from tailhouse.warehouse.engine.building import Engine, Order
from tailhouse.warehouse.engine.workers import Workers
from tailhouse.warehouse.home import Home
from tailhouse.warehouse.loading import LoadOptions, load_files
from tailhouse.warehouse.settings.document import read_settings
from tailhouse.warehouse.storage.store import Store

DATA = Path(os.environ.get("TAILHOUSE_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
RIVAL = "ar1-cgarch-skewt-evt@tod"
SIDES = ("long", "short")
PARTS = ("held out", "design")
DAILY_STUDIES = {
    "default": 'frequency = "1d"\nwindow = 1000\nmin_window = 250\nmodels = ["auto"]',
    "vieira": 'preset = "vieira"',
    "belex15": 'preset = "belex15"',
}


@dataclass(frozen=True)
class Series:
    symbol: str
    source: str
    """A pattern under the data folder, or the name of a module of arch."""
    design_until: date
    """The last session that had a say in the design of ``auto``."""
    frequencies: tuple[str, ...] = ()
    """The intraday ones; none for a daily series."""
    options: dict[str, Any] = field(default_factory=dict)


NEW_YORK = {"calendar": "XNYS"}
SERIES = (
    Series("SPX", "bars/histdata_spxusd_1m/*", date(2018, 12, 31), ("1m", "5m", "15m", "30m"), NEW_YORK),
    Series("BTC", "bars/binance_btcusdt_5m/*", date(2025, 6, 30), ("5m", "30m"), {"calendar": "24/7"}),
    Series("AAPL", "bars/aapl_cfd_15m.csv.gz", date(2020, 5, 31), ("15m", "60m"), {**NEW_YORK, "timezone": "UTC"}),
    Series("IBM", "ticks/tsay/ibm_1990_trades_with_quotes.csv.gz", date(1990, 12, 31), ("5m", "15m"), NEW_YORK),
    Series("SP500", "arch.data.sp500", date(2008, 12, 31)),
    Series("NASDAQ", "arch.data.nasdaq", date(2008, 12, 31)),
    Series("BELEX15", "daily/belex15_2005_2018.csv", date(2011, 12, 31)),
    Series("NIKKEI", "daily/nikkei.csv.gz", date(1992, 6, 30)),
    Series("BMW", "daily/bmw.csv.gz", date(1984, 12, 31)),
    Series("WTI", "arch.data.wti", date(2002, 6, 30)),
)


def price_files(series: Series, folder: Path) -> list[Path]:
    """The series' own files, or one written for those that come as a frame or as returns."""
    if series.source.startswith("arch."):
        prices = pl.from_pandas(import_module(series.source).load().dropna().reset_index()).cast({"Date": pl.Date})
        prices = prices.rename({"DCOILWTICO": "Close"}, strict=False)
    elif series.symbol in ("NIKKEI", "BMW"):
        ret = pl.col("return_pct") / 100 if series.symbol == "NIKKEI" else pl.col("log_return")
        prices = pl.read_csv(DATA / series.source).select("date", close=100 * ret.cum_sum().exp())
    else:
        return sorted(DATA.glob(series.source))
    prices.write_csv(file := folder / f"{series.symbol}.csv")
    return [file]


def studies(series: Series) -> str:
    if not series.frequencies:
        designs = {name: f'{design}\nrefit = "month"' for name, design in DAILY_STUDIES.items()}
    else:
        shared = f'window = 250\nmin_window = 20\nrefit = "day"\nmodels = ["auto", "{RIVAL}"]'
        designs = {frequency: f'frequency = "{frequency}"\n{shared}' for frequency in series.frequencies}
    return "".join(f"[studies.{name}]\n{design}\nlevels = [0.01]\n\n" for name, design in designs.items())


def losses(series: Series, folder: Path) -> pl.DataFrame:
    """The series' ``forecast_losses``, each row with the ``part`` that its session is in."""
    folder.mkdir(parents=True, exist_ok=True)
    home = Home.find(folder)
    if not home.settings_file.exists():
        home.settings_file.write_text(studies(series), "utf-8")
        load_files(home, price_files(series, folder), LoadOptions(symbol=series.symbol, **series.options))
    store = Store(home)
    with Engine(store, read_settings(home), graph(), Workers(processes=1).fan_out) as engine:
        [[result]] = engine.build(Order({series.symbol: None}, steps=("fits", "forecast_losses")))
    if result.error:
        raise result.error
    part = pl.when(pl.col("session") > series.design_until).then(pl.lit(PARTS[0])).otherwise(pl.lit(PARTS[1]))
    return result.subject.read("forecast_losses").with_columns(part=part)


def intraday_rows(series: Series, rows: pl.DataFrame) -> list[dict[str, Any]]:
    """Quantile losses × 10⁶, the change from the rival's to auto's, and Diebold and Mariano's p-value for it."""
    table = []
    for frequency in series.frequencies:
        line: dict[str, Any] = {"Series": f"{series.symbol} {frequency}"}
        for side in SIDES:
            chosen = rows.filter(study=frequency, side=side).sort("target_no")
            ours, theirs = chosen.filter(model="auto"), chosen.filter(model=RIVAL)
            pair = 1e6 * np.column_stack([theirs["quantile_loss"], ours["quantile_loss"]])
            rival, loss = pair.mean(axis=0)
            line |= {
                "Targets": f"{ours.height:,}",
                f"{side}: rival": rival,
                f"{side}: auto": loss,
                f"{side}: change %": 100 * (loss / rival - 1),
                f"{side}: p": compare_models(pair, ours["session"].to_numpy())["dm_p_value"].drop_nulls()[0],
                f"{side}: hits %": 100 * ours["hit"].to_numpy().mean(),
            }
        table.append(line)
    return table


def daily_rows(series: Series, rows: pl.DataFrame) -> list[dict[str, Any]]:
    """Auto among all the presets' models, on the days that they all forecast."""
    table = []
    for side in SIDES:
        chosen = rows.filter(side=side)
        chosen = chosen.filter(pl.len().over("session") == chosen["model"].n_unique()).sort("session", "model")
        quantile, fz0 = (
            chosen.pivot("model", index="session", values=loss).drop("session")
            for loss in ("quantile_loss", "fz0_loss")
        )
        means = {model: 1e6 * quantile[model].to_numpy().mean() for model in quantile.columns}
        best = min((model for model in means if model != "auto"), key=means.__getitem__)
        table.append(
            {
                "Series": f"{series.symbol} {side}",
                "Days": f"{quantile.height:,}",
                "Best of the presets": f"`{best}`",
                "Its loss": means[best],
                "auto": means["auto"],
                "change %": 100 * (means["auto"] / means[best] - 1),
                "hits %": 100 * chosen.filter(model="auto")["hit"].to_numpy().mean(),
                "In the set": in_confidence_set(quantile),
                "By FZ0": in_confidence_set(fz0),
            }
        )
    return table


def in_confidence_set(by_model: pl.DataFrame) -> str:
    """Among the models that have a loss for every day, since FZ0 needs an ES."""
    whole = [model for model in by_model.columns if not by_model[model].null_count()]
    if "auto" not in whole:
        return "no ES"
    return (
        "yes" if compare_models(by_model.select(whole).to_numpy())["in_confidence_set"][whole.index("auto")] else "no"
    )


def show(title: str, table: list[dict[str, Any]]) -> None:
    changes = [value for line in table for name, value in line.items() if name.endswith("change %")]
    print(f"\n{title}: mean change {sum(changes) / len(changes):+.2f}%, worst {max(changes):+.2f}%\n")
    print(f"| {' | '.join(table[0])} |\n{'|---' * len(table[0])}|")
    for line in table:
        print(
            f"| {' | '.join(cell if isinstance(cell, str) else f'{cell:.2f}' for cell in line.values())} |", flush=True
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", choices=("intraday", "daily"))
    parser.add_argument("--home", type=Path)
    arguments = parser.parse_args()
    if not DATA.is_dir():
        parser.error(f"There are no data in {DATA}. Set TAILHOUSE_TEST_DATA.")
    with tempfile.TemporaryDirectory() as scratch:
        for kind, tabulate in (("intraday", intraday_rows), ("daily", daily_rows)):
            if arguments.only not in (None, kind):
                continue
            chosen = [series for series in SERIES if bool(series.frequencies) == (kind == "intraday")]
            found = [(series, losses(series, Path(arguments.home or scratch) / series.symbol)) for series in chosen]
            for part in PARTS:
                table = [line for series, rows in found for line in tabulate(series, rows.filter(part=part))]
                show(f"{kind.capitalize()}, {part}", table)


if __name__ == "__main__":
    main()
