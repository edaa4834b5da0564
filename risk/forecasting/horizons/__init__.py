"""Forecasts beyond the next interval: over several, to the close, or across the night."""

from typing import Literal

from ...spec import ModelError, ModelSpec

VERSION = 1
"""Of this folder, and of each family's ``ahead``."""

INTERVALS, CLOSE, OVERNIGHT = "intervals", "close", "overnight"
EVERY_KIND = frozenset({INTERVALS, CLOSE, OVERNIGHT})
LONGEST = 1440
Length = int | Literal["close", "overnight"]


def checked_length(horizon: object) -> Length:
    if isinstance(horizon, str) and horizon in (CLOSE, OVERNIGHT):
        return "close" if horizon == CLOSE else "overnight"
    if isinstance(horizon, bool) or not hasattr(horizon, "__index__") or not 1 <= horizon.__index__() <= LONGEST:
        raise ModelError(
            f'{horizon!r} is not a horizon. Use a whole number of intervals from 1 to {LONGEST:,}, "close" or '
            '"overnight".'
        )
    return int(horizon.__index__())


def check_model(spec: ModelSpec, horizon: Length) -> None:
    if horizon != 1 and (horizon if isinstance(horizon, str) else INTERVALS) not in spec.family.horizons(spec):
        raise ModelError(
            f"Model {spec.name!r} cannot forecast the horizon {horizon!r}. Use auto, hs or a GARCH such as "
            "'ar1-gjr-t-evt', or leave the horizon out."
        )


def check_window(window: int, horizon: int) -> None:
    if 2 * horizon > window:
        raise ModelError(
            f"A window of {window:,} is too short for a horizon of {horizon:,}. Make it at least twice as long as that."
        )
