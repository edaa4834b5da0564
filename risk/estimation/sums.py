"""Sums over an array or its first ``n`` values, on one thread whatever the BLAS would do."""

import math

from ..arrays import Floats
from ..compiled import exact, reduction


@reduction
def mean_square(values: Floats, n: int) -> float:
    total = 0.0
    for t in range(n):
        total += values[t] * values[t]
    return total / n


@reduction
def mean_absolute(values: Floats) -> float:
    total = 0.0
    for t in range(values.size):
        total += abs(values[t])
    return total / values.size


@reduction
def sum_of_logs(values: Floats, n: int) -> float:
    """Σ ln v, with one logarithm for each 64 values. Not finite if any value is not positive."""
    total = 0.0
    for start in range(0, n, 64):
        block = values[start : min(start + 64, n)]
        product = 1.0
        for t in range(block.size):
            product *= block[t] if block[t] > 0.0 else 0.0
        if 1e-250 < product < 1e250:
            total += math.log(product)
        else:
            for t in range(block.size):
                total += math.log(block[t])
    return total


@exact
def is_constant(values: Floats, n: int) -> bool:
    """Whether all lie within a billionth of each other."""
    low = high = values[0]
    for t in range(n):
        low, high = min(low, values[t]), max(high, values[t])
        if high - low > 1e-9 * abs(values[0]):
            return False
    return True
