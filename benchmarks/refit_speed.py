"""Time rolling refits and cold fits against arch and scivol, on one core, and compare their log-likelihoods.

    python benchmarks/refit_speed.py [--refits 1000] [--peer-refits 10]

The data are the 5-minute S&P 500 returns of 2018 and 2019 under TAILHOUSE_TEST_DATA, each divided by its slot's root
mean square. Times are CPU time, after compilation. Ours is a whole walk over the number of refits, so it includes the
cold fits, the standard errors, the forecasts and the frames. A peer's is its warm-started fit alone.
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
from pathlib import Path
from statistics import mean, median
from typing import Any, TypeVar

import numpy as np
import polars as pl
from arch import arch_model

from tailhouse.risk import Fit, fit, parse_model, walk_returns
from tailhouse.risk.arrays import Floats
from tailhouse.risk.rolling import rolling_plan
from tailhouse.risk.walk_inputs import ReturnSeries, Tails

Result = TypeVar("Result")
DATA = Path(os.environ.get("TAILHOUSE_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
LONG, SHORT = 38_000, 5_000
PLAIN = "ar1-garch-t"
ASYMMETRIC = [f"ar1-{variance}-{law}" for variance in ("gjr", "egarch", "aparch") for law in ("t", "skewt")]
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
    return fit(data.pop("ret"), model, **data)


@cache
def our_refits(model: str, window: int, refits: int) -> Timing:
    def walk(count: int) -> pl.DataFrame:
        series = ReturnSeries(**columns(0, window + count))
        return walk_returns(parse_model(model), series, rolling_plan(window + count, window), Tails((0.05, 0.01))).fits

    walk(2)
    runs = [timed(walk, refits) for _ in range(3)]
    return Timing(median(seconds for seconds, _ in runs) / refits, runs[0][1]["loglik"].to_list())


@cache
def our_cold_fit(model: str, window: int) -> Timing:
    runs = [timed(our_fit, model, 0, window) for _ in range(4)][1:]
    return Timing(median(seconds for seconds, _ in runs), [runs[0][1].loglik])


def arch_fit(model: str, first: int, window: int, start: Floats | None) -> tuple[float, Any]:
    """arch is given our start-up variance, and our mean as the return before the window."""
    spec, ours, ret = parse_model(model), our_fit(model, first, window), columns(first, window)["ret"]
    lagged = np.append(ours.params["mu"], ret)
    law: Any = spec.distribution
    peer = arch_model(lagged, mean="AR", lags=1, dist=law, rescale=False, **ARCH_VARIANCES[spec.variance])
    backcast = float(np.mean((ret - ours.fitted) ** 2))
    return timed(peer.fit, disp="off", show_warning=False, starting_values=start, backcast=backcast)


def arch_cold_fit(model: str, window: int) -> Timing:
    runs = [arch_fit(model, 0, window, None) for _ in range(3)]
    return Timing(median(seconds for seconds, _ in runs), [runs[0][1].loglikelihood])


def arch_refits(model: str, window: int, refits: int) -> Timing:
    runs = [arch_fit(model, 0, window, None)]
    for first in range(1, refits + 1):
        start = runs[-1][1].params.copy()
        if parse_model(model).variance != "egarch":
            # arch discards a start that its last fit left beyond its own persistence bound, however slightly.
            asymmetry = start["gamma[1]"] / 2 if parse_model(model).variance == "gjr" else 0.0
            start["beta[1]"] = min(start["beta[1]"], 1 - 1e-9 - start["alpha[1]"] - asymmetry)
        runs.append(arch_fit(model, first, window, start.to_numpy()))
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


def against_peer(case: str, peer_name: str, ours: Timing, peer: Timing, target: int) -> None:
    gaps = [mine - theirs for mine, theirs in zip(ours.logliks, peer.logliks, strict=False)]
    print(
        f"| {case} | {ours.seconds * 1e3:.2f} | {peer_name} | {peer.seconds * 1e3:.1f} "
        f"| {math.floor(peer.seconds / ours.seconds)} × | {target} × | {min(gaps):+.3f} to {max(gaps):+.3f} |",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--refits", type=int, default=1000, help="refits in each of our walks (at most 1,300)")
    parser.add_argument("--peer-refits", type=int, default=10, help="refits by each peer, on the first of our windows")
    options = parser.parse_args()
    refits, peer_refits = options.refits, options.peer_refits
    # A peer that threw its warm start away would be timed unfairly.
    warnings.filterwarnings("error", message="(?s).*Starting values do not satisfy")

    print("| Case | Ours, ms | Peer | Peer, ms | Speed-up | Target | Our log-likelihood less the peer's |")
    print("|---|---|---|---|---|---|---|")
    for model, window, target in [(PLAIN, SHORT, 100), (PLAIN, LONG, 100), *((name, LONG, 30) for name in ASYMMETRIC)]:
        ours, peer = our_refits(model, window, refits), arch_refits(model, window, peer_refits)
        against_peer(f"Refit `{model}`, {window:,}", "arch", ours, peer, target)
    if find_spec("scivol"):
        for model, name, run in (
            (PLAIN, "scivol, cold", scivol_cold_refits),
            ("zero-garch-t", "scivol", scivol_refits),
        ):
            against_peer(
                f"Refit `{model}`, {LONG:,}", name, our_refits(model, LONG, refits), run(LONG, peer_refits), 25
            )
    else:
        print("| | | scivol is not installed | | | | |")
    for model, window in [(PLAIN, SHORT), *((name, LONG) for name in (PLAIN, *ASYMMETRIC))]:
        ours, peer = our_cold_fit(model, window), arch_cold_fit(model, window)
        against_peer(f"Cold fit `{model}`, {window:,}", "arch", ours, peer, 5)

    print(f"\n| Model, window {LONG:,} | Refit, ms | Over `{PLAIN}` | Target | Cold fit, ms | Over `{PLAIN}` |")
    print("|---|---|---|---|---|---|")
    plain_refit, plain_cold = our_refits(PLAIN, LONG, refits).seconds, our_cold_fit(PLAIN, LONG).seconds
    for model, limit in (("ar1-cgarch-t", 3), ("ar1-garch+dowhod-t", 5), ("ar1-garch-t-evt", 2)):
        refit, cold = our_refits(model, LONG, refits).seconds, our_cold_fit(model, LONG).seconds
        print(
            f"| `{model}` | {refit * 1e3:.2f} | {refit / plain_refit:.1f} × | {limit} × "
            f"| {cold * 1e3:.0f} | {cold / plain_cold:.1f} × |",
            flush=True,
        )


if __name__ == "__main__":
    main()
