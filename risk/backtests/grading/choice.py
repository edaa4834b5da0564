"""One model for all of a study's levels and sides: the first, unless another is clearly better."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache

import numpy as np

from ...arrays import Floats
from ..comparison import lead
from .grades import UNSAFE, UNTESTED, Grade

CLEARLY = 0.01
"""The chance that any of the other models seems to have a lower loss when none has."""


def choose_model(
    models: Sequence[str], grades_of: Callable[[str], Sequence[Grade]], losses: Mapping[str, Floats], reach: int = 0
) -> tuple[str, str]:
    """The model, and why. ``losses`` are sums over the levels and sides, one a session.

    Grading costs more than comparing, so only models that could be chosen are graded.
    """
    first, others = models[0], models[1:]
    if not others:
        return first, "It is the only model with forecasts."
    bar = CLEARLY / len(others)

    @cache
    def count(model: str, grade: str) -> int:
        return sum(own.grade == grade for own in grades_of(model))

    def beats(model: str, rival: str) -> bool:
        return model in losses and rival in losses and lead(losses[model], losses[rival], reach) < bar

    def by_loss(found: list[str]) -> str:
        return min(found, key=lambda model: np.nanmean(losses[model]) if model in losses else np.inf)

    if count(first, UNSAFE):
        safe = [m for m in others if not count(m, UNSAFE) and count(m, UNTESTED) < len(grades_of(m))]
        if fit := [model for model in safe if not beats(first, model)]:
            return by_loss(fit), f"The study's first model, {first}, is unsafe, and this one is not."
    better = [model for model in others if beats(model, first) and count(model, UNSAFE) <= count(first, UNSAFE)]
    if better:
        return by_loss(better), f"Its loss is clearly lower than that of the study's first model, {first}."
    if count(first, UNSAFE):
        return first, "It is the study's first model. Each of the others is unsafe, untested or clearly less accurate."
    return first, "It is the study's first model, and no other is clearly better."
