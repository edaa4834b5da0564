"""From standardised residuals to the quantile, shortfall and probability of a standardised loss.

A long position's loss is −z and a short one's is z. Arrays have one column for each of ``SIDES``.
"""

from dataclasses import dataclass, field

from ..arrays import Floats

SIDES = ("long", "short")
SIGNS = (-1.0, 1.0)


@dataclass(slots=True)
class TailForecast:
    quantile: Floats
    """By level and side, or by target, level and side."""
    shortfall: Floats
    """The same; NaN where the tail has no mean."""
    pit: Floats
    """One row for each target: the probability of a loss at least as large as it had."""
    parameters: dict[str, float] = field(default_factory=dict)
    std_errors: dict[str, float] = field(default_factory=dict)
    status: str | None = None
    """Why a side has the empirical tail in place of the one asked for."""
