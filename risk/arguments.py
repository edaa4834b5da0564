"""What a user passes to the Python API, checked and made into specifications and arrays."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Floats, Integers
from .spec import ModelError, ModelSpec, parse_model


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


def as_floats(what: str, values: ArrayLike, size: int | None = None) -> Floats:
    """A copy of a NumPy array, a polars or pandas series or a list, in which a null is NaN."""
    try:
        array = np.array(values, np.float64)
    except (TypeError, ValueError) as error:
        raise ModelError(f"The {what} are not numbers ({error}). Pass one numeric array or series.") from None
    if array.ndim != 1 or not array.size:
        raise ModelError(f"The {what} have shape {array.shape}. Pass one array or series that is not empty.")
    if size is not None and array.size != size:
        raise ModelError(f"There are {array.size:,} {what} for {size:,} observations. Pass one for each.")
    return array


def as_ranges(values: ArrayLike | None, size: int) -> Floats | None:
    ranges = None if values is None else as_floats("ranges", values, size)
    if ranges is not None and (ranges < 0).any():
        raise ModelError("A range is negative. Pass ln(high / low), in the unit of the returns, and NaN where unknown.")
    return ranges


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
