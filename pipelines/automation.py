"""What runs unattended: the inbox sensor, the schedule, and the sensor that takes their runs on to the end.

They only ask for runs. Loading, and finding what is stale, happen in the run, where they are logged and can take time.
"""

import json
import time
from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import Any

import dagster as dg

from ..assets.finishing import freshness_events
from ..assets.graph import graph
from ..assets.liveness import fail_dead_runs
from ..assets.partitions import SYMBOLS, register_unsealed, symbol_key
from ..assets.step_assets import FOLLOW_UP, UNATTENDED
from ..warehouse.engine.building import Engine
from ..warehouse.engine.queries.user_models import drop_removed, user_models
from ..warehouse.engine.subjects.instrument import subject_names
from ..warehouse.engine.workers import Workers
from ..warehouse.home import Home
from ..warehouse.loading.inbox import new_files
from ..warehouse.settings.document import Schedule, read_settings
from ..warehouse.storage.digests import fingerprint
from ..warehouse.storage.garbage import collect_garbage
from ..warehouse.storage.store import Store
from .jobs import EVALUATE, FINISH, FORECAST, JOBS

RETRY_SECONDS = 600
"""Files that a run left unloaded, as it does if it is killed, get another run after about this long."""
_SENSOR: dict[str, Any] = {"default_status": dg.DefaultSensorStatus.RUNNING, "minimum_interval_seconds": 5}
_TAGS = {UNATTENDED: "true"}
_UNFINISHED = [dg.DagsterRunStatus[name] for name in ("QUEUED", "NOT_STARTED", "STARTING", "STARTED", "CANCELING")]


def _is_busy(instance: dg.DagsterInstance, job: str | None = None) -> bool:
    return bool(instance.get_runs(dg.RunsFilter(job_name=job, tags=_TAGS, statuses=_UNFINISHED), limit=1))


def inbox_sensor(home: Home, jobs: Mapping[str, Any]) -> dg.SensorDefinition:
    @dg.sensor(name="inbox", job=jobs[FORECAST], **_SENSOR)
    def inbox(context: dg.SensorEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        """Asks for a run when files in inbox/SYMBOL/ have finished arriving."""
        settle, arrived = read_settings(home).inbox.settle_seconds, []
        for file in new_files(Store(home)):
            with suppress(FileNotFoundError):
                if time.time() - (changed := file.stat().st_ctime) >= settle:
                    arrived.append((file, changed))
        if not arrived:
            return dg.SkipReason("No new data in the inbox.")
        if _is_busy(context.instance, FORECAST):
            return dg.SkipReason("Waiting for the run that is under way.")
        return dg.RunRequest(fingerprint(arrived, time.time() // RETRY_SECONDS), job_name=FORECAST, tags=_TAGS)

    return inbox


def refresh_schedule(jobs: Mapping[str, Any], schedule: Schedule) -> dg.ScheduleDefinition:
    @dg.schedule(
        name="refresh",
        job=jobs[FORECAST],
        cron_schedule=schedule.cron,
        execution_timezone=schedule.timezone,
        default_status=dg.DefaultScheduleStatus.RUNNING,
    )
    def refresh() -> dg.RunRequest:
        """Builds whatever is stale. If nothing is, the run still leads to the alerts, which see that no data came."""
        return dg.RunRequest(job_name=FORECAST, tags=_TAGS)

    return refresh


def _first_to_judge(engine: Engine, instance: dg.DagsterInstance) -> str | None:
    """The job needs a partition. A range would record a plan for every symbol, so the first stands for all."""
    listed = set(instance.get_dynamic_partitions(str(SYMBOLS.name)))
    keys = map(symbol_key, engine.unsealed(subject_names(engine.store, engine.settings)))
    return next((key for key in keys if key in listed), None)


def follow_up_sensor(home: Home, jobs: Mapping[str, Any], used: Collection[str]) -> dg.SensorDefinition:
    @dg.sensor(name="follow_up", jobs=[jobs[EVALUATE], jobs[FINISH]], **_SENSOR)
    def follow_up(context: dg.SensorEvaluationContext) -> dg.SensorResult:
        """Asks for the next job once an unattended run has ended, and shows when tables have become stale."""
        fail_dead_runs(home, context.instance, JOBS)
        if _is_busy(context.instance):
            return dg.SensorResult(skip_reason="Waiting for runs to end.")
        # The cursor rests on the home and not on Dagster's ids, which start again when its history is wiped.
        store, settings = Store(home), read_settings(home)
        last, state = store.fact(FOLLOW_UP), fingerprint(store.generation(), settings.model_dump_json())
        cursor = context.cursor or ""
        followed, seen = json.loads(cursor) if cursor.startswith("[") else (None, None)
        with Engine(store, settings, graph(), Workers().fan_out) as engine:
            if last and last != followed:
                cursor = json.dumps([last, seen])
                if last.startswith(FORECAST) and (key := _first_to_judge(engine, context.instance)):
                    ends = {f"dagster/asset_partition_range_{end}": key for end in ("start", "end")}
                    request = dg.RunRequest(job_name=EVALUATE, tags=_TAGS | ends)
                    return dg.SensorResult([request], cursor=cursor)
                drop_removed(store, user_models(home))
                collect_garbage(home)
                return dg.SensorResult([dg.RunRequest(job_name=FINISH)], cursor=cursor)
            if state == seen or context.instance.get_runs(dg.RunsFilter(statuses=_UNFINISHED), limit=1):
                return dg.SensorResult(skip_reason="Nothing has changed, or a run is changing it.")
            register_unsealed(engine, context.instance)
            events = freshness_events(engine, used, if_changed=True)
        return dg.SensorResult(asset_events=events, cursor=json.dumps([last, state]))

    return follow_up
