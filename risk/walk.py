"""The public walk of one plan through a series of returns."""

from .forecasting.record import Walk
from .forecasting.walking import walk_plans
from .spec import ModelSpec
from .walk_inputs import Plan, ReturnSeries, Tails

__all__ = ["Walk", "walk_returns"]


def walk_returns(spec: ModelSpec, series: ReturnSeries, plan: Plan, tails: Tails) -> Walk:
    """Refit as the plan says, and forecast each target from what came before it."""
    return walk_plans(spec, series, [plan], tails)
