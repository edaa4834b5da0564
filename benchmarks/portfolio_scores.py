"""The 1% quantile loss of each portfolio model on long, long-short, concentrated and hedged books of US securities.

python benchmarks/portfolio_scores.py DATA_FOLDER [HORIZON] [--drawn]
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

from tailhouse.risk import roll_portfolio

MODELS = ("auto", "dcc-const-gjr-t-fhs", "riskmetrics", "hs")
WINDOW, LEVEL, START = 1000, 0.01, "2005-01-01"


def read(folder: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Log returns and ranges of the series that have prices from the start."""
    returns, ranges = {}, {}
    for file in sorted(folder.glob("*.csv.gz")):
        bars = pd.read_csv(file, index_col=0, parse_dates=True).sort_index()
        if bars.index[0] < pd.Timestamp(START):
            name, adjusted = file.name.split(".")[0], next(column for column in bars if "adj" in column.lower())
            returns[name], ranges[name] = np.log(bars[adjusted]).diff(), np.log(bars["high"] / bars["low"])
    frame = pd.DataFrame(returns).sort_index()[START:].dropna()
    return frame, pd.DataFrame(ranges).loc[frame.index]


def books(names: list[str]) -> dict[str, dict[str, float]]:
    rng = np.random.default_rng(0)
    found = {"long": dict.fromkeys(names, 1.0), "long, random": dict(zip(names, rng.random(len(names)), strict=True))}
    for number in (1, 2, 3):
        found[f"long-short {number}"] = dict(zip(names, rng.normal(size=len(names)), strict=True))
        found[f"five names {number}"] = dict.fromkeys(rng.choice(names, 5, replace=False).tolist(), 1.0)
    return found | {"hedged": {"JPM": 1.0, "XLF": -1.0}}


def drawn_books(returns: pd.DataFrame) -> dict[str, dict[str, float]]:
    """Ten of each kind. A hedge is the series that was most correlated over the first window."""
    rng, names, alike, found = np.random.default_rng(2026), list(returns), returns.iloc[:WINDOW].corr(), {}
    for number in range(10):
        held = str(rng.choice(names))
        found[f"long {number}"] = dict(zip(names, rng.dirichlet(np.ones(len(names))), strict=True))
        found[f"long-short {number}"] = dict(zip(names, rng.normal(size=len(names)), strict=True))
        found[f"five names {number}"] = dict.fromkeys(rng.choice(names, 5, replace=False).tolist(), 1.0)
        found[f"hedged {number}"] = {held: 1.0, alike[held].drop(held).idxmax(): -1.0}
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("horizon", type=int, nargs="?", default=1)
    parser.add_argument("--drawn", action="store_true", help="score 40 books drawn at random, in place of the nine")
    given = parser.parse_args()
    (returns, ranges), horizon = read(given.data / "books/daily_us"), given.horizon
    print(f"{returns.shape[1]} series, forecast from {returns.index[WINDOW]:%F} to {returns.index[-1]:%F}")
    rows, losses = [], {}
    for book, positions in (drawn_books(returns) if given.drawn else books(list(returns))).items():
        for model in MODELS:
            made = roll_portfolio(returns, positions, model, WINDOW, levels=LEVEL, log_range=ranges, horizon=horizon)
            excess = ((-made["pnl"] - made["value_at_risk"]) / made["gross"]).drop_nulls().to_numpy()
            losses[model, book] = ((excess > 0) - LEVEL) * excess
            rows.append((book, model, losses[model, book].mean(), 100 * np.mean(excess > 0)))
    scores = pd.DataFrame(rows, columns=["book", "model", "loss", "hits"])
    loss = scores.pivot(index="book", columns="model", values="loss")
    below = 100 * (1 - loss.rdiv(loss["auto"], axis=0))
    print("auto's loss, % below each model's", below.round(1), below.mean().round(2), sep="\n")
    daily = pd.DataFrame(losses)
    gains = ((daily[MODELS[1]] - daily["auto"]) / daily[MODELS[1]].mean()).mean(axis=1)
    print(f"standard error against {MODELS[1]}, by months: {100 * gains.groupby(gains.index // 21).mean().sem():.1f}")
    print("hits, %", scores.groupby("model")["hits"].agg(["mean", "min", "max"]).round(2), sep="\n")


if __name__ == "__main__":
    main()
