"""What could stand in for a missing instrument: hide the first names of random US books, and compare the books' risk.

python benchmarks/portfolio_proxies.py DATA_FOLDER

Each figure is the median ratio of the risk with the proxy to the true one.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from portfolio_scores import read

BOOKS = 200
SIZES = ((2, 1), (5, 2), (12, 3))
"""How many names a book has, and how many of them are hidden."""


def proxies(peers: np.ndarray, number: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """For the hidden name of this number. ``aligned_returns`` takes peers in turn, or with too few the last."""
    rows, count, mean = np.arange(len(peers)), peers.shape[1], peers.mean(axis=1)
    spread, in_turn = np.sqrt(peers.var(axis=1) + mean**2 / count), peers[rows, (rows + number) % count]
    own_move = (in_turn - mean) * np.sqrt((count + 1) / (count - 1)) if count > 1 else mean
    return {
        "the mean": mean,
        "each peer in turn": in_turn,
        "spread, alternating sign": mean + spread * (1 - 2 * (rows >> number & 1)),
        "a peer's own move, months ago": mean + np.roll(own_move, 21 * (number + 1)),
        "spread, simulated sign": mean + spread * rng.choice([-1, 1], len(rows)),
    }


def risks(pnl: np.ndarray, crisis: np.ndarray) -> pd.Series:
    ten_days = np.convolve(pnl, np.ones(10), "valid")
    found = np.quantile(pnl, 0.01), np.quantile(ten_days, 0.01), np.sqrt(np.mean(pnl[crisis] ** 2))
    return pd.Series(found, ["1% VaR", "ten-day 1% VaR", "volatility in crashes"])


def main() -> None:
    frame, rng = read(Path(sys.argv[1]) / "books/daily_us")[0], np.random.default_rng(0)
    crisis = frame.index.strftime("%Y-%m").isin(["2008-10", "2011-08", "2020-03"])
    for size, hidden in SIZES:
        ratios = []
        for _ in range(BOOKS):
            returns = frame.to_numpy()[:, rng.choice(frame.shape[1], size, replace=False)]
            weights = rng.permutation((-1.0) ** np.arange(size))
            filled = pd.concat(
                [pd.DataFrame(proxies(returns[:, hidden:], at, rng)) * weights[at] for at in range(hidden)]
            )
            pnl = filled.groupby(level=0).sum().add(returns[:, hidden:] @ weights[hidden:], axis=0)
            ratios.append(pnl.apply(risks, crisis=crisis).T / risks(returns @ weights, crisis))
        print(f"Long-short books of {size}, {hidden} hidden")
        print(pd.concat(ratios).groupby(level=0, sort=False).median().round(2))


if __name__ == "__main__":
    main()
