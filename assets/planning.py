"""Which assets and months a symbol needs run. Worked out without Dagster, so that finding nothing to do is quick."""

from collections.abc import Collection
from dataclasses import dataclass

from ..warehouse.engine.refresh import staleness
from ..warehouse.engine.subject import Scope
from ..warehouse.engine.timeline import shortage
from ..warehouse.settings.coverage import RAW_TABLES
from .graph import graph

ALL_MONTHS = ("0000-00", "9999-99")


@dataclass(frozen=True)
class Work:
    assets: tuple[str, ...]
    months: tuple[str, str] | None
    """The first and last; None for the assets that are partitioned by symbol alone."""


def plan(
    scope: Scope, *, evaluates: bool, studies: Collection[str] = (), within: tuple[str, str] = ALL_MONTHS
) -> Work | None:
    """The stale steps and all that follow them, from the first stale month on. None if all is fresh."""
    months = [month for month in scope.months if within[0] <= month <= within[1]]
    if not months:
        return None
    chosen: set[str] = set()
    assets: list[str] = []
    first = months[-1]
    for step in graph().steps:
        if step.evaluates != evaluates:
            continue
        follows = step.applies(scope) and any(upstream.name in chosen for upstream in graph().upstream[step.name])
        stale = set() if follows and (evaluates or first == months[0]) else staleness(step, scope, studies).months()
        # The sessions are one part, and which months they changed shows in the steps that read them.
        stale = {month or (months[-1] if step.name == "sessions" else months[0]) for month in stale}
        stale = {month for month in stale if within[0] <= month <= within[1] or month not in scope.months}
        if follows or stale:
            chosen.add(step.name)
            assets += step.assets_for(scope)
            assets += [table for table in RAW_TABLES if table in step.inputs and scope.has(table)]
            first = min([first, *(max(month, months[0]) for month in stale)])
    if not chosen:
        return None
    return Work(tuple(sorted(set(assets))), None if evaluates else (first, months[-1]))


def shortages(scope: Scope, studies: Collection[str] = ()) -> tuple[list[str], bool]:
    """Why studies cannot forecast, and whether that is an error: it is not if another default study can."""
    names = [name for name in scope.studies if not studies or name in studies]
    found = [message for name in names if (message := shortage(scope, name))]
    return found, bool(found) and (bool(scope.settings.studies) or len(found) == len(names))
