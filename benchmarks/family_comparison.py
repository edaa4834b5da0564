"""Compare the other families with ``auto`` and ``event-hs`` on real series, and time their refits beside arch's.

    python benchmarks/family_comparison.py [--only speed|returns|events]

It prints the tables of docs/families.md. The files under TAILHOUSE_TEST_DATA are loaded into a home each, and the
pipeline's own steps make the forecasts. Times are CPU time on one core, after compilation.
"""

import argparse
import json
import tempfile
from collections.abc import Iterator
from datetime import date
from statistics import median
from typing import Any

import refit_speed  # First, because it limits NumPy to one thread.

# isort: split
import polars as pl
from auto_comparison import DATA, NEW_YORK, SERIES, Series, price_files
from scipy.stats import binomtest

from tailhouse.assets.graph import graph
from tailhouse.risk import roll
from tailhouse.warehouse.engine.building import Engine, Order
from tailhouse.warehouse.engine.workers import Workers
from tailhouse.warehouse.home import Home
from tailhouse.warehouse.loading import LoadOptions, load_files
from tailhouse.warehouse.settings.document import read_settings
from tailhouse.warehouse.storage.store import Store

LEVELS = (0.05, 0.01)
DIRECT, REALISED = ["caviar", "gas"], ["const-har-t-evt", "const-realgarch-t-evt"]
NAMED = {series.symbol: series for series in SERIES}
FINE_BARS = [Series(name, NAMED[name].source, date.min, (), NAMED[name].options) for name in ("SPX", "BTC", "AAPL")]
COARSE_BARS = [
    Series("FTSE", "books/mixed_hourly/GBRIDX*", date.min, (), {"calendar": "XLON", "timezone": "UTC"}),
    Series("US500", "books/mixed_hourly/USA500*", date.min, (), {**NEW_YORK, "timezone": "UTC"}),
    *(
        Series(file.name.partition(".")[0], f"books/moex_30m/{file.name}", date.min, (), {"calendar": "XMOS"})
        for file in sorted(DATA.glob("books/moex_30m/*"))
    ),
]
TICKS = [
    Series("IBM 1990", "ticks/tsay/ibm_1990_trades*", date.min, (), NEW_YORK),
    Series("IBM 2013", "ticks/lean_ibm/*", date.min, (), NEW_YORK),
    Series("EUR/USD", "ticks/lean_eurusd_fxcm/*", date.min, (), {"calendar": "24/5"}),
    Series("ACDm", "ticks/acdm/transData*", date.min, (), {"calendar": "10:00-18:30", "timezone": "UTC"}),
    Series("highfrequency", "ticks/highfrequency/sampleQData.csv.gz", date.min, (), NEW_YORK),
]
LOSS = pl.when(side="long").then(-pl.col("ret")).otherwise("ret")
QUANTILE_LOSS = (pl.col("hit") - pl.col("level")) * (LOSS - pl.col("value_at_risk"))


def forecasts(series: Series, **study: Any) -> pl.DataFrame:
    """Those after the last session that had a say in the design of ``auto``."""
    with tempfile.TemporaryDirectory() as folder:
        home, splits = Home.find(folder), "splits = { 2020-08-31 = 4 }" if series.symbol == "AAPL" else ""
        design = "".join(f"{name} = {json.dumps(value)}\n" for name, value in study.items())
        home.settings_file.write_text(f"[instruments.X]\n{splits}\n[studies.s]\n{design}", "utf-8")
        load_files(home, price_files(series, home.root), LoadOptions(symbol="X", **series.options))
        with Engine(Store(home), read_settings(home), graph(), Workers(processes=1).fan_out) as engine:
            [[result]] = engine.build(Order({"X": None}, steps=("fits",)))
        if result.error or result.failures:
            raise SystemExit(f"{series.symbol}: {result.error or result.failures}")
        rows = result.subject.read(result.subject.studies["s"].forecast_table)
    return rows.filter(pl.col("session") > series.design_until).with_columns(symbol=pl.lit(series.symbol))


