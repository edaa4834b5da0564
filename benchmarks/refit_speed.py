"""Time rolling refits and cold fits against arch and scivol, on one core, and compare their log-likelihoods.

    python benchmarks/refit_speed.py [--only daily|intraday] [--stocks 40] [--refits 1000] [--peer-refits 10]

The data are under TAILHOUSE_TEST_DATA: the daily prices of books/daily_us, and the 5-minute S&P 500 returns of 2018 and
2019, each divided by its slot's root mean square. Times are CPU time, after compilation. Ours is a whole walk, so it
includes the cold fits, the standard errors, the forecasts and the frames. A peer's is its warm-started fit alone.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1", POLARS_MAX_THREADS="1")

import argparse
import math
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from itertools import groupby
from pathlib import Path
from statistics import mean, median
from typing import Any, TypeVar

import numpy as np
import polars as pl
from arch import arch_model

from tailhouse.risk import Fit, fit, parse_model, roll, walk_returns
from tailhouse.risk.arrays import Floats
from tailhouse.risk.forecasting.walking import walk_plans
from tailhouse.risk.rolling import rolling_plan
from tailhouse.risk.walk_inputs import Block, Plan, ReturnSeries, Tails

Result = TypeVar("Result")
DATA = Path(os.environ.get("TAILHOUSE_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
LONG, SHORT = 38_000, 5_000
PLAIN = "ar1-garch-t"
DEFAULT_MODELS = ("auto", "hs", PLAIN)
TAILS = Tails((0.05, 0.01))
ASYMMETRIC = [f"ar1-{variance}-{law}" for variance in ("gjr", "egarch", "aparch") for law in ("t", "skewt")]
PEER_HEADING = (
    "| Case | Ours, ms | Peer | Peer, ms | Speed-up | Our log-likelihood less the peer's |\n" + "|---" * 6 + "|"
)
ARCH_VARIANCES: dict[str, dict[str, Any]] = {
    "garch": {"vol": "GARCH"},
    "gjr": {"vol": "GARCH", "o": 1},
    "egarch": {"vol": "EGARCH", "o": 1},
    "aparch": {"vol": "APARCH", "o": 1},
}


@dataclass(frozen=True)
class Timing:
    seconds: float
    logliks: list[float]


@cache
def deseasonalised() -> pl.DataFrame:
    files = sorted((DATA / "bars" / "histdata_spxusd_1m").glob("*.csv.gz"))
    if not files:
        raise SystemExit(f"No S&P 500 bars in {DATA}. Set TAILHOUSE_TEST_DATA to the folder of real market data.")
    bars = pl.concat([pl.read_csv(file, separator=";", has_header=False) for file in files])
    start = pl.nth(0).str.to_datetime("%Y%m%d %H%M%S")
    minute = start.dt.hour().cast(pl.Int64) * 60 + start.dt.minute() - 570
    ret = pl.col("close").log().diff().over("date")
    return (
        bars.select(date=start.dt.date(), slot=minute // 5, close=pl.nth(4))
        .filter(pl.col("slot").is_between(-1, 77))
        .group_by("date", "slot", maintain_order=True)
        .last()
        .with_columns(ret=ret)
        .drop_nulls()
        .select(
            ret=pl.col("ret") / (pl.col("ret") ** 2).mean().over("slot").sqrt(),
            weekday=pl.col("date").dt.weekday().cast(pl.Int64),
            hour=pl.col("slot") // 12,
        )
    )


def columns(first: int, size: int) -> dict[str, Any]:
    return {column.name: column.to_numpy(writable=True) for column in deseasonalised().slice(first, size)}


def timed(call: Callable[..., Result], *arguments: Any, **options: Any) -> tuple[float, Result]:
    start = time.process_time()
    result = call(*arguments, **options)
    return time.process_time() - start, result


def our_fit(model: str, first: int, window: int) -> Fit:
    data = columns(first, window)
    return fit(data.pop("ret"), model, **(data if parse_model(model).dummies else {}))


@cache
def our_refits(model: str, window: int, refits: int) -> Timing:
    def walk(count: int) -> pl.DataFrame:
        series = ReturnSeries(**columns(0, window + count))
        return walk_returns(parse_model(model), series, rolling_plan(window + count, window), TAILS).fits

    walk(2)
    runs = [timed(walk, refits) for _ in range(3)]
    return Timing(median(seconds for seconds, _ in runs) / refits, runs[0][1]["loglik"].to_list())


@cache
def our_cold_fit(model: str, window: int) -> Timing:
    runs = [timed(our_fit, model, 0, window) for _ in range(4)][1:]
    return Timing(median(seconds for seconds, _ in runs), [runs[0][1].loglik])


def arch_fit(model: str, ret: Floats, start: Floats | None) -> tuple[float, Any]:
    """arch is given our start-up variance, and our mean as the return before the window."""
    spec, ours = parse_model(model), fit(ret, model)
    lagged = np.append(ours.params["mu"], ret)
    law: Any = spec.distribution
    peer = arch_model(lagged, mean="AR", lags=1, dist=law, rescale=False, **ARCH_VARIANCES[spec.variance])
    backcast = float(np.mean((ret - ours.fitted) ** 2))
    return timed(peer.fit, disp="off", show_warning=False, starting_values=start, backcast=backcast)


def arch_cold_fit(model: str, window: int) -> Timing:
    runs = [arch_fit(model, columns(0, window)["ret"], None) for _ in range(3)]
    return Timing(median(seconds for seconds, _ in runs), [runs[0][1].loglikelihood])


def arch_refits(model: str, ret: Floats, window: int, refits: int) -> Timing:
    runs = [arch_fit(model, ret[:window], None)]
    for first in range(1, refits + 1):
        start = runs[-1][1].params.copy()
        if parse_model(model).variance != "egarch":
            # arch discards a start that its last fit left beyond its own bounds, however slightly.
            asymmetry = start["gamma[1]"] / 2 if parse_model(model).variance == "gjr" else 0.0
            start["alpha[1]"] = min(max(start["alpha[1]"], 1e-12), 1 - 2e-9)
            start["beta[1]"] = min(max(start["beta[1]"], 1e-12), 1 - 1e-9 - start["alpha[1]"] - asymmetry)
            start["omega"] = max(start["omega"], 1e-7 * ret[first : first + window].var())
        runs.append(arch_fit(model, ret[first : first + window], start.to_numpy()))
    return Timing(mean(seconds for seconds, _ in runs[1:]), [result.loglikelihood for _, result in runs])


def scivol_refits(window: int, refits: int) -> Timing:
    """``zero-garch-t``, because scivol takes a warm start only for a model without a mean."""
    import scivol

    peer = scivol.GARCH(1, 1) + scivol.StudentT()
    runs = [timed(peer.fit, columns(0, window)["ret"])]
    for first in range(1, refits + 1):
        runs.append(timed(peer.fit, columns(first, window)["ret"], initial_params=runs[-1][1]))
    return Timing(mean(seconds for seconds, _ in runs[1:]), [result.log_likelihood for _, result in runs])


def scivol_cold_refits(window: int, refits: int) -> Timing:
    """``ar1-garch-t``, whose log-likelihood scivol gives as a mean for each return."""
    import scivol

    peer = scivol.ARMA(1, 0) + scivol.GARCH(1, 1) + scivol.StudentT()
    runs = [timed(peer.fit, columns(first, window)["ret"]) for first in range(refits + 1)]
    return Timing(mean(seconds for seconds, _ in runs[1:]), [window * result.log_likelihood for _, result in runs])


def against_peer(case: str, peer_name: str, ours: Timing, peer: Timing) -> None:
    gaps = [mine - theirs for mine, theirs in zip(ours.logliks, peer.logliks, strict=False)]
    print(
        f"| {case} | {ours.seconds * 1e3:.3f} | {peer_name} | {peer.seconds * 1e3:.1f} "
        f"| {math.floor(peer.seconds / ours.seconds)} × | {min(gaps):+.3f} to {max(gaps):+.3f} |",
        flush=True,
    )


def default_study(file: Path) -> tuple[ReturnSeries, list[Plan]]:
    """A refit each day, on a window that grows from 250 days to 1,000. Each month starts cold."""
    ret, log_range = pl.col("adjusted_close").log().diff(), (pl.col("high") / pl.col("low")).log()
    days = (
        pl.read_csv(file).sort("timestamp").select(month=pl.col("timestamp").str.head(7), ret=ret, range=log_range)[1:]
    )
    months = groupby(range(250, days.height), days["month"].to_list().__getitem__)
    plans = [Plan(tuple(Block(max(day - 1000, 0), day, day + 1) for day in month)) for _, month in months]
    usable, slot = np.ones(days.height, np.bool_), np.zeros(days.height, np.int64)
    return ReturnSeries(days["ret"].to_numpy(), usable, slot=slot, log_range=days["range"].to_numpy()), plans


def daily(stocks: int, peer_refits: int) -> None:
    files = sorted((DATA / "books" / "daily_us").glob("*.csv.gz"))[:stocks]
    if not files:
        raise SystemExit(f"No books/daily_us in {DATA}. Set TAILHOUSE_TEST_DATA to the folder of real market data.")
    study: dict[str, list[float]] = {model: [] for model in DEFAULT_MODELS}
    ours: dict[int, list[Timing]] = {250: [], 1000: []}
    peers: dict[int, list[Timing]] = {250: [], 1000: []}
    for number, file in enumerate(files):
        series, plans = default_study(file)
        for model, seconds in study.items():
            walk_plans(parse_model(model), series, plans[-1:], TAILS)
            seconds.append(timed(walk_plans, parse_model(model), series, plans, TAILS)[0])
        percent = 100 * series.ret
        for window in ours:
            # The peer takes each stock at another point of its history, and is timed beside us.
            part = percent[(percent.size - window - peer_refits - 1) * number // len(files) :][
                : window + peer_refits + 1
            ]
            peers[window].append(arch_refits(PLAIN, part, window, peer_refits))
            fits = walk_returns(parse_model(PLAIN), ReturnSeries(part), rolling_plan(part.size, window), TAILS).fits
            each = timed(roll, percent, PLAIN, window)[0] / (percent.size - window)
            ours[window].append(Timing(each, fits["loglik"].to_list()))

    def pooled(timings: list[Timing]) -> Timing:
        return Timing(mean(one.seconds for one in timings), [value for one in timings for value in one.logliks])

    unit = pooled(peers[1000]).seconds
    print(
        f"| Default study, mean of {len(files)} stocks | Seconds | arch refits of {unit * 1e3:.1f} ms |\n|---|---|---|"
    )
    for name, total in [
        *((f"`{m}`", mean(s)) for m, s in study.items()),
        ("All three", sum(map(mean, study.values()))),
    ]:
        print(f"| {name} | {total:.3f} | {total / unit:.1f} |")
    print(f"\n{PEER_HEADING}")
    for window in ours:
        against_peer(f"`roll` of `{PLAIN}`, {window:,}", "arch", pooled(ours[window]), pooled(peers[window]))


def intraday(refits: int, peer_refits: int) -> None:
    print(f"\n{PEER_HEADING}")
    for model, window in [(PLAIN, SHORT), *((name, LONG) for name in (PLAIN, *ASYMMETRIC))]:
        peer = arch_refits(model, columns(0, window + peer_refits)["ret"], window, peer_refits)
        against_peer(f"Refit `{model}`, {window:,}", "arch", our_refits(model, window, refits), peer)
    if find_spec("scivol"):
        for model, name, run in (
            (PLAIN, "scivol, cold", scivol_cold_refits),
            ("zero-garch-t", "scivol", scivol_refits),
        ):
            against_peer(f"Refit `{model}`, {LONG:,}", name, our_refits(model, LONG, refits), run(LONG, peer_refits))
    else:
        print("| | | scivol is not installed | | | |")
    for model, window in [(PLAIN, SHORT), *((name, LONG) for name in (PLAIN, *ASYMMETRIC))]:
        ours, peer = our_cold_fit(model, window), arch_cold_fit(model, window)
        against_peer(f"Cold fit `{model}`, {window:,}", "arch", ours, peer)

    print(f"\n| Model, window {LONG:,} | Refit, ms | Over `{PLAIN}` | Cold fit, ms | Over `{PLAIN}` |")
    print("|---|---|---|---|---|")
    plain_refit, plain_cold = our_refits(PLAIN, LONG, refits).seconds, our_cold_fit(PLAIN, LONG).seconds
    for model in ("ar1-cgarch-t", "ar1-garch+dowhod-t", "ar1-garch-t-evt"):
        refit, cold = our_refits(model, LONG, refits).seconds, our_cold_fit(model, LONG).seconds
        print(
            f"| `{model}` | {refit * 1e3:.2f} | {refit / plain_refit:.1f} × "
            f"| {cold * 1e3:.0f} | {cold / plain_cold:.1f} × |",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", choices=["daily", "intraday"])
    parser.add_argument("--stocks", type=int, default=40, help="how many of the daily book's stocks")
    parser.add_argument("--refits", type=int, default=1000, help="refits in each intraday walk (at most 1,300)")
    parser.add_argument("--peer-refits", type=int, default=10, help="refits by a peer in each case")
    options = parser.parse_args()
    # A peer that threw its warm start away would be timed unfairly.
    warnings.filterwarnings("error", message="(?s).*Starting values do not satisfy")
    if options.only != "intraday":
        daily(options.stocks, options.peer_refits)
    if options.only != "daily":
        intraday(options.refits, options.peer_refits)


if __name__ == "__main__":
    main()
