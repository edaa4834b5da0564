"""Fitting each study's models month by month, and writing their fits and forecasts."""

from collections.abc import Iterator
from functools import cache
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from ... import risk
from ...warehouse.engine.output import Output, by_month
from ...warehouse.engine.step import FanOut, Step, Unit, code_version
from ...warehouse.engine.subject import Scope
from ...warehouse.engine.timeline import timeline
from ...warehouse.storage.store import fingerprint
from . import walks
from .walks import Walks


class Fits(Step):
    name, group = "fits", "forecasts"
    tables = ("fits", "fit_parameters", "forecasts", "event_forecasts", "next_forecasts")
    inputs = ("returns", "seasonal_volatility", "durations", "seasonal_durations")

    def applies(self, scope: Scope) -> bool:
        return bool(scope.studies)

    def assets_for(self, scope: Scope) -> list[str]:
        kinds = {study.forecast_table for study in scope.studies.values()}
        return [table for table in self.tables if table in kinds or table not in ("forecasts", "event_forecasts")]

    def units(self, scope: Scope) -> list[Unit]:
        units = []
        for name, study in scope.studies.items():
            line = timeline(scope, name)
            if line.is_short:
                continue
            for method in study.seasonal_methods:
                shared = Walks(scope, name, method)
                for month in shared.months:
                    position = study.position if month.stop == line.observations.height else None
                    digest = fingerprint(_code(), shared.digest(month), position)
                    units += [
                        Unit(month.month, {"study": name, "model": model}, digest, (shared, month))
                        for model in study.models
                        if study.seasonality_of(model) == method
                    ]
        return units

    def months_for(self, scope: Scope, asked: set[str]) -> set[str]:
        """The next forecast goes with the latest data, whichever month its target is in, or was."""
        if max(asked) < scope.months[-1]:
            return asked
        coming = {month for name in scope.studies for month in timeline(scope, name).sessions["month"].tail(1)}
        return asked | coming | {part.key.month for part in scope.parts("next_forecasts") if part.rows}

    def build(self, scope: Scope, outputs: list[Output], fan_out: FanOut) -> Iterator[Output]:
        work = [(output.variant["model"], *unit.work) for output in outputs for unit in output.units]
        tasks = [shared.task(model, month) for model, shared, month in work]
        results = fan_out(tasks, sum(month.seconds for _, _, month in work))
        for output in outputs:
            _write(output, list(islice(results, len(output.units))))
            yield output


@cache
def _code() -> str:
    folder = Path(risk.__file__).parent
    judging = ("backtests", "diagnostics", "__pycache__")
    estimating = sorted(str(path) for path in folder.iterdir() if path.name not in judging)
    return code_version(__file__, walks.__file__, *estimating)


def _write(output: Output, results: list[Any]) -> None:
    shared: Walks = output.units[0].work[0]
    study, observed = shared.study, shared.observations

    def placed(name: str) -> pl.DataFrame:
        """The walks' frames as one, each row with the session and times of its target."""
        frames = [getattr(walk, name) for walk in results]
        offset = np.repeat([unit.work[1].offset for unit in output.units], [frame.height for frame in frames])
        rows = pl.concat(frames, how="diagonal_relaxed")
        about = observed.select("session", "slot", "observation", "origin_ts", pl.col("^ts_ns$"), target_ts="ts")
        rows = rows.hstack(about[rows["index"] + offset].rename({"ts_ns": "target_ns"}, strict=False))
        if "fit_index" in rows.columns:
            rows = rows.with_columns(fit_ts=observed["origin_ts"].gather(rows["fit_index"] + offset))
        return rows.with_columns(month=by_month("session"))

    month = pl.col("month")
    output.add("fits", placed("fits"), month)
    output.add("fit_parameters", placed("parameters"), month)
    forecasts = placed("forecasts").with_columns(threshold=pl.lit(shared.match.get("threshold"), pl.Float64))
    output.add(study.forecast_table, forecasts.drop_nulls("ret"), month)
    coming = forecasts.filter(pl.col("ret").is_null())
    output.add(
        "next_forecasts",
        coming.with_columns(
            frequency=pl.lit(study.frequency),
            session=pl.when(pl.lit(study.is_event) | pl.col("target_ts").is_not_null()).then("session"),
            position=pl.lit(study.position, pl.Float64),
            value_at_risk_money=_in_money("value_at_risk", study.position),
            expected_shortfall_money=_in_money("expected_shortfall", study.position),
        ),
        month,
    )


def _in_money(loss: str, position: float | None) -> pl.Expr:
    share = pl.when(side="long").then(1 - (-pl.col(loss)).exp()).otherwise(pl.col(loss).exp() - 1)
    return share * pl.lit(position, pl.Float64)
