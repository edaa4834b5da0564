"""Hit sequences stored as positions, so that one formula serves the observed sequence and thousands of simulated."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ..arrays import Floats, Integers
from .p_values import REPLICATIONS
from .sample import Flags

MAX_LAG = 5


@dataclass(frozen=True, eq=False)
class HitSequences:
    """``size`` sequences of length ``n``. Hit ``i`` is at ``position[i]`` of ``sequence[i]``, sorted by both."""

    n: int
    size: int
    sequence: Integers
    position: Integers

    @classmethod
    def observed(cls, hit: Flags) -> "HitSequences":
        position = np.flatnonzero(hit)
        return cls(len(hit), 1, np.zeros_like(position), position)

    @cached_property
    def bounds(self) -> Integers:
        """Sequence ``s`` holds hits ``bounds[s]`` to ``bounds[s + 1] - 1``."""
        return np.searchsorted(self.sequence, np.arange(self.size + 1))

    @cached_property
    def counts(self) -> Integers:
        return np.diff(self.bounds)

    @cached_property
    def firsts(self) -> Integers:
        """The first hit of each sequence that has one."""
        return self.bounds[:-1][self.counts > 0]

    @cached_property
    def waits(self) -> Integers:
        """Observations up to and including each hit, since the hit before it or the start."""
        waits = np.diff(self.position, prepend=0)
        waits[self.firsts] = self.position[self.firsts] + 1
        return waits

    @cached_property
    def close_pairs(self) -> tuple[Integers, Integers, Integers]:
        """The earlier hit, the later hit and the lag of every pair at most ``MAX_LAG`` apart."""
        clock = self.sequence * (self.n + MAX_LAG) + self.position
        found = [np.flatnonzero(clock[step:] - clock[:-step] <= MAX_LAG) for step in range(1, MAX_LAG + 1)]
        earlier = np.concatenate(found)
        later = np.concatenate([hits + step for step, hits in enumerate(found, 1)])
        return earlier, later, clock[later] - clock[earlier]

    def total(self, values: Floats) -> Floats:
        """Each sequence's sum of one value a hit."""
        totals = np.zeros(self.size)
        totals[self.counts > 0] = np.add.reduceat(values, self.firsts)
        return totals


@lru_cache(maxsize=16)
def right_model_hits(n: int, level: float, seed: int) -> HitSequences:
    """Independent hits of probability ``level``: one long stream of geometric waits, cut into sequences."""
    rng = np.random.default_rng([seed, 1])
    length = n * REPLICATIONS
    expected = length * level
    # Ten standard deviations of spare waits always reach the end of the stream.
    clock = np.cumsum(rng.geometric(level, int(expected + 10 * np.sqrt(expected)) + 50)) - 1
    sequence, position = np.divmod(clock[: np.searchsorted(clock, length)], n)
    return HitSequences(n, REPLICATIONS, sequence, position)
