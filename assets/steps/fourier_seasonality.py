"""The ``fff`` rows of ``seasonal_volatility``."""

from collections.abc import Iterator

import polars as pl

from ...risk.forecasting import fourier
from ...warehouse.engine.output import Output, by_month
from ...warehouse.engine.step import FanOut, Step, Unit, code_version
from ...warehouse.engine.subject import Scope, parse_variant
from ...warehouse.storage.store import fingerprint


class FourierSeasonality(Step):
    name, group, tables, inputs = "fourier_seasonality", "seasonality", ("seasonal_volatility",), ("log_square_means",)
    description = "Andersen and Bollerslev's flexible Fourier form, added to seasonal_volatility."
    local = True

    def applies(self, scope: Scope) -> bool:
        return any("fff" in study.seasonal_methods for study in scope.studies.values())

    def units(self, scope: Scope) -> list[Unit]:
        code = code_version(__file__, fourier.__file__)
        return [
            Unit(part.key.month, parse_variant(part.key.variant), fingerprint(code, part.digest), part)
            for part in scope.parts("log_square_means")
            if part.rows
        ]

    def build(self, scope: Scope, outputs: list[Output], fan_out: FanOut) -> Iterator[Output]:
        for output in outputs:
            for unit in output.units:
                days = scope.read_parts("log_square_means", [unit.work]).partition_by("as_of")
                output.add("seasonal_volatility", pl.concat(map(_smooth, days)), by_month("as_of"))
            yield output


def _smooth(means: pl.DataFrame) -> pl.DataFrame:
    factors = fourier.fourier_factors(*(means[c].to_numpy() for c in ("slot", "n", "mean_log_square", "mean_square")))
    return means.with_columns(factor=factors, cell=pl.lit("fourier" if means["n"].sum() else "none"))
