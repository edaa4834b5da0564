"""Volatility models whose variance follows a realised measure: ``har`` and ``realgarch``."""

from pathlib import Path
from typing import TYPE_CHECKING

from ...spec import MEASURED_VARIANCES, ModelSpec
from .. import Family
from ..volatility import parse_parts, shared_parts

if TYPE_CHECKING:
    from ...forecasting.forecaster import Forecaster

VERSION = 1


class RealisedFamily(Family):
    example, cost = "a model of realised measures such as 'const-har-t-evt'", 2

    def parse(self, name: str) -> ModelSpec | None:
        spec = parse_parts(name)
        return spec if spec and self.owns(spec) else None

    def owns(self, spec: ModelSpec) -> bool:
        return spec.variance in MEASURED_VARIANCES

    def specimens(self) -> list[str]:
        others = [("const", "t-evt"), ("zero", "normal"), ("arma11", "skewt-fhs")]
        return [f"{mean}-{variance}-{law}" for variance in MEASURED_VARIANCES for mean, law in others]

    def parts(self, spec: ModelSpec) -> list[str | Path]:
        own = ["models.realised", f"models.realised.{spec.variance}"]
        return [*own, *["distributions.t"] * (spec.distribution == "skewt"), *shared_parts(spec)]

    def forecaster(self, spec: ModelSpec) -> "type[Forecaster]":
        from .har import HarForecaster
        from .realgarch import RealGarchForecaster

        return HarForecaster if spec.variance == "har" else RealGarchForecaster

    def reads(self, spec: ModelSpec) -> frozenset[str]:
        return frozenset({"returns", "measures"})


FAMILY = RealisedFamily()
