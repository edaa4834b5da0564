"""Size, power and speed of every backtest, as Markdown tables.

Returns have Student-t errors and EGARCH volatility, so the right forecasts are known and react to past hits.

    python benchmarks/backtest_size.py [--samples 2000] [--speed]
"""

import argparse
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
import polars as pl
from arch import arch_model
from scipy import signal, special, stats

from tailhouse.risk.backtests import backtest, compare_models
from tailhouse.risk.backtests.periods import Track, backtest_periods, compare_periods, track_wealth
from tailhouse.risk.diagnostics.by_period import describe_periods

NU = 5
UNIT = np.sqrt((NU - 2) / NU)
MEAN_SIZE = 2 * UNIT * NU / (NU - 1) * stats.t.pdf(0, NU)
REACTION, PERSISTENCE, BURN_IN = 0.2, 0.98, 300
SIGNIFICANCE = 0.05
VERDICT_SIGNIFICANCE = 0.02


@dataclass(frozen=True)
class Process:
    returns: np.ndarray
    sigma: np.ndarray


Forecasts = dict[str, np.ndarray]
Model = Callable[[Process, float], Forecasts]


def simulate(n: int, rng: np.random.Generator) -> Process:
    shocks = UNIT * rng.standard_t(NU, n + BURN_IN)
    sigma = np.exp(signal.lfilter([0, REACTION], [1, -PERSISTENCE], np.abs(shocks) - MEAN_SIZE) / 2)
    return Process((sigma * shocks)[BURN_IN:], sigma[BURN_IN:])


@cache
def t_tail(level: float) -> tuple[float, float]:
    quantile = stats.t.isf(level, NU)
    return UNIT * quantile, UNIT * stats.t.pdf(quantile, NU) * (NU + quantile**2) / ((NU - 1) * level)


def scaled(factor: float) -> Model:
    def forecast(market: Process, level: float) -> Forecasts:
        sigma, (var, es) = factor * market.sigma, t_tail(level)
        # The tests read pit only below the level, and the t distribution is slow.
        pit, near = np.ones(len(sigma)), market.returns < -0.9 * var * sigma
        pit[near] = special.stdtr(NU, market.returns[near] / (UNIT * sigma[near]))
        return {"value_at_risk": var * sigma, "expected_shortfall": es * sigma, "sigma": sigma, "pit": pit}

    return forecast


def thin_tail(market: Process, level: float) -> Forecasts:
    """The right VaR, with a normal tail beyond it."""
    quantile = -special.ndtri(level)
    sigma = market.sigma * t_tail(level)[0] / quantile
    es = sigma * np.exp(-(quantile**2) / 2) / (np.sqrt(2 * np.pi) * level)
    pit = special.ndtr(market.returns / sigma)
    return {"value_at_risk": quantile * sigma, "expected_shortfall": es, "sigma": sigma, "pit": pit}


@cache
def long_run() -> np.ndarray:
    return np.sort(simulate(2_000_000, np.random.default_rng(0)).returns)


def flat(market: Process, level: float) -> Forecasts:
    """The long-run distribution, right on average and blind to volatility."""
    tail, ones = -long_run()[: round(level * len(long_run()))], np.ones(len(market.returns))
    pit = np.searchsorted(long_run(), market.returns) / len(long_run())
    return {"value_at_risk": tail[-1] * ones, "expected_shortfall": tail.mean() * ones, "sigma": ones, "pit": pit}


WRONG_MODELS = {"15% low": scaled(0.85), "15% high": scaled(1.15), "flat": flat, "thin tail": thin_tail}


def verdicts(frame: pl.DataFrame, level: float) -> dict[str, bool]:
    """The rules under "Verdicts" in docs/backtests.md."""
    rows = {row["test"]: row for row in frame.iter_rows(named=True)}

    def fails(test: str) -> bool:
        return rows[test]["p_value"] is not None and rows[test]["p_value"] < VERDICT_SIGNIFICANCE

    surplus = rows["binomial"]["hits"] - rows["binomial"]["n"] * level
    consecutive = fails("independence") and rows["independence"]["result"] == "clustered"
    found = {
        "too many breaches": fails("binomial") and surplus > 0,
        "too few breaches": fails("binomial") and surplus < 0,
        "breaches cluster": fails("weibull_duration") or consecutive,
        "ES too small": fails("acerbi_szekely_z1"),
    }
    return found | {"any of them": any(found.values())}


def rejection_rates(model: Model, n: int, level: float, samples: int) -> dict[str, str]:
    """Percentages of all samples. One with no p-value counts as not rejected."""
    rng = np.random.default_rng([n, round(level * 1e4)])
    rejections = []
    for _ in range(samples):
        market = simulate(n, rng)
        frame = backtest(market.returns, level=level, **model(market, level))
        tests = frame.filter(pl.col("test") != "embrechts").select("test", "p_value").iter_rows()
        rejected = {f"`{test}`": p_value is not None and p_value <= SIGNIFICANCE for test, p_value in tests}
        rejections.append(rejected | verdicts(frame, level))
    return {name: f"{100 * rate:.1f}" for name, rate in pl.DataFrame(rejections).mean().row(0, named=True).items()}


def comparison_rates(n: int, samples: int) -> dict[str, str]:
    """Quantile losses at 5% of five models that err equally, each by its own noise."""
    rng, lost, rejected = np.random.default_rng(n), 0, 0
    for _ in range(samples):
        market = simulate(n, rng)
        var = t_tail(0.05)[0] * market.sigma[:, None] * np.exp(0.2 * rng.standard_normal((n, 5)))
        excess = -market.returns[:, None] - var
        losses = excess * ((excess > 0) - 0.05)
        lost += not compare_models(losses)["in_confidence_set"].all()
        rejected += compare_models(losses[:, :2])["dm_p_value"].min() <= SIGNIFICANCE
    return {
        "The 90% set drops one of five equal models": f"{100 * lost / samples:.1f}",
        "Diebold-Mariano at 5% parts two equal models": f"{100 * rejected / samples:.1f}",
    }


