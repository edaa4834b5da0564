"""How often right and wrong models get each grade, on the process of backtest_size.py, as a Markdown table.

python benchmarks/grade_size.py [--samples 1000]
"""

import argparse
from collections import Counter

import numpy as np
from backtest_size import WRONG_MODELS, Forecasts, Model, Process, scaled, simulate, table

from tailhouse.risk.backtests.grading.grades import grade_forecasts
from tailhouse.risk.backtests.periods import Track

LEVEL = 0.01
SIZES = (1_000, 2_500, 5_000, 20_000, 100_000)


def gone_wrong(market: Process, level: float) -> Forecasts:
    """Right until the last 250 forecasts, and 40% low in those."""
    right, low = scaled(1.0)(market, level), scaled(0.6)(market, level)
    return {name: np.concatenate([right[name][:-250], low[name][-250:]]) for name in right}


def shares(model: Model, n: int, samples: int) -> str:
    rng, grades = np.random.default_rng([n, 17]), Counter[str]()
    for _ in range(samples):
        market = simulate(n, rng)
        track = Track(LEVEL, "long", market.returns, **model(market, LEVEL))
        grades[grade_forecasts(track.sample, np.arange(n)).grade] += 1
    return " / ".join(f"{100 * grades[grade] / samples:.0f}" for grade in ("sound", "usable", "unsafe"))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=1000)
    count = parser.parse_args().samples
    models = {"right": scaled(1.0), **WRONG_MODELS, "40% low lately": gone_wrong}
    columns = {f"{n:,}": {name: shares(model, n, count) for name, model in models.items()} for n in SIZES}
    print(table("Percent sound / usable / unsafe, by the number of forecasts at 1%", columns))
