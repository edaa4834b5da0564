"""Descriptions of raw returns, deseasonalised returns and standardised residuals."""

from collections.abc import Callable
from functools import partial

import polars as pl

from ...warehouse.engine.subject import Scope, Variant
from ...warehouse.engine.timeline import timeline
from ...warehouse.settings.study import Study
from .evaluation import Evaluation, Tables, by_period

LAG_SESSIONS = 30
MAX_LAGS = 50_000


class Diagnostics(Evaluation):
    name, group, mathematics = "diagnostics", "diagnostics", "diagnostics"
    tables = ("diagnostics", "moment_paths", "autocorrelations", "tail_profiles", "quantile_pairs")
    inputs = ("returns", "price_events", "forecasts", "event_forecasts")

    def variants(self, name: str, study: Study) -> list[Variant]:
        methods = {model: "auto" if model == "auto" else study.seasonality_of(model) for model in study.models}
        seasonal = {method: model for model, method in reversed(methods.items())}
        return [
            {"study": name, "series": "returns"},
            # Any model of a method carries that method's factors.
            *(
                {"study": name, "series": "deseasonalised", "method": method, "factors_of": model}
                for method, model in seasonal.items()
                if study.is_intraday and method != "none"
            ),
            *({"study": name, "series": "residuals", "method": methods[m], "model": m} for m in study.models),
        ]

    def match(self, scope: Scope, variant: Variant) -> Variant:
        return {"model": variant.get("factors_of"), **super().match(scope, variant)}

    def reads(self, study: Study, variant: Variant) -> str:
        if variant["series"] == "returns":
            return "price_events" if study.is_event else "returns"
        return study.forecast_table

    def task(self, scope: Scope, variant: Variant, rows: pl.DataFrame) -> Callable[[], Tables]:
        if variant["series"] == "returns":
            values = timeline(scope, variant["study"]).observations.select("session", x="ret").drop_nulls()
        else:
            residual = (pl.col("ret") - pl.col("mu")) / pl.col("sigma")
            x = residual if variant["series"] == "residuals" else pl.col("ret") / pl.col("seasonal_factor")
            values = rows.filter(level=rows["level"][0], side="long").select("session", x=x)
        return partial(by_period, scope.studies[variant["study"]], values, _describe_period)


def _describe_period(values: pl.DataFrame) -> Tables:
    from ...risk.diagnostics import absolute_autocorrelations, describe, moment_path, quantile_pairs, tail_profile

    x = values["x"].to_numpy()
    per_session = values.group_by("session").len().select(pl.col("len").median()).item()
    lags = min(round(LAG_SESSIONS * per_session), MAX_LAGS)
    sides = {"long": -x, "short": x}
    return {
        "diagnostics": describe(x),
        "moment_paths": moment_path(x),
        "autocorrelations": absolute_autocorrelations(x, lags).with_columns(lag_sessions=pl.col("lag") / per_session),
        "tail_profiles": pl.concat(tail_profile(loss).with_columns(side=pl.lit(side)) for side, loss in sides.items()),
        "quantile_pairs": quantile_pairs(x),
    }