def groups() -> Iterator[tuple[str, list[pl.DataFrame]]]:
    direct = {"refit": "month", "models": ["auto", *DIRECT]}
    daily = [series for series in SERIES if not series.frequencies]
    yield "Daily", [forecasts(series, frequency="1d", window=1000, **direct) for series in daily]
    chosen = {"SPX": "5m", "BTC": "30m", "AAPL": "15m", "IBM": "5m"}
    yield "Intraday", [forecasts(NAMED[s], frequency=f, min_window=20, **direct) for s, f in chosen.items()]
    realised = {"frequency": "1d", "window": 1000, "min_window": 250, "models": ["auto", *REALISED]}
    yield "Daily, from bars of up to 15 minutes", [forecasts(series, **realised) for series in FINE_BARS]
    yield "Daily, from bars of 30 or 60 minutes", [forecasts(series, **realised) for series in COARSE_BARS]


def against_auto() -> None:
    print(
        "| Returns | Model | Loss at 5% | Loss at 1% | Lower at 1% | Hits at 1% | `auto`'s hits |\n" + "|---" * 7 + "|"
    )
    for title, frames in groups():
        by_series = (
            pl.concat(frames)
            .filter(pl.len().over("symbol", "model", "level", "side") >= 100)
            .group_by("symbol", "model", "level")
            .agg(loss=QUANTILE_LOSS.mean(), hits=pl.col("hit").mean())
        )
        rows = by_series.join(by_series.filter(model="auto"), on=["symbol", "level"], suffix="_auto")
        rows = rows.with_columns(change=pl.col("loss") / pl.col("loss_auto") - 1)
        for model in sorted(set(rows["model"]) - {"auto"}):
            mild, rare = (rows.filter(model=model, level=level) for level in LEVELS)
            print(
                f"| {title} | `{model}` | {mild['change'].mean():+.1%} | {rare['change'].mean():+.1%} | "
                f"{(rare['change'] < 0).sum()} of {rare.height} | {rare['hits'].mean():.2%} | "
                f"{rare['hits_auto'].mean():.2%} |",
                flush=True,
            )


def against_event_hs() -> None:
    heading = "| Ticks | Events | Loss at 5%, long and short | The same at 1% | Waits beyond 5% (p) | Beyond 1% (p) |"
    print(f"{heading}\n{'|---' * 6}|")
    for series in TICKS:
        least = 1 if series.symbol == "highfrequency" else 2  # It has two days.
        rows = forecasts(series, frequency="event", window=20, min_window=least, models=["event-auto", "event-hs"])
        means = rows.group_by("model", "level", "side").agg(QUANTILE_LOSS.mean())
        loss, changes, waits = {tuple(key): value for *key, value in means.rows()}, [], []
        for level in LEVELS:
            ratios = (loss["event-auto", level, side] / loss["event-hs", level, side] for side in ("long", "short"))
            changes.append(", ".join(f"{ratio - 1:+.1%}" for ratio in ratios))
            own = rows.filter(model="event-auto", level=level, side="long")
            beyond = int((own["seconds"] > own["time_at_risk"]).sum())
            waits.append(f"{beyond / own.height:.1%} ({binomtest(beyond, own.height, level).pvalue:.2f})")
        print(f"| {series.symbol} | {own.height:,} | {' | '.join(changes + waits)} |", flush=True)


def speed(window: int = 1000, refits: int = 300) -> None:
    """Ours is a whole walk, with its cold fits and its frames. arch's is its warm-started fit alone."""
    spy = pl.read_csv(DATA / "reference" / "spyreal.csv.gz").head(window + refits)
    ret, measure = (100 * spy[name].to_numpy() for name in ("SPY_OC", "SPY_RK"))
    peer = refit_speed.arch_refits("ar1-garch-t", ret, window, 40).seconds
    print(f"arch's AR(1)-GARCH-t takes {1e3 * peer:.1f} ms.\n\n| Model | A refit, ms | Speed-up |\n|---|---|---|")
    for model in REALISED + DIRECT:
        options, fits = ({"measure": measure}, refits) if model in REALISED else ({}, refits * 2 * len(LEVELS))
        runs = [refit_speed.timed(roll, ret, model, window, 1, LEVELS, **options)[0] / fits for _ in range(4)]
        print(f"| `{model}` | {1e3 * median(runs[1:]):.2f} | {peer / median(runs[1:]):.0f} |", flush=True)


def main() -> None:
    tables = {"speed": speed, "returns": against_auto, "events": against_event_hs}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", choices=tables)
    only = parser.parse_args().only
    if not DATA.is_dir():
        parser.error(f"There are no data in {DATA}. Set TAILHOUSE_TEST_DATA.")
    for name, table in tables.items():
        if only in (None, name):
            table()
            print()


if __name__ == "__main__":
    main()
