"""Backtests of each model, and comparisons between a study's models."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import polars as pl

from ...warehouse.engine.subject import Scope, Variant
from ...warehouse.settings.study import Study
from .evaluation import Evaluation, Tables, by_period


class Backtests(Evaluation):
    name, group, mathematics = "backtests", "backtests", "backtests"
    tables, inputs = ("backtests", "e_backtest"), ("forecasts", "event_forecasts")

    def variants(self, name: str, study: Study) -> list[Variant]:
        return [{"study": name, "model": model} for model in study.models]

    def reads(self, study: Study, variant: Variant) -> str:
        return study.forecast_table

    def task(self, scope: Scope, variant: Variant, rows: pl.DataFrame) -> Callable[[], Tables]:
        columns = ("session", "level", "side", "ret", "value_at_risk", "expected_shortfall", "sigma", "pit")
        rows = rows.select(*columns, pl.col("^(seconds|time_at_risk)$"))
        return partial(_backtest_model, scope.studies[variant["study"]], rows)


def _backtest_model(study: Study, forecasts: pl.DataFrame) -> Tables:
    from ...risk.backtests import e_process

    running = []
    for (level, side), rows in forecasts.partition_by("level", "side", as_dict=True).items():
        wealth = e_process(rows["ret"], rows["value_at_risk"], rows["expected_shortfall"], level, side)
        rows = rows.select("session", "level", "side", log_wealth=wealth, peak_log_wealth=np.maximum.accumulate(wealth))
        running.append(rows.unique("session", keep="last", maintain_order=True))
    return {**by_period(study, forecasts, _backtest_period), "e_backtest": pl.concat(running)}


def _backtest_period(forecasts: pl.DataFrame) -> Tables:
    from ...risk.backtests import backtest

    found = []
    for (level, side), rows in forecasts.partition_by("level", "side", as_dict=True).items():
        more: dict[str, Any] = {name: rows[name] for name in ("expected_shortfall", "sigma", "pit")}
        tests = {side: backtest(rows["ret"], rows["value_at_risk"], level, side=side, **more)}
        if side == "long" and "time_at_risk" in rows.columns:
            tests["time"] = backtest(rows["seconds"], rows["time_at_risk"], level, side="short")
        found += [frame.with_columns(level=level, side=pl.lit(name)) for name, frame in tests.items()]
    return {"backtests": pl.concat(found)}


class ModelComparisons(Evaluation):
    name, group, mathematics = "model_comparisons", "backtests", "backtests"
    tables, inputs = ("model_comparisons",), ("forecast_losses",)

    def variants(self, name: str, study: Study) -> list[Variant]:
        return [{"study": name}]

    def reads(self, study: Study, variant: Variant) -> str:
        return "forecast_losses"

    def task(self, scope: Scope, variant: Variant, rows: pl.DataFrame) -> Callable[[], Tables]:
        rows = rows.select("model", "level", "side", "session", "fz0_loss")
        return partial(by_period, scope.studies[variant["study"]], rows, _compare_period)


def _compare_period(losses: pl.DataFrame) -> Tables:
    from ...risk.backtests import compare_models

    found = []
    for (level, side), rows in losses.partition_by("level", "side", as_dict=True).items():
        models = rows["model"].unique(maintain_order=True)
        table = rows["fz0_loss"].to_numpy().reshape(len(models), -1).T
        # As on the leaderboard, a model that lacks an ES for some target has no FZ0 loss.
        table = np.where(np.isnan(table).any(axis=0), np.nan, table)
        compared = compare_models(table, rows["session"].head(len(table)).to_physical().to_numpy())
        found.append(compared.with_columns(model=models, level=level, side=pl.lit(side)))
    return {"model_comparisons": pl.concat(found)}
