"""The three jobs, which run in this order."""

from collections.abc import Collection

import dagster as dg

from ..assets.alerts import ALERTS
from ..assets.graph import graph
from ..assets.metadata import check_specs
from ..warehouse.settings.coverage import RAW_TABLES
from ..warehouse.storage.tables import ANALYSTS, tables

_ALERTS = dg.AssetSelection.checks(*(dg.AssetCheckKey(dg.AssetKey(alert.asset), alert.name) for alert in ALERTS))


def _assets(*, evaluates: bool) -> list[str]:
    return [name for step in graph().steps if step.evaluates == evaluates for name in step.assets]


def declared_checks(assets: Collection[str]) -> list[dg.AssetCheckKey]:
    """Left to itself, Dagster would add the alerts to every run that selects their assets."""
    owned = ((name, table) for step in graph().steps for name, table in step.assets.items() if name in assets)
    return [spec.key for name, table in owned for spec in check_specs(name, tables()[table])]


FORECAST = dg.define_asset_job(
    "forecast",
    dg.AssetSelection.assets(*RAW_TABLES, *_assets(evaluates=False)) - _ALERTS,
    description="From raw rows to forecasts, for symbols and months.",
)
EVALUATE = dg.define_asset_job(
    "evaluate",
    dg.AssetSelection.assets(*_assets(evaluates=True)) - _ALERTS,
    description="Backtests, leaderboard and diagnostics over all of a symbol's forecasts.",
)
FINISH = dg.define_asset_job(
    "finish",
    dg.AssetSelection.groups(ANALYSTS, "report") | _ALERTS,
    description="Analysts' models, the report and the alerts.",
)
JOBS = [FORECAST, EVALUATE, FINISH]
