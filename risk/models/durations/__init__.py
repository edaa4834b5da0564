"""Models of price events: the wait for the next one, and the size of its move."""

import re
from pathlib import Path
from typing import TYPE_CHECKING

from ...spec import DURATION_LAWS, EVENT_TAILS, ModelError, ModelSpec, one_of, split_seasonality
from .. import Family

if TYPE_CHECKING:
    from ...forecasting.forecaster import Forecaster

VERSION = 2
AUTO = "moves"
"""The tail of ``event-auto``, which does not depend on the wait."""


class DurationFamily(Family):
    example = "an event model such as 'event-auto', 'event-hs' or 'acd11-exp-fhs'"

    def parse(self, name: str) -> ModelSpec | None:
        body, seasonality = split_seasonality(name)
        if body not in ("event-hs", "event-auto") and not body.startswith(("acd", "logacd")):
            return None
        if seasonality not in (None, "none", "tod", "tod_dow"):
            raise ModelError(f"Model {name!r}: {seasonality} does not apply to durations. Use none, tod or tod_dow.")
        if body == "event-hs":
            return ModelSpec(name, "flat", "exp", "fhs", seasonality=seasonality, is_event=True)
        if body == "event-auto":
            return ModelSpec(name, "logacd", "gengamma", AUTO, p=1, q=1, seasonality=seasonality, is_event=True)
        match = re.fullmatch(r"(acd|logacd)([1-9])([0-9])-([^-]*)-([^-]*)", body)
        if match is None:
            raise ModelError(
                f"Unknown event model {name!r}. Write acdPQ-LAW-TAIL or logacdPQ-LAW-TAIL with P at least 1, "
                "such as 'acd11-exp-fhs'."
            )
        law = one_of(name, "error law", match[4], DURATION_LAWS)
        tail = one_of(name, "tail", match[5], EVENT_TAILS)
        return ModelSpec(
            name, match[1], law, tail, p=int(match[2]), q=int(match[3]), seasonality=seasonality, is_event=True
        )

    def owns(self, spec: ModelSpec) -> bool:
        return spec.is_event and spec.variance in ("acd", "logacd", "flat")

    def specimens(self) -> list[str]:
        laws = [f"{kind}-{law}-evt" for kind in ("acd11", "logacd12") for law in DURATION_LAWS]
        return ["event-auto", "event-hs", "acd11-exp-fhs", "acd22-exp-normal", *laws]

    def parts(self, spec: ModelSpec) -> list[str | Path]:
        fitted = ["models.durations.acd", "models.durations.laws", "estimation.estimator"] * (spec.variance != "flat")
        tail = {
            "evt": ["tails.pareto"],
            "normal": ["tails.parametric", "distributions.normal"],
            AUTO: ["models.durations.event_auto"],
        }.get(spec.tail or "", [])
        return ["models.durations", *fitted, "tails.empirical", *tail]

    def forecaster(self, spec: ModelSpec) -> "type[Forecaster]":
        from .event_auto import EventAutoForecaster
        from .event_forecaster import EventForecaster

        return EventAutoForecaster if spec.tail == AUTO else EventForecaster

    def reads(self, spec: ModelSpec) -> frozenset[str]:
        return frozenset({"returns", "durations", "weekdays"})


FAMILY = DurationFamily()
