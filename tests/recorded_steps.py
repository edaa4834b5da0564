"""Summaries of what every step reads and writes in a small home, so that rows cannot change while a version stays.

    python tests/recorded_steps.py

records them again, and refuses a step whose rows moved though its inputs and its version did not.
"""

import json
import math
import tempfile
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl
from homes import load, new_home, refresh, subject

from tailhouse.assets.graph import graph
from tailhouse.pipelines.cli.simulation import simulated_bars, simulated_days, simulated_quotes
from tailhouse.risk import parse_model
from tailhouse.warehouse.engine.subjects.instrument import subject_names
from tailhouse.warehouse.settings.document import read_settings
from tailhouse.warehouse.storage.store import Store
from tailhouse.warehouse.storage.tables import RAW_TABLES, tables

FILE = Path(__file__).parent / "assets" / "recorded_steps.json"
MODELS = ["hs", "hs@tod_dow", "hs@robust", "hs@fff", "zero-ewma-normal@daily_scaled"]
SETTINGS = f"""
[studies.bars]
symbols = ["BARS"]
frequency = "30m"
window = 20
models = {MODELS}
position = 1000
periods = {{ week = [2024-02-05, 2024-02-09] }}

[studies.days]
symbols = ["DAYS"]
frequency = "1d"
window = 60
models = ["hs", "zero-ewma-normal"]

[studies.ten_days]
symbols = ["DAYS"]
frequency = "1d"
window = 60
horizon = 10
models = ["hs"]

[studies.nights]
symbols = ["DAYS"]
frequency = "1d"
window = 60
horizon = "overnight"
models = ["hs", "zero-ewma-normal"]

[studies.to_the_close]
symbols = ["BARS"]
frequency = "30m"
window = 40
horizon = "close"
refit = "month"
models = ["hs", "zero-ewma-normal"]

[studies.ticks]
symbols = ["TICKS"]
frequency = "event"
window = 3
models = ["event-hs"]

[studies.book]
portfolios = ["BOOK"]
frequency = "1d"
window = 60
models = ["hs", "riskmetrics"]

[portfolios.BOOK]
positions = "book.csv"
stress = {{ spring = [2023-04-03, 2023-04-28] }}

[instruments.DAYS]
splits = {{ 2023-06-01 = 2 }}
"""


def build_home(folder):
    home, quotes = new_home(folder, SETTINGS), simulated_quotes(date(2024, 1, 24), date(2024, 2, 2), 400)
    load(home, simulated_bars(date(2023, 12, 1), date(2024, 2, 29), 30).filter(pl.int_range(pl.len()) != 500), "BARS")
    load(home, simulated_days(date(2022, 9, 1), date(2024, 2, 14)), "DAYS")
    load(home, simulated_days(date(2022, 9, 1), date(2024, 2, 14), seed=1), "OTHER")
    (folder / "book.csv").write_text("symbol,value,group\nDAYS,1000,a\nOTHER,-400,b\n")
    load(home, quotes.with_columns(price=pl.col("ask"), size=100), "TICKS")
    return refresh(home)


def summary(home, table, step=None):
    """For each column, a sum that weighs every row differently, so that a value cannot move to another row unseen."""
    subjects = [subject(home, name) for name in subject_names(Store(home), read_settings(home))]
    frames = [s.read_parts(table, [p for p in s.parts(table) if step in (None, p.step)]) for s in subjects]
    rows = pl.concat(frames).sort(tables()[table].grain or tables()[table].names, nulls_last=True)
    weights, found = 1 + np.arange(rows.height) % 7, {"rows": rows.height}
    for column in rows.iter_columns():
        numbers = column.str.len_bytes() if column.dtype == pl.String else column.to_physical()
        found[column.name] = float(f"{np.abs(numbers.cast(pl.Float64).fill_null(0.5).to_numpy()) @ weights:.10g}")
    return found


def observe(home):
    """By step: its version, with those of the models if it runs them, and summaries of its inputs and outputs."""
    models = [parse_model(name).version for name in [*MODELS, "event-hs"]]
    seen = {name: summary(home, name) for name in tables() if tables()[name].group != "raw" or name in RAW_TABLES}
    return {
        step.name: {
            "version": " ".join([step.all_code, *(models if step in graph().forecasting else [])]),
            "reads": {table: sum(seen[table].values()) for table in step.inputs if table in seen},
            "writes": {table: summary(home, table, step.name) for table in step.tables},
        }
        for step in graph().steps
    }


def moved(recorded, now, path=""):
    """The summaries that differ by more than another processor's rounding."""
    if isinstance(recorded, dict) and isinstance(now, dict):
        names = recorded | now
        return [found for name in names for found in moved(recorded.get(name), now.get(name), f"{path}.{name}")]
    both = isinstance(recorded, float) and isinstance(now, float)
    return [] if recorded == now or (both and math.isclose(recorded, now, rel_tol=1e-6)) else [path[1:]]


def unversioned(recorded, now):
    """By step, what it writes differently from the same inputs under the same version."""
    found = {}
    for name in recorded.keys() & now.keys():
        before, after = recorded[name], now[name]
        upstream = [other.name for other in graph().upstream[name]]
        same_inputs = not any(moved(recorded.get(n, {}).get("writes"), now[n]["writes"]) for n in upstream)
        same = before["version"] == after["version"] and same_inputs and not moved(before["reads"], after["reads"])
        if same and (columns := moved(before["writes"], after["writes"])):
            found[name] = columns
    return found


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        observed = observe(build_home(Path(scratch)))
    if faults := unversioned(json.loads(FILE.read_text()) if FILE.exists() else {}, observed):
        raise SystemExit(f"Raise the version of these steps, whose rows have changed: {faults}")
    FILE.write_text(
        "{\n" + ",\n".join(f'"{name}": {json.dumps(observed[name])}' for name in sorted(observed)) + "\n}\n"
    )
