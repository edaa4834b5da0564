"""Fit one model on window after window, warm where that is safe, and say how each fit went."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic

from ..arrays import Floats
from ..compiled import twofold
from .covariance import Uncertainty
from .fit_status import CONVERGED
from .likelihood import Stretch
from .newton import UNMEASURED, Summit, climb, nearby
from .quadratic import Quadratic
from .search import CLEAR_MARGIN, Model, Search, checked_climb, contenders, search

VERSION = 1
SHORTEST_WINDOW = 20
JOLT = 0.5
"""A warm climb that gains this much has met a changed likelihood, whose best summit may now be another."""
Warmth = tuple[Floats, float, Quadratic, float, int]
"""What a fit with a single summit hands to the next: its x, value and curvature, the lead and the spare steps."""


@dataclass(slots=True)
class Estimate(Generic[Model]):
    """A fit. Its likelihood holds the fitted sample only until the estimator's next fit."""

    likelihood: Model
    x: Floats
    loglik: float
    status: str
    fallback: str | None

    def std_errors(self) -> dict[str, float]:
        return Uncertainty(self.likelihood, self.x).std_errors("robust")


class Estimator(Generic[Model]):
    """``build`` gives the likelihood of a sample, or the status that says why the sample has none.

    A search sets the status, and until the next one is due each fit climbs from the summits of the fit before.
    """

    def __init__(self, build: Callable[[Stretch], Model | str], *, polish: bool = False) -> None:
        self._build, self._polish = build, polish
        self._held: Search[Model] | None = None
        self._status = CONVERGED
        self._fallback: str | None = None
        self._search_due = self._spare_steps = 0
        self._lead = 0.0
        """The margin over the model without dynamics, less what the window's moves since could have cost it."""

    def fit(self, sample: Stretch, index: int = 0) -> Estimate[Model] | str:
        """The estimate, or the status of a window that has none. ``index`` says how far the window has moved."""
        if index >= self._search_due or (self._held and not self._follow(self._held, sample)):
            self._search(sample, index)
        if self._held is None:
            return self._status
        likelihood, best = self._held.likelihood, self._held.summits[0]
        loglik = best.value - sample.n * math.log(likelihood.scale)
        return Estimate(likelihood, best.x, loglik, self._status, self._fallback)

    def warm_start(self, index: int) -> tuple[Model, Warmth, int] | None:
        """For fits to be made elsewhere, unless there are rivals to watch. The number is how many before a search."""
        held = self._held
        if held is None or len(held.summits) > 1 or self._status != CONVERGED or index >= self._search_due:
            return None
        best = held.summits[0]
        warmth = best.x, best.value, best.curvature, self._lead, self._spare_steps
        return held.likelihood, warmth, self._search_due - index

    def due_for_search(self, index: int) -> Model | None:
        """The last fit's likelihood, if that fit went well and the next is a search."""
        is_due = self._status == CONVERGED and index >= self._search_due
        return self._held.likelihood if self._held and is_due else None

    def resume(self, warmth: Warmth) -> None:
        """Carry on from the last of those fits."""
        x, value, curvature, self._lead, self._spare_steps = warmth
        if self._held:
            self._held.summits = [Summit(x, value, True, curvature)]

    def _follow(self, held: Search[Model], sample: Stretch) -> bool:
        """Climb from the last summits, and say whether the result can be trusted."""
        if not held.likelihood.load(sample):
            return False
        last = held.summits[0]
        held.summits = contenders([checked_climb(held.likelihood, summit) for summit in held.summits])
        best = held.summits[0]
        self._lead, self._spare_steps, is_stale, is_calm = after_climb(
            self._lead, self._spare_steps, best.value - last.value, best.gain, best.steps, best.x.size
        )
        if self._lead < 0 and held.flat and self._status == CONVERGED and not self._beats_flat(held, held.flat, sample):
            return False
        if is_stale:
            best.curvature = UNMEASURED
        return is_calm and (best.converged or (self._fallback == "best_point" and best.value > -math.inf))

    def _beats_flat(self, held: Search[Model], flat: Search[Model], sample: Stretch) -> bool:
        if not flat.likelihood.load(sample):
            return False
        flat.summits = [checked_climb(flat.likelihood, flat.summits[0])]
        self._lead = held.margin
        return 0 <= self._lead < math.inf

    def _search(self, sample: Stretch, index: int) -> None:
        self._held, self._fallback, self._search_due, self._spare_steps = None, None, 0, 0
        likelihood = self._build(sample) if sample.n >= SHORTEST_WINDOW else "too_short"
        if isinstance(likelihood, str) or sample.n < 3 * likelihood.lower.size:
            self._status = likelihood if isinstance(likelihood, str) else "too_short"
            return
        found = search(likelihood)
        self._held, self._status, self._fallback = _verdict(found)
        self._search_due, self._lead = index + _shelf_life(found, self._status, sample.n), found.margin
        if self._polish and self._held and self._held.summits[0].converged:
            best = self._held.summits[0]
            polished = climb(self._held.likelihood, best.x, best.curvature, tolerance=1e-13, most_steps=5)
            self._held.summits[0] = Summit(polished.x, polished.value, True, polished.curvature)


@twofold
def after_climb(
    lead: float, spare_steps: int, change: float, gain: float, steps: int, k: int
) -> tuple[float, int, bool, bool]:
    """The lead and the spare steps after a warm climb, whether its Hessian is stale, and whether it met no jolt."""
    spare_steps += max(steps - 1, 0)
    # Measure the Hessian again once its age has cost a few times what measuring does.
    is_stale = spare_steps > 6 * k
    return lead - 4 * abs(change), 0 if is_stale else spare_steps, is_stale, gain < JOLT + nearby(k)


def _shelf_life(found: Search[Model], status: str, n: int) -> int:
    """How many observations may enter before the next search: the fewer, the sooner another summit could rise."""
    if status != CONVERGED:
        return n // 1000  # Not at every step of a long window, where a search costs hundreds of warm fits.
    return converged_shelf_life(found.margin, n, found.is_rugged)


@twofold
def converged_shelf_life(margin: float, n: int, is_rugged: bool) -> int:
    share = min(margin / CLEAR_MARGIN, 1.0) / 20
    return int(n * (min(share, n / 400_000) if is_rugged else share))


def _verdict(found: Search[Model]) -> tuple[Search[Model] | None, str, str | None]:
    """What to forecast from, the status, and the fallback."""
    best = found.summits[0]
    if best.value == -math.inf:
        return None, best.flaw or "not_converged", None
    if found.flat and found.margin < -1e-5:
        if found.likelihood.lower.size < found.flat.likelihood.lower.size:
            return found, "worse_than_flat", None  # EWMA's dynamics are the user's choice, not an estimate gone wrong.
        return found.flat, "worse_than_flat", "flat"
    return (found, CONVERGED, None) if best.converged else (found, "not_converged", "best_point")
