"""The Dagster definitions of a home. ``dagster dev -m tailhouse.pipelines.definitions`` takes ``TAILHOUSE_HOME``'s."""

import dagster as dg

from ..assets.finishing import report_asset, user_assets, watch_checks
from ..assets.resources import engine_resource
from ..assets.step_assets import step_assets, unused_assets
from ..assets.usage import used_assets
from ..warehouse.engine.queries.user_models import user_models
from ..warehouse.home import Home
from ..warehouse.settings.document import read_settings
from ..warehouse.storage.store import Store
from .automation import follow_up_sensor, inbox_sensor, refresh_schedule
from .jobs import asset_jobs, update_job


def definitions(home: Home) -> dg.Definitions:
    settings = read_settings(home)
    used = used_assets(Store(home), settings)
    jobs = asset_jobs(used)
    return dg.Definitions(
        assets=[
            *step_assets(used, evaluates=False),
            *step_assets(used, evaluates=True),
            *unused_assets(used),
            *user_assets(user_models(home), used),
            report_asset(used),
        ],
        asset_checks=[watch_checks(used)],
        jobs=[*jobs.values(), update_job()],
        sensors=[inbox_sensor(home, jobs), follow_up_sensor(home, jobs, used)],
        schedules=[refresh_schedule(jobs, settings.schedule)],
        resources={"engine": engine_resource(home)},
        executor=dg.in_process_executor,
    )


@dg.definitions
def defs() -> dg.Definitions:
    return definitions(Home.find())
