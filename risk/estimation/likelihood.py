"""What the estimator needs of a model."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Integers, Rows


@dataclass
class Stretch:
    """A window of ``n`` observations, followed by the targets to forecast from its fit."""

    values: Floats
    n: int
    codes: Integers | None = None
    """The dummy category of each value."""
    activity: Floats | None = None
    """How much the price moved within each value's interval."""
    session_length: float = 1.0
    """The mean number of values in a session."""
    factor: Floats | None = None
    """The seasonal factor that each value was divided by."""
    mean_shares: Rows | None = None
    """If a target spans several intervals: for each value, the weights of its first interval's mean and the others'."""
    rows: Integers | None = None
    blocks: Integers | None = None
    """Only on a walk with a horizon: each value's row in the series, and the number of the block it was read for."""

    @property
    def window(self) -> Floats:
        return self.values[: self.n]

    def part(self, rows: slice, n: int) -> Self:
        """Some of the rows, whose first ``n`` are the window. Every array is cut alike, a subclass's too."""
        part = object.__new__(type(self))
        vars(part).update({key: it[rows] if isinstance(it, np.ndarray) else it for key, it in vars(self).items()}, n=n)
        return part

    @classmethod
    def joined(cls, parts: Sequence["Stretch"]) -> Self:
        """One after another. They must have the same ``session_length``."""
        joined = cls(np.concatenate([part.values for part in parts]), 0, session_length=parts[0].session_length)
        for name in ("codes", "activity", "factor", "rows", "blocks"):
            if getattr(parts[0], name) is not None:
                setattr(joined, name, np.concatenate([getattr(part, name) for part in parts]))
        return joined


Singles = NDArray[np.float32]
Program = tuple[Integers, Rows, Floats]
"""The last arguments of a kernel ``(x, gradient, links, work, fixed) -> value`` whose address is ``links[0]``."""


class Likelihood(ABC):
    """A model on one sample, as a function of coordinates ``x`` whose only constraints are ``lower ≤ x ≤ upper``.

    It works on the data divided by ``scale``, so neither the coordinates nor their values depend on the data's unit.
    """

    sample: Stretch
    scale: float
    lower: Floats
    upper: Floats
    fixed_steps: Floats
    """How far to move each coordinate when differencing the gradient, or 0 for a step in proportion to its size."""
    program: Program | None = None
    """``evaluate`` on the loaded sample as compiled code, if there is any. Then whole climbs run without Python."""

    @abstractmethod
    def load(self, sample: Stretch) -> bool:
        """Move on to another sample, keeping the scale. False if the coordinates would not mean the same there."""

    @abstractmethod
    def evaluate(self, x: Floats) -> tuple[float, Floats]:
        """The scaled window's log-likelihood and its gradient; minus infinity where the model is not defined."""

    @abstractmethod
    def contributions(self, x: Floats) -> Floats:
        """Each observation's share of the log-likelihood."""

    @abstractmethod
    def parameters(self, x: Floats) -> dict[str, float]:
        """The parameters as the model's equations name them, in the data's unit."""

    @abstractmethod
    def persistence(self, x: Floats) -> float: ...

    @abstractmethod
    def simpler(self) -> Self | None:
        """The model to fit first. The chain ends at the one without dynamics, which every fit must beat."""

    @abstractmethod
    def starts(self, simpler: Floats | None) -> list[Floats]:
        """Points to climb from, given the simpler model's estimate."""

    def variations(self, best: Floats) -> list[Floats]:
        """More points to climb from, for models known to have several summits however long the window."""
        return []

    def flaw(self, x: Floats) -> str | None:
        """The status of an estimate that cannot be used although it is a summit."""
        return None

    def parameter_table(self, points: Rows) -> Rows:
        """A row of parameters for each point."""
        return np.array([list(self.parameters(point).values()) for point in points])

    def differences(self, x: Floats, ups: Rows, downs: Rows, slopes: Rows, scores: Singles) -> bool:
        """For each pair of points around ``x``, write the differences in the gradient and in the contributions.

        False if the model is not defined at one.
        """
        for i, (up, down) in enumerate(zip(ups, downs, strict=True)):
            ends = []
            for point in (up, down):
                value, gradient = self.evaluate(point)
                if value == -math.inf:
                    return False
                ends.append((gradient, self.contributions(point)))
            slopes[i], scores[i] = ends[0][0] - ends[1][0], ends[0][1] - ends[1][1]
        return True

    def note_evaluated(self, x: Floats) -> None:  # noqa: B027
        """Told after a climb, whose last evaluation was at ``x``."""
