"""Moments and extremes, of the whole sample and as it grows. Kurtosis is 3 for the normal, not excess."""

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from ..arrays import Floats
from .measure import Columns
from .series import present_values, whole_number

POINTS = 100


def skewness_and_kurtosis(values: Floats) -> tuple[float, float]:
    """m₃/m₂^1.5 and m₄/m₂², from central moments with no small-sample correction."""
    centred = (values - values.mean()) / np.ptp(values)
    squares = np.square(centred)
    variance = squares.mean()
    return float((squares * centred).mean() / variance**1.5), float(np.square(squares).mean() / variance**2)


def moment_path(x: ArrayLike, points: int = POINTS) -> pl.DataFrame:
    """The moments and extremes of the first n values, at evenly spaced n ending with the whole sample.

    A path that keeps jumping suggests that the moment is infinite.
    """
    return pl.DataFrame(moment_columns(present_values(x), whole_number("points", points, 1)), nan_to_null=True)


def moment_columns(values: Floats, points: int = POINTS) -> Columns:
    steps = min(points, len(values))
    n = np.arange(1, steps + 1) * len(values) // max(steps, 1)
    minimum, maximum = np.minimum.accumulate(values)[n - 1], np.maximum.accumulate(values)[n - 1]
    # Measured from a value that every prefix holds, the power sums keep their precision.
    shifted = values - values[:1]
    squares = np.square(shifted)
    m1, m2, m3, m4 = (np.cumsum(power)[n - 1] / n for power in (shifted, squares, squares * shifted, squares**2))
    second = np.maximum(m2 - m1**2, 0.0)
    spread = np.where((maximum - minimum > 1e-12 * np.maximum(maximum, -minimum)) & (second > 0), second, np.nan)
    mean_square = m1 * m1
    return {
        "n": n,
        "mean": values[:1] + m1,
        "variance": second * n / np.where(n > 1, n - 1, np.nan),
        "skewness": (m3 - 3 * m1 * m2 + 2 * m1 * mean_square) / spread**1.5,
        "kurtosis": (m4 - 4 * m1 * m3 + 6 * mean_square * m2 - 3 * mean_square**2) / spread**2,
        "minimum": minimum,
        "maximum": maximum,
    }
