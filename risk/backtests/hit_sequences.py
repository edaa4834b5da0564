"""Hit sequences stored as positions, so that one formula serves the observed sequence and thousands of simulated."""

import math
from functools import cached_property, lru_cache

import numpy as np

from ..arrays import Floats, Integers
from ..compiled import exact
from .p_values import REPLICATIONS

MAX_POWER = 5


class HitSequences:
    """Sequences of length ``n``, laid end to end. ``clock`` holds the positions of their hits along the whole.

    Sequence ``s`` has hits ``bounds[s]`` to ``bounds[s + 1] - 1``, and hit ``i`` is its row ``clock[i] - s·n``.
    """

    def __init__(self, n: int, clock: Integers, bounds: Integers) -> None:
        self.n, self.clock, self.bounds = n, clock, bounds

    @cached_property
    def counts(self) -> Integers:
        return self.bounds[1:] - self.bounds[:-1]

    @cached_property
    def wait_powers(self) -> Floats:
        """Row ``k`` has each sequence's Σcᵏ over the waits c between its hits."""
        return _wait_powers(self.clock, self.bounds)


@exact
def _wait_powers(clock: Integers, bounds: Integers) -> Floats:
    sums = np.empty((MAX_POWER + 1, bounds.size - 1))
    for s in range(bounds.size - 1):
        own = clock[bounds[s] : bounds[s + 1]]
        first = second = third = fourth = fifth = 0.0
        for i in range(own.size - 1):
            wait = float(own[i + 1] - own[i])
            square = wait * wait
            first += wait
            second += square
            third += square * wait
            fourth += square * square
            fifth += square * square * wait
        sums[0, s], sums[1, s], sums[2, s] = max(own.size - 1, 0), first, second
        sums[3, s], sums[4, s], sums[5, s] = third, fourth, fifth
    return sums


@lru_cache(maxsize=128)
def right_model_hits(n: int, level: float, seed: int) -> HitSequences:
    """Independent hits of probability ``level``: one long stream of geometric waits, cut into sequences."""
    expected = n * REPLICATIONS * level
    # Ten standard deviations of spare waits always reach the end of the last sequence.
    clock = _stream(level, seed, shared_size(int(expected + 10 * math.sqrt(expected)) + 50))
    return HitSequences(n, clock, np.searchsorted(clock, np.arange(REPLICATIONS + 1) * n))


def shared_size(least: int) -> int:
    """The next power of two. A longer table or stream of draws starts like a shorter, so many lengths can share it."""
    return 1 << least.bit_length()


@lru_cache(maxsize=32)
def _stream(level: float, seed: int, size: int) -> Integers:
    waits = np.random.default_rng([seed, 1]).geometric(level, size)
    waits[0] -= 1
    return np.cumsum(waits, out=waits)
