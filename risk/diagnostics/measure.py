"""What the diagnostics give: a row of a description, or the columns of a curve."""

from typing import NamedTuple

import numpy as np

Columns = dict[str, np.ndarray]
"""NaN marks a null."""


class Measure(NamedTuple):
    statistic: float | None = None
    p_value: float | None = None
    reason: str | None = None
