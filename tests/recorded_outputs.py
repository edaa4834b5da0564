"""Summaries of every model's results, kept with its version so that results cannot change while the version stays.

    python tests/recorded_outputs.py

records them again, and refuses a model whose results moved and whose version did not.
"""

import json
import math
from pathlib import Path

import polars as pl
from model_specimens import SIZE, series_for, specimens, walked, with_seasons

from tailhouse.risk import parse_model
from tailhouse.risk.models.durations.serial_dependence import LJUNG_BOX
from tailhouse.risk.walk_inputs import Block, Plan

FILE = Path(__file__).parent / "risk" / "models" / "recorded_outputs.json"
# Another processor rounds differently, so a climb may stop a step sooner or later. That moves parameters most.
TOLERANCES = {"value": 1e-2, "std_error": 3e-2, "mu": 1e-2, "loglik": 1e-6} | dict.fromkeys(LJUNG_BOX, 1e-2)
TOLERANCE = 3e-4


def summary(model):
    """The mean size of each column of numbers, and the distinct values of the others."""
    series, days = series_for(model), range(600, 606)
    series = series if parse_model(model).own_seasonality else with_seasons(series, 7)
    walk = walked(model, series, Plan(tuple(Block(0, day, day + 1) for day in days)), Plan((Block(6, 606, SIZE),)))
    result = {}
    for column in [*walk.forecasts.drop("hit"), *walk.fits.drop("index", "status"), *walk.parameters.drop("index")]:
        if column.dtype == pl.String:
            result[column.name] = " ".join(column.drop_nulls().unique().sort())
        elif (mean := column.abs().mean()) is not None:
            result[column.name] = float(f"{mean:.8g}")
    return result


def moved(recorded, now):
    """The names of the summaries that differ."""

    def is_same(name, one, other):
        if isinstance(one, float) and isinstance(other, float):
            return math.isclose(one, other, rel_tol=TOLERANCES.get(name, TOLERANCE), abs_tol=1e-12)
        return one == other

    return [name for name in recorded | now if not is_same(name, recorded.get(name), now.get(name))]


def record(file, models):
    old, new = json.loads(file.read_text()) if file.exists() else {}, {}
    for model in models:
        new[model] = {"version": parse_model(model).version, "summary": summary(model)}
        if old.get(model, {}).get("version") == new[model]["version"]:
            if names := moved(old[model]["summary"], new[model]["summary"]):
                raise SystemExit(f"{model} changed in {', '.join(names)}. Raise the VERSION of the part that did it.")
            new[model] = old[model]
    file.write_text("{\n" + ",\n".join(f'"{model}": {json.dumps(entry)}' for model, entry in new.items()) + "\n}\n")


if __name__ == "__main__":
    record(FILE, specimens())