def milliseconds(n: int, level: float, calls: int = 40) -> dict[str, str]:
    rng, spent = np.random.default_rng(1), []
    for _ in range(calls + 1):
        market = simulate(n, rng)
        forecasts = scaled(1.0)(market, level)
        start = time.process_time()
        backtest(market.returns, level=level, seed=1, **forecasts)
        spent.append(1000 * (time.process_time() - start))
    return {"First call": f"{spent[0]:.0f}", f"Mean of the next {calls}": f"{np.mean(spent[1:]):.1f}"}


def book_costs(stocks: int = 40) -> dict[str, dict[str, str]]:
    """One daily stock's share of a book's CPU time, against warm-started arch fits timed between the stocks.

    Three models forecast two levels and both sides. Half the stocks have 4,314 forecasts and the rest each have a
    length of their own, as in a real book. It runs first, so that it pays for loading kernels and filling caches.
    """
    rng, costs = np.random.default_rng(2), {}
    lengths = np.where(np.arange(stocks) % 2, 4314, rng.integers(2200, 4300, stocks))
    book = [simulate(int(n), rng) for n in lengths]
    yesterdays = [arch_fit(market.returns, None) for market in book]
    for name in ("One more day", "Backtests and comparisons of every year", "Diagnostics of every year"):
        spent, fitting = 0.0, 0.0
        for market, estimates in zip(book, yesterdays, strict=True):
            work = stock_work(market, name)
            start = time.process_time()
            work()
            middle = time.process_time()
            arch_fit(market.returns[1:], estimates)
            spent, fitting = spent + middle - start, fitting + time.process_time() - middle
        costs[name] = {"CPU ms": f"{1000 * spent / stocks:.0f}", "arch fits": f"{spent / fitting:.1f}"}
    return costs


def arch_fit(returns: np.ndarray, estimates: np.ndarray | None) -> np.ndarray:
    """AR(1)-GARCH-t on 1,000 returns."""
    model = arch_model(returns[:1000], mean="AR", lags=1, dist="t", rescale=False)
    return model.fit(disp="off", starting_values=estimates).params.to_numpy()


def stock_work(market: Process, name: str) -> Callable[[], object]:
    n = len(market.returns)
    sessions, years = np.arange(n), {str(stop): (max(0, stop - 252), stop) for stop in range(n, 0, -252)}
    periods = {"all": (0, n)} | ({"this year": years[str(n)]} if name == "One more day" else years)
    if name.startswith("Diagnostics"):
        series = [market.returns, *(market.returns / market.sigma**power for power in (0.8, 0.9, 1.0))]
        return lambda: [describe_periods(x, sessions, periods) for x in series]
    sides = {"long": market, "short": Process(-market.returns, market.sigma)}
    tracks = [
        [
            Track(level, side, market.returns, **scaled(factor)(own, level))
            for level in (0.05, 0.01)
            for side, own in sides.items()
        ]
        for factor in (0.92, 0.96, 1.0)
    ]
    losses = [np.column_stack([fz0_loss(track) for track in rivals]) for rivals in zip(*tracks, strict=True)]
    return lambda: (
        [(backtest_periods(own, periods), [track_wealth(track) for track in own]) for own in tracks],
        [compare_periods(table, sessions, periods) for table in losses],
    )


def fz0_loss(track: Track) -> np.ndarray:
    loss, var, es = (
        -track.outcome if track.side == "long" else track.outcome,
        track.value_at_risk,
        track.expected_shortfall,
    )
    return (np.maximum(loss - var, 0) / track.level + var) / es + np.log(es) - 1


def table(title: str, columns: dict[str, dict[str, str]]) -> str:
    lines = [["", *columns], ["---", *["---:"] * len(columns)]]
    lines += [[name, *(cells[name] for cells in columns.values())] for name in next(iter(columns.values()))]
    return f"{title}\n\n" + "".join(f"| {' | '.join(line)} |\n" for line in lines)


def tables(samples: int, speed_only: bool) -> Iterator[str]:
    def cases(*sizes: int) -> dict[str, tuple[int, float]]:
        return {f"{n:,} at {level:.0%}": (n, level) for level in (0.01, 0.05) for n in sizes}

    yield table("One daily stock of a book", book_costs())
    timed = cases(250, 5_000, 20_000, 100_000)
    yield table("CPU milliseconds for all tests", {name: milliseconds(*case) for name, case in timed.items()})
    if speed_only:
        return
    right = {name: rejection_rates(scaled(1.0), *case, samples) for name, case in cases(250, 5_000, 100_000).items()}
    yield table("Size: % of right models rejected", right)
    wrong = {
        f"{name}, {n:,}": rejection_rates(model, n, 0.01, samples // 4)
        for name, model in WRONG_MODELS.items()
        for n in (250, 5_000)
    }
    yield table("Power at the 1% level: % of wrong models rejected", wrong)
    yield table("Comparisons: % of samples", {f"{n:,}": comparison_rates(n, samples // 2) for n in (50, 250, 5_000)})


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=2000, help="samples for each size; a quarter as many for power")
    parser.add_argument("--speed", action="store_true", help="print only the tables of speed")
    arguments = parser.parse_args()
    for text in tables(arguments.samples, arguments.speed):
        print(text, flush=True)
