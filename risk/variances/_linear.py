"""The linear recursion s' = c' + βs, forwards and backwards, in place.

Written plainly, each step waits for the one before. Here four steps are first joined without s, so only every fourth
waits. A value's arithmetic depends on its position alone, never on how many follow it.
"""

import numpy as np

from ..arrays import Floats
from ..compiled import recursion


@recursion
def accumulate(values: Floats, beta: float, last: float) -> None:
    """s = c + βs₋₁, from s = ``last`` before the first."""
    beta2 = beta * beta
    beta3, beta4, blocks = beta2 * beta, beta2 * beta2, values.size // 4
    for block in range(blocks):
        one = values[4 * block]
        two = values[4 * block + 1] + beta * one
        three = values[4 * block + 2] + beta * two
        four = values[4 * block + 3] + beta * three
        values[4 * block] = one + beta * last
        values[4 * block + 1] = two + beta2 * last
        values[4 * block + 2] = three + beta3 * last
        last = four + beta4 * last
        values[4 * block + 3] = last
    joined, weight = 0.0, beta
    for t in range(4 * blocks, values.size):
        joined = values[t] + beta * joined
        values[t] = joined + weight * last
        weight *= beta


@recursion
def accumulate_backwards(values: Floats, beta: float) -> None:
    """λ = c + βλ₊₁, from zero after the last."""
    beta2 = beta * beta
    beta3, beta4, blocks, last = beta2 * beta, beta2 * beta2, values.size // 4, 0.0
    for t in range(values.size - 1, 4 * blocks - 1, -1):
        last = values[t] + beta * last
        values[t] = last
    for back in range(blocks):
        first = np.uint64(4 * (blocks - 1 - back))  # Unsigned, which spares the check for a negative index.
        second, third, fourth = first + np.uint64(1), first + np.uint64(2), first + np.uint64(3)
        one = values[fourth]
        two = values[third] + beta * one
        three = values[second] + beta * two
        four = values[first] + beta * three
        values[fourth] = one + beta * last
        values[third] = two + beta2 * last
        values[second] = three + beta3 * last
        last = four + beta4 * last
        values[first] = last
