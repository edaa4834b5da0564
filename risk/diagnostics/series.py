"""Checks on what callers pass to the diagnostics."""

from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, one_series


def present_values(x: ArrayLike) -> Floats:
    """The series as floats, without its missing values."""
    values = one_series("the data", x)
    if np.isinf(values).any():
        raise ValueError(f"the series is infinite at position {np.isinf(values).argmax()}")
    return values[~np.isnan(values)]


def varies(values: Floats) -> bool:
    """Whether the values differ by more than rounding."""
    return len(values) > 1 and bool(np.ptp(values) > 1e-12 * np.abs(values).max())


def whole_number(name: str, value: int, least: int) -> int:
    if not isinstance(value, Integral) or value < least:
        raise ValueError(f"{name} must be a whole number, {least} or more; got {value!r}")
    return int(value)
