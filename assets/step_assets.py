"""The Dagster assets of the raw tables and of every step: one op up to the forecasts, and one that judges them."""

import uuid
from collections.abc import Collection, Iterator
from typing import Any

import dagster as dg

from ..warehouse.engine.building import Engine, Order
from ..warehouse.engine.queries.sql_steps import SqlStep
from ..warehouse.engine.subjects.instrument import subject_names
from ..warehouse.loading.inbox import load_inbox
from ..warehouse.settings.coverage import idle_studies
from ..warehouse.settings.document import read_settings
from ..warehouse.storage.tables import RAW_TABLES, tables
from .graph import graph
from .partitions import MONTHS, SYMBOLS, months_by_symbol
from .specs import check_specs, describe
from .updating import Context, Tally, build

UNATTENDED = "tailhouse/unattended"
"""The tag of the runs that the sensors and the schedule ask for."""
FOLLOW_UP = "follow_up"
"""The fact that names the last of those runs to start, so that the next job follows it once."""


def writers_of(table: str) -> list[str]:
    """The assets that put rows in a table."""
    names = [
        name
        for step in graph().steps
        for name, own in step.assets.items()
        if table == own or (table in step.tables and table not in step.assets.values())
    ]
    return names or ([table] if table in RAW_TABLES else list(RAW_TABLES))


def _specs(*, evaluates: bool) -> Iterator[tuple[dg.AssetSpec, list[dg.AssetCheckSpec]]]:
    for name in () if evaluates else RAW_TABLES:
        yield dg.AssetSpec(**describe(name, tables()[name]), group_name="raw", skippable=True), []
    for step in (step for step in graph().steps if step.evaluates == evaluates):
        upstream = sorted({name for table in step.inputs for name in writers_of(table)} - set(step.assets))
        sql = step.model.sql if isinstance(step, SqlStep) else ""
        for name, table in step.assets.items():
            # Forecasts come from fits, though one step writes both.
            deps = ["fits"] if step.name == "fits" != name else upstream
            about = describe(name, tables()[table], step.description, sql)
            yield (
                dg.AssetSpec(**about, deps=deps, group_name=step.group, skippable=True),
                check_specs(name, tables()[table]),
            )


def unused_assets(used: Collection[str]) -> list[dg.AssetSpec]:
    """They keep their names, but nothing can be missing from them, so they have no partitions and never run."""
    specs = [spec for evaluates in (False, True) for spec, _ in _specs(evaluates=evaluates)]
    note = "Not used: this home's data and studies do not call for it. If they come to, reload the definitions."
    return [
        spec.replace_attributes(group_name="unused", description=f"{note}\n\n{spec.description}", deps=[])
        for spec in specs
        if spec.key.path[0] not in used
    ]


def step_assets(used: Collection[str], *, evaluates: bool) -> list[dg.AssetsDefinition]:
    found = [(spec, checks) for spec, checks in _specs(evaluates=evaluates) if spec.key.path[0] in used]
    own = {spec.key for spec, _ in found}

    def linked(spec: dg.AssetSpec) -> dg.AssetSpec:
        """A symbol's backtests read all its months, and Dagster can only be told that they read all months."""
        keys = [dep.asset_key for dep in spec.deps if dep.asset_key.path[0] in used]
        deps = [dg.AssetDep(key, partition_mapping=None if key in own else dg.AllPartitionMapping()) for key in keys]
        return spec.replace_attributes(deps=deps)

    specs = [linked(spec) for spec, _ in found]
    if not specs:
        return []

    @dg.multi_asset(
        name="judge" if evaluates else "build",
        specs=specs,
        check_specs=[check for _, checks in found for check in checks],
        partitions_def=SYMBOLS if evaluates else MONTHS,
        backfill_policy=dg.BackfillPolicy.single_run(),
        can_subset=True,
    )
    def compute(context: dg.AssetExecutionContext, engine: dg.ResourceParam[Engine]) -> Iterator[Any]:
        selected = {key.path[0] for key in context.selected_asset_keys}
        yield from _compute(context, engine, selected, evaluates, is_whole=len(selected) == len(specs))

    return [compute]


def _compute(
    context: dg.AssetExecutionContext, engine: Engine, selected: set[str], evaluates: bool, is_whole: bool
) -> Iterator[Any]:
    """A run that is unattended, or has no partition, takes whatever is stale."""
    has_keys = (context.has_partition_key or context.has_partition_key_range) and UNATTENDED not in context.run.tags
    asked = months_by_symbol(context.partition_keys) if has_keys else None
    if UNATTENDED in context.run.tags:
        engine.store.set_fact(FOLLOW_UP, f"{context.run.job_name} {uuid.uuid4().hex}")
    if selected & set(RAW_TABLES):
        take_inbox(context, engine, asked or ())
    if asked is None:
        names = engine.unsealed(subject_names(engine.store, engine.settings), evaluated=evaluates)
        asked = dict.fromkeys(names)
    steps = [s.name for s in graph().steps if s.evaluates == evaluates and (is_whole or selected & set(s.assets))]
    months = {name: None if own is None else own.__contains__ for name, own in asked.items()}
    tally = Tally()
    # The raw tables are built by loading, and their months are known once the sessions are.
    yield from build(context, engine, Order(months, steps or ["sessions"]), tally, selected if has_keys else ())
    for notice in tally.notices():
        context.log.warning(notice)
    tally.raise_failures()
    if idle := idle_studies(engine.store, engine.settings):
        raise dg.Failure("\n".join(idle.values()), allow_retries=False)


def take_inbox(context: Context, engine: Engine, symbols: Collection[str] = ()) -> None:
    for message in load_inbox(engine.store, engine.settings, symbols):
        context.log.info(message)
    engine.settings = read_settings(engine.store.home)
