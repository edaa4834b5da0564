"""Sums over an array or its first ``n`` values, on one thread whatever the BLAS would do."""

import math
from typing import Any

import numpy as np

from ..arrays import Floats
from ..compiled import exact, reduction

LOG_BLOCK = 1024
"""The most numbers below 2 whose product is finite."""
LN_2 = math.log(2)


@reduction
def total(values: Floats, n: int) -> float:
    result = 0.0
    for t in range(n):
        result += values[t]
    return result


@reduction
def mean_deviation(values: Floats, n: int, centre: float) -> float:
    """The mean distance from ``centre``."""
    result = 0.0
    for t in range(n):
        result += abs(values[t] - centre)
    return result / n


@reduction
def mean_square(values: Floats, n: int) -> float:
    result = 0.0
    for t in range(n):
        result += values[t] * values[t]
    return result / n


@exact
def split(value: float) -> tuple[float, Any]:
    """m in [1, 2) and p, such that a positive value is m·2^p. m is NaN for any other value, and for an extreme one.

    A sum of logarithms is then ln ∏m + ln 2·Σp, with one logarithm for each ``LOG_BLOCK`` values.
    """
    bits = np.float64(value).view(np.int64)
    mantissa = np.int64((bits & (2**52 - 1)) | (1023 << 52)).view(np.float64)
    return mantissa if (value > 1e-300) & (value < 1e300) else math.nan, (bits >> 52) - 1023


@reduction
def sum_of_logs(values: Floats, n: int) -> float:
    """Σ ln v. NaN if any value is not positive."""
    result = 0.0
    for start in range(0, n, LOG_BLOCK):
        block, product, powers = values[start : min(start + LOG_BLOCK, n)], 1.0, 0
        for t in range(block.size):
            mantissa, power = split(block[t])
            product *= mantissa
            powers += power
        result += math.log(product) + LN_2 * powers
    return result


@exact
def is_constant(values: Floats, n: int) -> bool:
    """Whether all lie within a billionth of each other."""
    low = high = values[0]
    for t in range(n):
        low, high = min(low, values[t]), max(high, values[t])
        if high - low > 1e-9 * abs(values[0]):
            return False
    return True
