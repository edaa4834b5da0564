"""What follows the built-in tables, over all symbols at once: analysts' models, the report and the alerts."""

from collections.abc import Iterator
from typing import Any

import dagster as dg

from ..warehouse.engine import user_models
from ..warehouse.engine.refresh import Refresher
from ..warehouse.engine.user_models import UserModel
from ..warehouse.errors import explain
from ..warehouse.storage.catalog import connect, publish
from ..warehouse.storage.tables import ANALYSTS, declarations, tables
from .alerts import ALERTS, Alert
from .graph import graph
from .metadata import check_specs, describe, row_count
from .step_assets import failed_checks, passed_checks, writers_of

REPORT = "report"


def user_asset_name(name: str) -> str:
    """The table's name, unless a built-in asset has it."""
    taken = {REPORT, *declarations(), *(step.name for step in graph().steps)}
    return f"{name}__own" if name in taken else name


def user_asset(model: UserModel) -> dg.AssetsDefinition:
    table, name = model.table, user_asset_name(model.table.name)
    deps = {
        asset for read in model.reads for asset in (writers_of(read) if read in tables() else [user_asset_name(read)])
    }
    spec = dg.AssetSpec(**describe(name, table, sql=table.sql), deps=sorted(deps), group_name=ANALYSTS)

    @dg.multi_asset(name=f"analysts_{name}", specs=[spec], check_specs=check_specs(name, table))
    def build(context: dg.AssetExecutionContext, refresher: dg.ResourceParam[Refresher]) -> Iterator[Any]:
        store = refresher.store
        refresher.on_step("", table.name)
        try:
            user_models.build(store, model)
        except Exception as error:
            store.record_failure("", table.name, explain(error))
            yield from failed_checks(context, {name: table.name}, [error.__cause__])
            raise dg.Failure(explain(error), allow_retries=False) from error
        store.clear_failures("", table.name)
        yield dg.MaterializeResult(asset_key=name, metadata=row_count(store, table.name))
        yield from passed_checks(context)

    return build


@dg.asset(
    name=REPORT,
    deps=["leaderboard", "hit_rates", "next_forecasts", "diagnostics"],
    group_name="report",
    kinds={"python"},
    description="The self-contained HTML report, reports/index.html.",
)
def report(refresher: dg.ResourceParam[Refresher]) -> dg.MaterializeResult:
    from ..report import write_report

    publish(refresher.store.home)
    return dg.MaterializeResult(metadata={"path": dg.MetadataValue.path(write_report(refresher.store.home))})


def alert_check(alert: Alert) -> dg.AssetChecksDefinition:
    @dg.asset_check(asset=alert.asset, name=alert.name, description=alert.find.__doc__)
    def check(refresher: dg.ResourceParam[Refresher]) -> dg.AssetCheckResult:
        publish(refresher.store.home)
        with connect(refresher.store.home) as warehouse:
            found = alert.find(warehouse, refresher.settings)
        severity = dg.AssetCheckSeverity.WARN if alert.name == "data_quality" else dg.AssetCheckSeverity.ERROR
        metadata: dict[str, Any] = {"findings": len(found), "first findings": dg.MetadataValue.json(found[:50])}
        return dg.AssetCheckResult(passed=not found, severity=severity, metadata=metadata)

    return check


def alert_checks() -> list[dg.AssetChecksDefinition]:
    return [alert_check(alert) for alert in ALERTS]
