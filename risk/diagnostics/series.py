"""Checks on what callers pass to the diagnostics."""

from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..user_series import read_series


def present_values(x: ArrayLike) -> Floats:
    """The series as floats, without its missing values."""
    values = read_series("the data", x)
    if np.isinf(values).any():
        raise ValueError(f"the series is infinite at position {np.isinf(values).argmax()}")
    return values[~np.isnan(values)]


def varies(values: Floats) -> bool:
    """Whether the values differ by more than rounding."""
    if len(values) < 2:
        return False
    lowest, highest = float(values.min()), float(values.max())
    return highest - lowest > 1e-12 * max(highest, -lowest)


def whole_number(name: str, value: int, least: int) -> int:
    if not isinstance(value, Integral) or value < least:
        raise ValueError(f"{name} must be a whole number, {least} or more; got {value!r}")
    return int(value)
