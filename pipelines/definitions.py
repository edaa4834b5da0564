"""The Dagster definitions of a home. ``dagster dev -m tailhouse.pipelines.definitions`` takes ``TAILHOUSE_HOME``'s."""

import warnings

import dagster as dg

from ..assets.closing_assets import alert_checks, report, user_asset
from ..assets.graph import graph
from ..assets.partitions import symbol_months
from ..assets.resources import Caller, refresher_resource
from ..assets.step_assets import raw_assets, step_assets
from ..warehouse.engine.user_models import user_models
from ..warehouse.home import Home
from ..warehouse.settings.document import read_settings
from ..warehouse.storage.store import Store
from .automation import follow_up_sensor, inbox_sensor, refresh_schedule
from .jobs import JOBS

for kind in (dg.BetaWarning, dg.PreviewWarning):
    warnings.filterwarnings("ignore", category=kind)


def definitions(home: Home, caller: Caller | None = None) -> dg.Definitions:
    monthly = symbol_months(Store(home))
    return dg.Definitions(
        assets=[
            raw_assets(monthly),
            *(step_assets(step, monthly) for step in graph().steps),
            *(user_asset(model) for model in user_models(home).values()),
            report,
        ],
        asset_checks=alert_checks(),
        jobs=JOBS,
        sensors=[inbox_sensor(home), follow_up_sensor(home)],
        schedules=[refresh_schedule(home, read_settings(home).schedule)],
        resources={"refresher": refresher_resource(home, caller)},
        executor=dg.in_process_executor,
    )


@dg.definitions
def defs() -> dg.Definitions:
    return definitions(Home.find())
