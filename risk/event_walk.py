"""The public walk of one plan through a series of price events."""

from .forecasting.record import Walk
from .forecasting.walking import walk_plans
from .spec import ModelSpec
from .walk_inputs import EventSeries, Plan, Tails

__all__ = ["Walk", "walk_events"]


def walk_events(spec: ModelSpec, series: EventSeries, plan: Plan, tails: Tails) -> Walk:
    """Refit as the plan says, and forecast each event's return and wait from the events before it."""
    return walk_plans(spec, series, [plan], tails)
