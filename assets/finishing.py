"""What follows the built-in tables, over all symbols at once: analysts' models, the report and the alerts."""

import json
from collections.abc import Collection, Iterator, Mapping
from typing import Any

import dagster as dg

from ..report.alerts import ALERTS, findings
from ..warehouse.engine.building import Engine
from ..warehouse.engine.checks import CheckFailed, check_names
from ..warehouse.engine.queries import user_models
from ..warehouse.engine.queries.user_models import UserModel
from ..warehouse.engine.staleness import first_stale_month, has_stale_evaluation
from ..warehouse.engine.subjects.instrument import open_subject, subject_names
from ..warehouse.errors import TailhouseError, explain
from ..warehouse.storage.catalog import publish
from ..warehouse.storage.tables import ANALYSTS, declarations, tables
from .specs import check_event, check_specs, describe
from .step_assets import writers_of
from .updating import Tally
from .usage import all_assets

REPORT = "report"
UP_TO_DATE = "up_to_date"
_WATCHED = {"forecasts": False, "event_forecasts": False, "leaderboard": True}
"""The assets that have that check, and whether each comes from judging the forecasts."""


def user_asset_name(name: str) -> str:
    """The table's name, unless a built-in asset has it."""
    return f"{name}__own" if name in {REPORT, *declarations(), *all_assets()} else name


def build_user_models(
    engine: Engine, models: Mapping[str, UserModel], tally: Tally, asked: Collection[str] = ()
) -> Iterator[Any]:
    """Gives Dagster's events. A model that fails holds up those that read it, and no others."""
    store, failed = engine.store, set[str]()
    for name, model in models.items():
        if failed & set(model.reads):
            failed.add(name)
            continue
        asset = user_asset_name(name)
        engine.on_step([], name)
        try:
            built = user_models.build(store, model)
        except Exception as error:
            store.record_failure("", name, explain(error))
            failed.add(name)
            tally.errors[model.file.name] = error
            if isinstance(error.__cause__, CheckFailed):
                yield check_event(asset, error.__cause__.check, [str(error.__cause__)])
            continue
        store.clear_failures([("", name)])
        tally.worked |= bool(built)
        for file in store.files(name, "") if built or asset in asked else ():
            metadata = {"dagster/row_count": file.rows, "rebuilt": int(bool(built))}
            yield dg.AssetMaterialization(asset, metadata=metadata, tags={"dagster/data_version": file.digest})
        if built and built.rows:
            yield from (check_event(asset, check, [], built.rows) for check in check_names(model.table))


def user_assets(models: Mapping[str, UserModel], used: Collection[str]) -> list[dg.AssetsDefinition]:
    specs, checks = [], []
    for name, model in models.items():
        built_in = {asset for read in model.reads if read in tables() for asset in writers_of(read) if asset in used}
        deps = sorted({*built_in, *(user_asset_name(read) for read in model.reads if read not in tables())})
        about = describe(user_asset_name(name), model.table, sql=model.table.sql)
        specs.append(dg.AssetSpec(**about, deps=deps, group_name=ANALYSTS, skippable=True))
        checks += check_specs(user_asset_name(name), model.table)
    if not specs:
        return []

    @dg.multi_asset(name=ANALYSTS, specs=specs, check_specs=checks, can_subset=True)
    def build(context: dg.AssetExecutionContext, engine: dg.ResourceParam[Engine]) -> Iterator[Any]:
        selected, tally = {key.path[0] for key in context.selected_asset_keys}, Tally()
        chosen = {name: model for name, model in models.items() if user_asset_name(name) in selected}
        yield from build_user_models(engine, chosen, tally, selected if context.run.asset_selection else ())
        tally.raise_failures()

    return [build]


def report_asset(used: Collection[str]) -> dg.AssetsDefinition:
    @dg.asset(
        name=REPORT,
        deps=[
            name
            for name in ("recommendations", "leaderboard", "hit_rates", "next_forecasts", "diagnostics")
            if name in used
        ],
        group_name="report",
        kinds={"python"},
        description="The self-contained HTML report, reports/index.html.",
    )
    def report(engine: dg.ResourceParam[Engine]) -> dg.MaterializeResult:
        from ..report import write_report

        index = write_report(engine.store.home, engine.graph)
        return dg.MaterializeResult(metadata={"path": dg.MetadataValue.path(index)})

    return report


def alert_events(engine: Engine) -> Iterator[dg.AssetCheckEvaluation]:
    """An alert that had no rows to look at gives no verdict."""
    publish(engine.store.home)
    for alert, found in findings(engine.store, engine.settings).items():
        if found is not None:
            severity = dg.AssetCheckSeverity.WARN if alert.name == "data_quality" else dg.AssetCheckSeverity.ERROR
            yield check_event(alert.asset, alert.name, found, severity=severity)


def freshness_events(
    engine: Engine, used: Collection[str], *, if_changed: bool = False
) -> list[dg.AssetCheckEvaluation]:
    """The engine's verdict on what is stale, which is the one that `tailhouse status` gives."""
    stale: dict[bool, list[str]] = {False: [], True: []}
    names = subject_names(engine.store, engine.settings)
    for name in engine.unsealed(names):
        subject = open_subject(engine.store, engine.settings, name)
        try:
            month = first_stale_month(engine.graph, subject)
            cause = month and f"{name} is stale from {month}."
        except TailhouseError as error:
            cause = f"{name}: {error}"
        stale[False] += [cause] if cause else []
        stale[True] += (
            [cause or f"{name} has stale backtests."] if cause or has_stale_evaluation(engine.graph, subject) else []
        )
    verdict = json.dumps([stale[False], stale[True], sorted(used)])
    if not names or (if_changed and verdict == engine.store.fact(UP_TO_DATE)):
        return []
    engine.store.set_fact(UP_TO_DATE, verdict)
    return [check_event(asset, UP_TO_DATE, stale[judges]) for asset, judges in _WATCHED.items() if asset in used]


def watch_specs(used: Collection[str]) -> list[dg.AssetCheckSpec]:
    """The checks that are about the whole home, not about one step's new rows."""
    meaning = "Nothing that a run would build again: the same verdict as `tailhouse status`."
    return [
        *(dg.AssetCheckSpec(a.name, asset=a.asset, description=a.find.__doc__) for a in ALERTS if a.asset in used),
        *(dg.AssetCheckSpec(UP_TO_DATE, asset=asset, description=meaning) for asset in _WATCHED if asset in used),
    ]


def watch_checks(used: Collection[str]) -> dg.AssetChecksDefinition:
    @dg.multi_asset_check(name="alerts", specs=watch_specs(used), can_subset=True)
    def watch(context: dg.AssetCheckExecutionContext, engine: dg.ResourceParam[Engine]) -> Iterator[Any]:
        events = [*alert_events(engine), *freshness_events(engine, used)]
        yield from (event for event in events if event.asset_check_key in context.selected_asset_check_keys)

    return watch
