"""Models made of a mean, a variance, a distribution and a tail."""

import re
from pathlib import Path
from typing import TYPE_CHECKING

from ...forecasting.horizons import EVERY_KIND, OVERNIGHT
from ...spec import (
    DEFAULT_DECAY,
    DISTRIBUTIONS,
    DUMMIES,
    MEASURED_VARIANCES,
    TAILS,
    VARIANCES,
    ModelError,
    ModelSpec,
    one_of,
    split_seasonality,
)
from .. import Family, historical

if TYPE_CHECKING:
    from ...forecasting.forecaster import Forecaster

VERSION = 2
SIMULATED = ("flat", "ewma", "garch", "igarch", "gjr", "egarch", "aparch", "cgarch")
"""The variances whose recursions ``paths`` has."""


class VolatilityFamily(Family):
    example = "MEAN-VARIANCE-DISTRIBUTION[-TAIL][@SEASONALITY] as in 'ar1-garch-t-evt'"

    def parse(self, name: str) -> ModelSpec | None:
        spec = parse_parts(name)
        return spec if spec and spec.variance in VARIANCES else None

    def owns(self, spec: ModelSpec) -> bool:
        return not spec.is_event and spec.variance in VARIANCES and not historical.FAMILY.owns(spec)

    def specimens(self) -> list[str]:
        plain = [
            f"{mean}-{variance}-{law}" for variance in VARIANCES for mean, law in [("ar1", "t-evt"), ("zero", "skewt")]
        ]
        return [*plain, "ar1-garch-t", "const-garch-normal", "arma22-garch+dow-normal-fhs", "ar2-gjr+dowhod-t-evt"]

    def parts(self, spec: ModelSpec) -> list[str | Path]:
        # Every fit starts from the flat one, and the skewed t is built on the t.
        parts = [f"variances.{spec.variance}", "variances.flat", *["estimation.dummies"] * bool(spec.dummies)]
        return [*parts, *["distributions.t"] * (spec.distribution == "skewt"), *shared_parts(spec)]

    def forecaster(self, spec: ModelSpec) -> "type[Forecaster]":
        from .return_forecaster import ReturnForecaster

        return ReturnForecaster

    def horizons(self, spec: ModelSpec) -> frozenset[str]:
        return EVERY_KIND if spec.variance in SIMULATED and not spec.dummies else frozenset({OVERNIGHT})

    def reads(self, spec: ModelSpec) -> frozenset[str]:
        dummies = spec.dummies or ""
        return frozenset(["returns", *["weekdays"] * ("dow" in dummies), *["hours"] * ("hod" in dummies)])


def parse_parts(name: str) -> ModelSpec | None:
    """A name of three or four parts, whose variance may also be one that reads a realised measure."""
    body, seasonality = split_seasonality(name)
    parts = body.split("-")
    if len(parts) not in (3, 4):
        return None
    constant, p, q = _parse_mean(name, parts[0])
    variance, dummies, decay = _parse_variance(name, parts[1])
    if variance == "figarch" and q:
        raise ModelError(f"Model {name!r}: figarch takes no moving-average terms. Use zero, const or arP as its mean.")
    distribution = one_of(name, "distribution", parts[2], DISTRIBUTIONS)
    tail = one_of(name, "tail", parts[3], TAILS) if len(parts) == 4 else None
    return ModelSpec(name, variance, distribution, tail, constant, p, q, dummies, decay, seasonality)


def shared_parts(spec: ModelSpec) -> list[str | Path]:
    """The parts of any model that a ``ReturnForecaster`` runs, with its fallback and without its variance."""
    tail = {None: "tails.parametric", "fhs": "tails.empirical", "evt": "tails.pareto"}[spec.tail]
    own = ["models.volatility", "models.volatility.means", f"distributions.{spec.distribution}", tail]
    return [*own, "estimation.estimator", *historical.FAMILY.parts(spec)]


def _parse_mean(name: str, text: str) -> tuple[bool, int, int]:
    if text in ("zero", "const"):
        return text == "const", 0, 0
    if match := re.fullmatch(r"ar([0-9]{1,2})", text):
        return True, int(match[1]), 0
    if match := re.fullmatch(r"arma([0-9])([0-9])", text):
        return True, int(match[1]), int(match[2])
    raise ModelError(f"Model {name!r}: unknown mean {text!r}. Use zero, const, arP (ar1) or armaPQ (arma11).")


def _parse_variance(name: str, text: str) -> tuple[str, str | None, float | None]:
    variance, plus, suffix = text.partition("+")
    decay = None
    if match := re.fullmatch(r"ewma([0-9]*\.?[0-9]+)?", variance):
        variance, decay = "ewma", float(match[1] or DEFAULT_DECAY)
        if not 0 < decay < 1:
            raise ModelError(f"Model {name!r}: EWMA's decay must lie between 0 and 1. Write it as in ewma0.97.")
    one_of(name, "variance", variance, VARIANCES + MEASURED_VARIANCES)
    if plus and variance not in ("garch", "gjr"):
        raise ModelError(f"Model {name!r}: {variance} takes no dummies. Use garch or gjr, or drop '+{suffix}'.")
    return variance, one_of(name, "dummies", suffix, DUMMIES) if plus else None, decay


FAMILY = VolatilityFamily()
