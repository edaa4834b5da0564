"""The model ``auto``: volatility from bar ranges at four speeds, on a seasonal profile of its own."""

from pathlib import Path
from typing import TYPE_CHECKING

from ...forecasting.horizons import EVERY_KIND
from ...spec import ModelError, ModelSpec, split_seasonality
from .. import Family
from ..volatility import shared_parts

if TYPE_CHECKING:
    from ...forecasting.forecaster import Forecaster

VERSION = 1


class AutoFamily(Family):
    example = "'auto'"
    own_seasonality = True

    def parse(self, name: str) -> ModelSpec | None:
        body, seasonality = split_seasonality(name)
        if body != "auto":
            return None
        if seasonality:
            raise ModelError(f"Model {name!r}: auto estimates its own seasonality. Drop '@{seasonality}'.")
        return ModelSpec(name, "auto", "t", "evt", constant=True, p=1, seasonality="none")

    def owns(self, spec: ModelSpec) -> bool:
        return spec.is_auto

    def specimens(self) -> list[str]:
        return ["auto"]

    def parts(self, spec: ModelSpec) -> list[str | Path]:
        return ["models.auto", *shared_parts(spec)]

    def forecaster(self, spec: ModelSpec) -> "type[Forecaster]":
        from .auto_forecaster import AutoForecaster

        return AutoForecaster

    def horizons(self, spec: ModelSpec) -> frozenset[str]:
        return EVERY_KIND

    def reads(self, spec: ModelSpec) -> frozenset[str]:
        return frozenset({"returns", "ranges", "slots"})


FAMILY = AutoFamily()
