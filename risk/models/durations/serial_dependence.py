"""How much serial dependence an ACD takes out of the durations."""

import math

from ...arrays import Floats
from ...diagnostics.dependence import ljung_box

LAGS = 15
LJUNG_BOX = ("ljung_box_before", "ljung_box_before_p", "ljung_box_after", "ljung_box_after_p")


def serial_dependence(durations: Floats, errors: Floats, fitted: int) -> dict[str, float]:
    """Ljung and Box's statistic and p-value for the durations, and for what ``fitted`` coefficients leave of them."""
    return dict(zip(LJUNG_BOX, (*_test(durations, 0), *_test(errors, fitted)), strict=True))


def _test(values: Floats, fitted: int) -> tuple[float, float]:
    try:
        return ljung_box(values, LAGS, fitted)
    except ValueError:  # Too few values, or all the same.
        return math.nan, math.nan
