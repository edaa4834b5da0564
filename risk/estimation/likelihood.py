"""What the estimator needs of a model."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..arrays import Floats, Integers


@dataclass(slots=True)
class Stretch:
    """A window of ``n`` observations, followed by the targets to forecast from its fit."""

    values: Floats
    n: int
    codes: Integers | None = None
    """The dummy category of each value."""
    activity: Floats | None = None
    """For ``auto``, how much the price moved within each value's interval."""
    session_length: float = 1.0
    """For ``auto``, the mean number of values in a session."""

    @property
    def window(self) -> Floats:
        return self.values[: self.n]

    def part(self, stretch: slice, n: int) -> "Stretch":
        """A stretch of the values, whose first ``n`` are the window."""
        codes = None if self.codes is None else self.codes[stretch]
        activity = None if self.activity is None else self.activity[stretch]
        return Stretch(self.values[stretch], n, codes, activity, self.session_length)


class Likelihood(ABC):
    """A model on one sample, as a function of coordinates ``x`` whose only constraints are ``lower ≤ x ≤ upper``.

    It works on the data divided by ``scale``, so neither the coordinates nor their values depend on the data's unit.
    """

    sample: Stretch
    scale: float
    lower: Floats
    upper: Floats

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

    def steps(self, x: Floats) -> Floats:
        """How far to move each coordinate when differencing the gradient."""
        return 1e-5 * np.maximum(np.abs(x), 0.01)
