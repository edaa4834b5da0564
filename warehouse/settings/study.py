"""A study: a named experiment, as the user writes it."""

import re
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, PrivateAttr, ValidationInfo, field_validator, model_validator

from ...risk.forecasting.horizons import CLOSE, OVERNIGHT, Length, check_model, check_window, checked_length
from ...risk.portfolio import BOOK_MODELS, book_model, single_series_name
from ...risk.spec import SEASONALITIES, ModelSpec, split_seasonality
from .model_files import resolve_model
from .presets import PRESETS

EVENT = "event"
DAY, WEEK, MONTH = 86_400, 604_800, 2_592_000
SESSION_FREQUENCIES = {"1d": DAY, "1w": WEEK, "1mo": MONTH}
"""Frequencies with one return a session, and the ``bar_seconds`` of their bars."""


def frequency_seconds(frequency: str) -> int:
    return SESSION_FREQUENCIES.get(frequency) or int(frequency.removesuffix("m")) * 60


def _is_minutes(frequency: str) -> bool:
    return bool(re.fullmatch(r"([1-9]|[1-5]\d|60)m", frequency))


def default_models(frequency: str) -> list[str]:
    return ["event-auto", "acd11-gengamma-fhs", "event-hs"] if frequency == EVENT else ["auto", "hs", "ar1-garch-t"]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Study(Section):
    preset: str | None = None
    symbols: list[str] | None = Field(default=None, min_length=1)
    """By default, every symbol whose data can give this frequency."""
    portfolios: list[str] | None = Field(default=None, min_length=1)
    """In place of symbols."""
    frequency: str
    horizon: Length = 1
    """A number of intervals, the rest of the session, or the night."""
    threshold: float | None = Field(default=None, gt=0)
    window: int = Field(default=250, ge=1)
    min_window: int | None = Field(default=None, ge=1)
    """Start forecasting after this many sessions, and let the window grow to ``window``."""
    expanding: bool = False
    refit: Literal["step", "day", "month", "never"] = "day"
    seasonality: str
    models: list[str] = Field(min_length=1)
    levels: list[Annotated[float, Field(gt=0)]] = Field(default=[0.05, 0.01], min_length=1)
    start: date = date.min
    end: date = date.max
    tail_window: int | None = Field(default=None, ge=2)
    tail_fraction: float = Field(default=0.10, gt=0, le=0.5)
    complete_sessions: bool = False
    position: float | None = Field(default=None, gt=0)
    periods: dict[str, tuple[date, date]] = {}
    _specs: dict[str, ModelSpec] = PrivateAttr(default_factory=dict)

    @property
    def is_event(self) -> bool:
        return self.frequency == EVENT

    @property
    def is_intraday(self) -> bool:
        """In calendar time, with several returns a session."""
        return not self.is_event and self.frequency not in SESSION_FREQUENCIES

    @property
    def overlaps(self) -> bool:
        """Whether neighbouring forecasts share intervals."""
        return self.horizon not in (1, OVERNIGHT)

    @property
    def overlapped_sessions(self) -> int:
        """Over how many sessions a forecast overlaps others; 0 if it does not."""
        return 0 if not self.overlaps else 1 if self.is_intraday else int(self.horizon)

    @property
    def reads_measures(self) -> bool:
        return any("measures" in spec.reads for spec in self._specs.values())

    @property
    def first_window(self) -> int:
        return min(self.min_window or self.window, self.window)

    @property
    def forecast_table(self) -> str:
        return "event_forecasts" if self.is_event else "forecasts"

    @property
    def seasonal_methods(self) -> list[str]:
        """Those that its models use, each once."""
        return sorted({self.seasonality_of(model) for model in self.models})

    def spec(self, model: str) -> ModelSpec:
        """One of its models. A user's own holds its file as it was when the settings were read."""
        return self._specs[model]

    def seasonality_of(self, model: str) -> str:
        return self.spec(model).seasonality or self.seasonality

    @model_validator(mode="before")
    @classmethod
    def _fill_in(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        preset = given.get("preset")
        if preset is not None and (not isinstance(preset, str) or preset not in PRESETS):
            raise ValueError(f"unknown preset {preset!r}. Use one of: {', '.join(PRESETS)}.")
        filled = {**PRESETS.get(preset or "", {}), **given}
        frequency = str(filled.get("frequency"))
        if filled.get("horizon") == OVERNIGHT and _is_minutes(frequency):
            # A night is the same at every frequency, and is forecast from the days.
            frequency = filled["frequency"] = "1d"
        if frequency in SESSION_FREQUENCIES and "seasonality" not in given:
            filled["seasonality"] = "none"
        seasonality = "tod_dow" if frequency == EVENT else "tod"
        models = BOOK_MODELS if "portfolios" in filled else default_models(frequency)
        return {"seasonality": seasonality, "models": models, **filled}

    @field_validator("frequency")
    @classmethod
    def _known_frequency(cls, frequency: str) -> str:
        if frequency == EVENT or frequency in SESSION_FREQUENCIES or _is_minutes(frequency):
            return frequency
        raise ValueError(f'unknown frequency {frequency!r}. Use "1m" to "60m", "1d", "1w", "1mo" or "event".')

    @field_validator("horizon", mode="before")
    @classmethod
    def _known_horizon(cls, horizon: Any) -> Length:
        return checked_length(horizon)

    @field_validator("levels")
    @classmethod
    def _tail_probabilities(cls, levels: list[float]) -> list[float]:
        if max(levels) >= 0.5:
            raise ValueError(f"{max(levels)} is not a tail probability. Write 0.01 for a 99% VaR.")
        return sorted(set(levels), reverse=True)

    @field_validator("symbols", "portfolios", "models", mode="before")
    @classmethod
    def _each_once(cls, names: Any) -> Any:
        names = [names] if isinstance(names, str) else names
        return [name for i, name in enumerate(names) if name not in names[:i]] if isinstance(names, list) else names

    @field_validator("periods", mode="before")
    @classmethod
    def _spans(cls, periods: Any) -> Any:
        """A period is ``[start, end]`` or ``{start = …, end = …}``."""
        if not isinstance(periods, dict):
            raise ValueError("write periods as a table, such as periods = { crisis = [2007-07-01, 2009-06-30] }.")
        return {
            name: (span.get("start", date.min), span.get("end", date.max))
            if isinstance(span, dict) and set(span) <= {"start", "end"}
            else span
            for name, span in periods.items()
        }

    def _resolved(self, model: str, files: dict[str, Path]) -> ModelSpec:
        """For a portfolio, the model of one series that its own is built on."""
        base = model if split_seasonality(model)[0] in files else single_series_name(model)
        if base != model and not self.portfolios:
            raise ValueError(f"the model {model!r} is for portfolios. For one instrument, use {base!r}.")
        spec = resolve_model(base, files)
        return book_model(model, spec).spec if self.portfolios else spec

    @model_validator(mode="after")
    def _suits_portfolios(self) -> Self:
        unsuited = {
            "symbols": self.symbols,
            "position": self.position,
            "complete_sessions": self.complete_sessions,
            'refit = "step"': self.refit == "step",
            f'frequency = "{self.frequency}"': self.frequency != "1d" and not self.is_intraday,
        }
        if self.portfolios and (found := [setting for setting, is_set in unsuited.items() if is_set]):
            raise ValueError(f"a study of portfolios cannot have {found[0]}. Change that, or take it out.")
        return self

    @model_validator(mode="after")
    def _consistent(self, info: ValidationInfo) -> Self:
        if self.threshold is not None and not self.is_event:
            raise ValueError('threshold is for frequency = "event". Remove it, or change the frequency.')
        self._check_horizon()
        if self.start > self.end:
            raise ValueError(f"start {self.start} is after end {self.end}. Swap them.")
        for name, (start, end) in self.periods.items():
            if name == "all" or re.fullmatch(r"\d{4}", name):
                raise ValueError(f"the period {name!r} is already built in. Give yours another name.")
            if start > end:
                raise ValueError(f"the period {name!r} starts after it ends. Swap its dates.")
        allowed = SEASONALITIES if self.is_intraday else ("none", "tod", "tod_dow") if self.is_event else ("none",)
        for model in self.models:
            spec = self._specs[model] = self._resolved(model, info.context or {})
            if spec.is_event != self.is_event:
                example = default_models(self.frequency)[0]
                raise ValueError(f"the model {model!r} does not fit frequency {self.frequency!r}. Try {example!r}.")
            check_model(spec, self.horizon)
            if not self.is_intraday and spec.dummies in ("hod", "dowhod"):
                raise ValueError(f"the model {model!r} has hour dummies, which need an intraday frequency. Use +dow.")
            if "measures" in spec.reads and self.frequency != "1d":
                raise ValueError(f'the model {model!r} reads each day\'s realised measure. Use frequency = "1d".')
            for method in (self.seasonality, self.seasonality_of(model)):
                if method not in allowed:
                    raise ValueError(
                        f"seasonality {method!r} is not available at frequency {self.frequency!r}. "
                        f"Use one of: {', '.join(allowed)}."
                    )
        return self

    def _check_horizon(self) -> None:
        if self.horizon != 1 and self.is_event:
            raise ValueError("price events are forecast one at a time. Remove horizon, or change the frequency.")
        if self.horizon == CLOSE and not self.is_intraday:
            raise ValueError('horizon = "close" needs an intraday frequency, such as "5m".')
        if self.horizon == OVERNIGHT and self.frequency != "1d":
            raise ValueError(f'{self.frequency} returns have no nights. Use frequency = "1d".')
        if self.overlaps and not self.is_intraday:
            check_window(self.first_window, int(self.horizon))
