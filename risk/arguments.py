"""What a user passes to the Python API, checked and made into specifications and arrays."""

import warnings
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Floats, Integers
from .spec import DISTRIBUTIONS, ModelError, ModelSpec, parse_model
from .user_series import dated_in_order, read_series, refuse_prices
from .walk_inputs import Tails

_READ_AS = {"weekday": "weekdays", "hour": "hours", "log_range": "ranges", "slot": "slots", "measure": "measures"}
_USED_BY = {
    "weekday": "+dow and +dowhod",
    "hour": "+hod and +dowhod",
    "log_range": "models that read ranges, such as auto",
    "slot": "models that find their own seasonality, such as auto",
    "measure": "models that read a realised measure, such as const-har-t",
    "tail_window": "the tails fhs and evt",
    "tail_fraction": "the tail evt",
}


def as_spec(model: str | ModelSpec, decay: float | None = None, *, has_factors: bool = False) -> ModelSpec:
    spec = parse_model(model) if isinstance(model, str) else model
    if spec.seasonality not in (None, "none") and not has_factors:
        raise ModelError(
            f"Model {spec.name!r} asks for seasonal factors, which only a study can estimate. "
            f"Drop '@{spec.seasonality}', and divide the data by factors of your own if you have them."
        )
    if decay is None:
        return spec
    if spec.variance != "ewma" or not 0 < decay < 1:
        raise ModelError(f"decay={decay} does not suit {spec.name!r}. It is EWMA's λ, and lies between 0 and 1.")
    return replace(spec, decay=float(decay))


def warn_of_ignored(spec: ModelSpec, tails: Tails, **columns: ArrayLike | None) -> None:
    """Name the arguments that were given and have no effect on this model."""
    ignored = [name for name, values in columns.items() if values is not None and _READ_AS[name] not in spec.reads]
    has_laws_tail = spec.tail is None and spec.distribution in DISTRIBUTIONS
    if tails.window is not None and has_laws_tail:
        ignored.append("tail_window")
    if tails.fraction != Tails.fraction and (has_laws_tail or spec.tail in ("fhs", "normal")):
        ignored.append("tail_fraction")
    for name in ignored:
        warnings.warn(f"Model {spec.name!r} ignores {name}, which is for {_USED_BY[name]}.", stacklevel=3)


def as_floats(what: str, values: ArrayLike, size: int | None = None) -> Floats:
    """A copy of an array, a list, a series or a one-column frame, in which a null is NaN."""
    array = read_series(f"The {what}", values).copy()
    dated_in_order(f"the {what}", values)
    if not array.size:
        raise ModelError(f"The {what} have shape {array.shape}. Pass one array or series that is not empty.")
    if size is not None and array.size != size:
        raise ModelError(f"There are {array.size:,} {what} for {size:,} observations. Pass one for each.")
    return array


def as_returns(values: ArrayLike, size: int | None = None) -> Floats:
    returns = as_floats("returns", values, size)
    refuse_prices("returns", returns)
    return returns


def as_intervals(values: ArrayLike | None, size: int) -> Integers | None:
    return None if values is None else as_integers("intervals", as_floats("intervals", values, size))


def as_ranges(values: ArrayLike | None, size: int) -> Floats | None:
    ranges = None if values is None else as_floats("ranges", values, size)
    if ranges is not None and (ranges < 0).any():
        raise ModelError("A range is negative. Pass ln(high / low), in the unit of the returns, and NaN where unknown.")
    return ranges


def as_measures(values: ArrayLike | None, size: int) -> Floats | None:
    measures = None if values is None else as_floats("measures", values, size)
    if measures is not None and ((measures < 0) | np.isinf(measures)).any():
        raise ModelError("A measure is negative or infinite. Pass each day's realised variance, and NaN where unknown.")
    return measures


def as_slots(values: ArrayLike | None, size: int) -> Integers | None:
    slots = None if values is None else as_integers("slots", as_floats("slots", values, size))
    if slots is not None and not 0 <= slots.min() <= slots.max() < 86_400:
        raise ModelError("The slots must count each session's intervals from 0. Number them so, or leave them out.")
    return slots


def as_integers(what: str, values: ArrayLike | None) -> Integers | None:
    if values is None:
        return None
    array = as_floats(what, values)
    if not (np.isfinite(array) & (array == np.round(array))).all():
        raise ModelError(f"The {what} must be whole numbers. Round them, and drop observations that have none.")
    return array.astype(np.int64)
