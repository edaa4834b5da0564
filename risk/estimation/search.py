"""A cold fit: climb from several starts where one is not enough, and keep the summits that matter."""

import math
from dataclasses import dataclass
from typing import Generic, TypeVar

from ..arrays import Floats
from ..compiled import twofold
from .likelihood import Likelihood
from .newton import UNMEASURED, Summit, climb

Model = TypeVar("Model", bound=Likelihood)

CLEAR_MARGIN = 40.0
"""Dynamics that gain less log-likelihood than this are weakly identified, and often have several summits."""
RIVAL_GAP = 3.0
"""A lower summit this close to the best may overtake it as the window moves."""


@dataclass(slots=True)
class Search(Generic[Model]):
    likelihood: Model
    summits: list[Summit]
    """The best first, then its rivals."""
    flat: "Search[Model] | None" = None
    """The same search for the model without dynamics, unless this is that."""
    is_rugged: bool = False
    """Whether the model is one with several summits however long the window."""

    @property
    def margin(self) -> float:
        """The log-likelihood that the dynamics gain."""
        return self.summits[0].value - self.flat.summits[0].value if self.flat else math.inf


def search(likelihood: Model) -> Search[Model]:
    simpler = likelihood.simpler()
    base = search(simpler) if simpler else None
    starts = likelihood.starts(base.summits[0].x if base else None)
    if len(starts) > 1:
        starts.sort(key=lambda x: -likelihood.evaluate(x)[0])
    found = Search(likelihood, [checked_climb(likelihood, starts[0])], (base.flat or base) if base else None)
    if not found.summits[0].converged or found.margin < CLEAR_MARGIN:
        found.summits = contenders(found.summits + [checked_climb(likelihood, x) for x in starts[1:]])
    others = [checked_climb(likelihood, x) for x in likelihood.variations(found.summits[0].x)]
    found.summits, found.is_rugged = contenders(found.summits + others), bool(others)
    return found


def checked_climb(likelihood: Likelihood, start: Floats | Summit) -> Summit:
    """Climb from a point or an earlier window's summit. Ending on a flawed estimate counts for nothing."""
    summit = climb(likelihood, start.x, start.curvature) if isinstance(start, Summit) else climb(likelihood, start)
    if summit.value > -math.inf and (flaw := likelihood.flaw(summit.x)):
        return Summit(summit.x, -math.inf, False, UNMEASURED, flaw=flaw)
    return summit


def contenders(summits: list[Summit]) -> list[Summit]:
    """The best summit, then the distinct converged ones near it. Of two that tie, the earlier stays."""
    if len(summits) == 1:
        return summits
    distinct: list[Summit] = []
    for summit in sorted(summits, key=lambda summit: not summit.converged):
        if not any(is_same_summit(summit.x, summit.value, other.x, other.value) for other in distinct):
            distinct.append(summit)
    best, *others = sorted(distinct, key=lambda summit: -summit.value)
    return [best, *(other for other in others if other.converged and best.value - other.value < RIVAL_GAP)]


@twofold
def is_same_summit(x: Floats, value: float, other_x: Floats, other_value: float) -> bool:
    gap, apart = abs(value - other_value), 0.0
    for i in range(x.size if 1e-4 <= gap < 1e-2 else 0):
        apart = max(apart, abs(x[i] - other_x[i]))
    return math.isnan(gap) or (gap < 1e-2 and apart < 0.02)
