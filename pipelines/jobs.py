"""Three jobs that run in this order, and one that does all their work in a single run."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import Any

import dagster as dg

from ..assets.finishing import alert_events, build_user_models, freshness_events, watch_specs
from ..assets.graph import graph
from ..assets.step_assets import take_inbox
from ..assets.updating import Tally, build
from ..assets.usage import used_assets
from ..warehouse.engine.building import Engine, Order
from ..warehouse.engine.queries.user_models import drop_removed, user_models
from ..warehouse.engine.subjects.instrument import subject_names
from ..warehouse.settings.coverage import idle_studies
from ..warehouse.storage.tables import ANALYSTS, RAW_TABLES

FORECAST, EVALUATE, FINISH, UPDATE = JOBS = "forecast", "evaluate", "finish", "update"
ROUNDS = 3
"""Work is looked for again if data were loaded meanwhile, but a steady stream must not keep the run from ending."""


def asset_jobs(used: Collection[str]) -> dict[str, Any]:
    """By name. Left to itself, Dagster would add the alerts to every job that selects their assets."""
    alerts = dg.AssetSelection.checks(*(spec.key for spec in watch_specs(used)))

    def selected(*more: str, evaluates: bool) -> dg.AssetSelection:
        names = [*more, *(name for step in graph().steps if step.evaluates == evaluates for name in step.assets)]
        return dg.AssetSelection.assets(*(name for name in names if name in used)) - alerts

    jobs = {
        FORECAST: (selected(*RAW_TABLES, evaluates=False), "From raw rows to forecasts, for symbols and months."),
        EVALUATE: (
            selected(evaluates=True),
            "Backtests, leaderboard and diagnostics over all of a symbol's forecasts.",
        ),
        FINISH: (dg.AssetSelection.groups(ANALYSTS, "report") | alerts, "Analysts' models, the report and the alerts."),
    }
    return {name: dg.define_asset_job(name, chosen, description=text) for name, (chosen, text) in jobs.items()}


@dataclass
class Commission:
    """What ``tailhouse run`` asks of the job ``update``, and where it finds what came of it."""

    symbols: Collection[str] = ()
    studies: Collection[str] = ()
    months: tuple[str, str] | None = None
    tally: Tally = field(default_factory=Tally)


def update_job(commission: Commission | None = None) -> dg.JobDefinition:
    @dg.op(name="update_everything", out={})
    def update_everything(context: dg.OpExecutionContext, engine: dg.ResourceParam[Engine]) -> Iterator[Any]:
        asked = commission or Commission()
        if commission is None:
            take_inbox(context, engine)
        yield from _update(context, engine, asked)
        for notice in asked.tally.notices():
            context.log.warning(notice)
        asked.tally.raise_failures()
        if commission is None and (idle := idle_studies(engine.store, engine.settings)):
            raise dg.Failure("\n".join(idle.values()), allow_retries=False)

    @dg.job(name=UPDATE, description="Whatever is stale, from the inbox to the alerts, as `tailhouse run` does it.")
    def update() -> None:
        update_everything()

    return update


def _update(context: dg.OpExecutionContext, engine: Engine, asked: Commission) -> Iterator[Any]:
    store, span = engine.store, asked.months
    months = None if span is None else lambda month: span[0] <= month <= span[1]
    for _ in range(ROUNDS):
        loaded = [store.files(table) for table in RAW_TABLES]
        names = [
            name for name in asked.symbols or subject_names(store, engine.settings) if name not in asked.tally.errors
        ]
        order = Order(dict.fromkeys(engine.unsealed(names), months), studies=asked.studies)
        yield from build(context, engine, order, asked.tally)
        if [[file.path for file in files] for files in loaded] == [
            [f.path for f in store.files(t)] for t in RAW_TABLES
        ]:
            break
    models = user_models(store.home)
    drop_removed(store, models)
    yield from build_user_models(engine, models, asked.tally)
    engine.on_step([], "publishing")
    yield from alert_events(engine)
    yield from freshness_events(engine, used_assets(store, engine.settings))
