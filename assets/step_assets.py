"""Dagster assets for the raw tables and for each step."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import dagster as dg

from ..warehouse.engine.output import CheckFailed
from ..warehouse.engine.refresh import Refresher
from ..warehouse.engine.sql_steps import SqlStep
from ..warehouse.engine.step import Step
from ..warehouse.engine.subject import Scope
from ..warehouse.errors import explain
from ..warehouse.loading.inbox import load_inbox
from ..warehouse.settings.coverage import RAW_TABLES
from ..warehouse.storage.tables import tables
from .graph import graph
from .metadata import check_specs, describe, row_count
from .partitions import EVERY_STALE_MONTH, SYMBOLS, months_by_symbol
from .planning import shortages
from .previews import preview

SYMBOLS_AT_ONCE = 3
_IN_ONE_RUN: dict[str, Any] = {"backfill_policy": dg.BackfillPolicy.single_run(), "can_subset": True}


def writers_of(table: str) -> list[str]:
    """The assets that put rows in a table."""
    names = [
        name
        for step in graph().steps
        for name, own in step.assets.items()
        if table == own or (table in step.tables and table not in step.assets.values())
    ]
    return names or ([table] if table in RAW_TABLES else list(RAW_TABLES))


def raw_assets(partitions: dg.PartitionsDefinition) -> dg.AssetsDefinition:
    specs = [dg.AssetSpec(**describe(name, tables()[name]), group_name="raw", skippable=True) for name in RAW_TABLES]

    @dg.multi_asset(name="raw", specs=specs, partitions_def=partitions, **_IN_ONE_RUN)
    def load(context: dg.AssetExecutionContext, refresher: dg.ResourceParam[Refresher]) -> Iterator[Any]:
        refresher.let_go()
        for message in load_inbox(refresher.store, refresher.settings, months_by_symbol(context.partition_keys)):
            context.log.info(message)
        for key in sorted(context.selected_asset_keys):
            yield dg.MaterializeResult(asset_key=key, metadata=row_count(refresher.store, key.path[-1]))

    return load


def step_assets(step: Step, monthly: dg.PartitionsDefinition) -> dg.AssetsDefinition:
    upstream = sorted({name for table in step.inputs for name in writers_of(table)} - set(step.assets))
    sql = step.model.sql if isinstance(step, SqlStep) else ""
    specs = [
        dg.AssetSpec(
            **describe(name, tables()[table], step.description, sql),
            # Forecasts come from fits, though one step writes both.
            deps=["fits"] if step.name == "fits" != name else upstream,
            group_name=step.group,
            skippable=True,
        )
        for name, table in step.assets.items()
    ]

    @dg.multi_asset(
        name=step.name,
        specs=specs,
        check_specs=[spec for name, table in step.assets.items() for spec in check_specs(name, tables()[table])],
        partitions_def=SYMBOLS if step.evaluates else monthly,
        **_IN_ONE_RUN,
    )
    def refresh(context: dg.AssetExecutionContext, refresher: dg.ResourceParam[Refresher]) -> Iterator[Any]:
        yield from _refresh(context, refresher, step)

    return refresh


def _refresh(context: dg.AssetExecutionContext, refresher: Refresher, step: Step) -> Iterator[Any]:
    """One symbol's failure does not stop the others, but it does fail the step."""
    outcomes = _refresh_symbols(context, refresher, step)
    if errors := {scope.symbol: outcome for scope, outcome in outcomes.items() if isinstance(outcome, Exception)}:
        yield from failed_checks(context, step.assets, list(errors.values()))
        description = "\n".join(f"{symbol}: {explain(error)}" for symbol, error in errors.items())
        raise dg.Failure(description, allow_retries=False) from next(iter(errors.values()))
    rebuilt = sum(outcome for outcome in outcomes.values() if isinstance(outcome, int))
    for name, table in step.assets.items():
        if dg.AssetKey(name) in context.selected_asset_keys:
            shown = preview(name, next(iter(outcomes))) if outcomes else {}
            metadata = {**row_count(refresher.store, table), "rebuilt": rebuilt, **shown}
            yield dg.MaterializeResult(asset_key=name, metadata=metadata)
    yield from passed_checks(context)


def _refresh_symbols(
    context: dg.AssetExecutionContext, refresher: Refresher, step: Step
) -> dict[Scope, int | Exception]:
    """For each symbol, how many units were built, or what went wrong."""
    store, asked = refresher.store, months_by_symbol(context.partition_keys)
    scopes = refresher.hold(set(asked) & set(store.symbols()))
    all_months = step.evaluates or EVERY_STALE_MONTH in context.run.tags

    def attempt(scope: Scope) -> int | Exception:
        try:
            built = refresher.refresh(step, scope, None if all_months else asked[scope.symbol])
            store.clear_failures(scope.symbol, step.name)
            for message in shortages(scope, refresher.studies)[0] if step.name == "fits" else []:
                context.log.warning(message)
            return built
        except Exception as error:
            store.record_failure(scope.symbol, step.name, explain(error))
            return error
        finally:
            scope.release()

    # While one symbol waits for its fits, another can read and write. Ticks take too much memory to share.
    ticks = any(scope.has("raw_trades") or scope.has("raw_quotes") for scope in scopes)
    threads = ThreadPoolExecutor(1 if ticks else SYMBOLS_AT_ONCE)
    try:
        return dict(zip(scopes, threads.map(attempt, scopes), strict=True))
    finally:
        threads.shutdown(wait=False, cancel_futures=True)


def passed_checks(context: dg.AssetExecutionContext) -> Iterator[dg.AssetCheckResult]:
    """Rows are checked as they are written, so a step that ends has passed."""
    for key in context.selected_asset_check_keys:
        yield dg.AssetCheckResult(passed=True, asset_key=key.asset_key, check_name=key.name)


def failed_checks(
    context: dg.AssetExecutionContext, assets: dict[str, str], errors: list[Any]
) -> Iterator[dg.AssetCheckResult]:
    broken = {(error.table, error.check): str(error) for error in errors if isinstance(error, CheckFailed)}
    for key in context.selected_asset_check_keys:
        if message := broken.get((assets[key.asset_key.path[-1]], key.name)):
            yield dg.AssetCheckResult(passed=False, asset_key=key.asset_key, check_name=key.name, description=message)
