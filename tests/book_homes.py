"""Homes with a portfolio of simulated daily prices."""

from datetime import date

import numpy as np
import pandas as pd
from homes import load, new_home, stored

from tailhouse.warehouse.market.calendars import find_calendar

STUDY = """
[studies.book]
portfolios = ["BOOK"]
frequency = "1d"
window = 200
models = ["hs", "riskmetrics"]
"""
VALUES = "[portfolios.BOOK]\npositions = { A = 1_000_000, B = -400_000 }\n"
FROM_FILE = '[portfolios.BOOK]\npositions = "book.csv"\n'
MADE = ["model", "origin_ts", "level", "value_at_risk", "expected_shortfall", "gross"]


def prices(seed, calendar="XNYS"):
    days = find_calendar(calendar, None).sessions(date(2023, 1, 1), date(2024, 1, 31))["session"]
    moves = np.random.default_rng(seed).standard_t(5, len(days)) / 100
    return pd.Series(100 * np.exp(moves.cumsum()), pd.DatetimeIndex(days.to_list(), name="date"), name="close")


def book_home(folder, settings, positions=None, **closes):
    home = new_home(folder, settings)
    for symbol, series in ({"A": prices(1), "B": prices(2)} | closes).items():
        load(home, series.to_csv(), symbol, calendar="XTKS" if symbol == "TOKYO" else "XNYS")
    if positions:
        (folder / "book.csv").write_text(positions)
    return home


def of_hs(home):
    return stored(home, "portfolio_forecasts").filter(model="hs", level=0.05).sort("origin_ts")
