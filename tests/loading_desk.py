"""A home to load made-up files into, for the tests of the readers and of loading."""

from datetime import date, datetime, timedelta

import numpy as np
import polars as pl
import pytest

from tailhouse.warehouse.errors import TailhouseError
from tailhouse.warehouse.home import Home
from tailhouse.warehouse.loading import LoadOptions, load_files
from tailhouse.warehouse.storage.parquet import read_file
from tailhouse.warehouse.storage.store import Store
from tailhouse.warehouse.storage.tables import tables


class Desk:
    def __init__(self, folder):
        self.folder = folder
        folder.mkdir(exist_ok=True)
        self.home = Home(folder / "home")

    def save(self, content, name="prices.csv"):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        content = content.write_csv(datetime_format="%F %T%.f") if isinstance(content, pl.DataFrame) else content
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def load(self, content, name="prices.csv", **options):
        """Saves the content first, unless it is a list of paths."""
        paths = content if isinstance(content, list) else [self.save(content, name)]
        return load_files(self.home, paths, LoadOptions(**{"symbol": "S"} | options))

    def refusal(self, content, name="prices.csv", **options):
        before = self.state()
        with pytest.raises(TailhouseError) as caught:
            self.load(content, name, **options)
        assert self.state() == before
        return str(caught.value)

    def state(self):
        if not self.home.root.exists():
            return None
        settings = self.home.settings_file.read_bytes() if self.home.settings_file.exists() else None
        return Store(self.home).files() if self.home.exists() else None, settings

    def table(self, name, symbol=None):
        store = Store(self.home)
        schema = pl.Schema(tables()[name].schema)
        rows = pl.concat(
            [
                pl.DataFrame(schema=schema),
                *(read_file(store, file) for file in store.files(name, symbol)),
            ]
        )
        order = [column for column in ("symbol", "ts", "ts_ns", "seq") if column in schema]
        return rows.sort(order, maintain_order=True)

    def rows(self, kind):
        return self.table(f"raw_{kind}").drop("source")

    def times(self, kind):
        return self.table(f"raw_{kind}")["ts"].dt.to_string("%F %T%.f").to_list()

    def problems(self):
        return self.table("data_quality")["problem"].to_list()


def walk(count, seed=1, start=1200.0):
    return np.round(start * np.exp(np.cumsum(np.random.default_rng(seed).normal(0, 0.002, count))), 2)


def bars_at(times, label="time"):
    prices = walk(len(times) + 1)
    opens, closes = prices[:-1], prices[1:]
    return pl.DataFrame(
        {
            label: times,
            "open": opens,
            "high": np.round(np.maximum(opens, closes) + 0.25, 2),
            "low": np.round(np.minimum(opens, closes) - 0.25, 2),
            "close": closes,
            "volume": 10_000 + 37 * np.arange(len(times)),
        }
    )


def weekdays(count, first=date(2024, 1, 22)):
    days = (first + timedelta(days=number) for number in range(2 * count + 7))
    return [day for day in days if day.weekday() < 5][:count]


def daily_bars(count=15):
    return bars_at(weekdays(count), "date")


def intraday_bars(days=2, minutes=30, first=date(2024, 1, 22), hours=(9.5, 16)):
    """Stamped at their start, on the market's clock."""
    steps = range(int(hours[0] * 60), int(hours[1] * 60), minutes)
    return bars_at(
        [datetime(*day.timetuple()[:3]) + timedelta(minutes=at) for day in weekdays(days, first) for at in steps]
    )


def ticks(count=40, seed=2):
    """Trades with the quote in force; many share a stamp."""
    rng = np.random.default_rng(seed)
    seconds = np.cumsum(rng.choice([0, 0, 1, 7], count))
    price = walk(count, seed)
    return pl.DataFrame(
        {
            "time": [datetime(2024, 1, 22, 9, 30) + timedelta(seconds=int(second)) for second in seconds],
            "price": price,
            "size": rng.choice([100, 200, 1500], count),
            "bid": np.round(price - 0.25, 2),
            "ask": np.round(price + 0.25, 2),
        }
    )


def trades(count=40, seed=2):
    return ticks(count, seed).drop("bid", "ask")
