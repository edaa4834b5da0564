"""What runs unattended: the inbox sensor, the schedule, and the sensor that takes their runs on to the end."""

from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from typing import Any

import dagster as dg

from ..assets.liveness import fail_dead_runs
from ..assets.partitions import EVERY_STALE_MONTH, range_tags, register_symbols
from ..assets.planning import Work, plan
from ..warehouse.engine.subject import Scope
from ..warehouse.engine.user_models import drop_removed, user_models
from ..warehouse.errors import TailhouseError, explain
from ..warehouse.home import Home
from ..warehouse.loading import refresh_quality
from ..warehouse.loading.inbox import load_inbox
from ..warehouse.settings.document import Schedule, read_settings
from ..warehouse.storage.catalog import publish
from ..warehouse.storage.garbage import collect_garbage
from ..warehouse.storage.store import LOAD, Store, fingerprint
from .jobs import EVALUATE, FINISH, FORECAST, JOBS, declared_checks

UNATTENDED = "tailhouse/unattended"
_SENSOR: dict[str, Any] = {"default_status": dg.DefaultSensorStatus.RUNNING, "minimum_interval_seconds": 5}


def _request(context: Any, symbol: str, work: Work, run_key: str | None = None) -> dg.RunRequest:
    months = work.months
    if months:
        partitions = context.repository_def.get_job(FORECAST.name).partitions_def
        known = partitions.get_partitions_def_for_dimension("month").get_partition_keys()
        months = (min(max(months[0], known[0]), known[-1]), min(max(months[1], known[0]), known[-1]))
    return dg.RunRequest(
        run_key=run_key,
        job_name=(FORECAST if work.months else EVALUATE).name,
        asset_selection=[dg.AssetKey(name) for name in work.assets],
        asset_check_keys=declared_checks(work.assets),
        tags={**range_tags([symbol], months), UNATTENDED: "true", EVERY_STALE_MONTH: "true"},
    )


def _plans(home: Home, symbols: Iterable[str], *, evaluates: bool) -> Iterator[tuple[Scope, Work | None]]:
    """A symbol that cannot be planned gets a run all the same, so that its error shows as a failed run."""
    store, settings = Store(home), read_settings(home)
    for symbol in symbols:
        scope = Scope(store, settings, symbol)
        try:
            if not evaluates:
                refresh_quality(home, symbol)
            yield scope, plan(scope, evaluates=evaluates)
        except Exception as error:
            store.record_failure(symbol, "sessions", explain(error))
            yield scope, None if evaluates else _latest(scope)


def _latest(scope: Scope) -> Work:
    try:
        month = scope.months[-1]
    except TailhouseError:
        month = f"{datetime.now(UTC):%Y-%m}"
    return Work(("sessions",), (month, month))


def inbox_sensor(home: Home) -> dg.SensorDefinition:
    @dg.sensor(name="inbox", job=FORECAST, **_SENSOR)
    def inbox(context: dg.SensorEvaluationContext) -> Iterator[dg.RunRequest | dg.SkipReason]:
        """Loads the files in inbox/SYMBOL/ that have finished arriving, and requests the partitions they affect."""
        store = Store(home)
        before = {part for part in store.parts() if part.key.step == LOAD}
        for message in load_inbox(store, read_settings(home)):
            context.log.info(message)
        known = register_symbols(context.instance, store)
        changed = {part.key.symbol for part in store.parts() if part.key.step == LOAD and part not in before}
        if not changed:
            yield dg.SkipReason("No new data in the inbox.")
            return
        publish(home)
        for scope, work in _plans(home, sorted(changed & set(known)), evaluates=False):
            if work:
                yield _request(context, scope.symbol, work, fingerprint(scope.symbol, store.generation()))

    return inbox


def refresh_schedule(home: Home, schedule: Schedule) -> dg.ScheduleDefinition:
    @dg.schedule(
        name="refresh",
        job=FORECAST,
        cron_schedule=schedule.cron,
        execution_timezone=schedule.timezone,
        default_status=dg.DefaultScheduleStatus.RUNNING,
    )
    def refresh(context: dg.ScheduleEvaluationContext) -> Iterator[dg.RunRequest]:
        """Requests whatever is stale, the current month included."""
        planned = list(_plans(home, register_symbols(context.instance, Store(home)), evaluates=False))
        # With nothing stale, one small run still leads on to the alerts, which must notice that no data came.
        wanted = [(scope, work) for scope, work in planned if work] or [(s, _latest(s)) for s, _ in planned[:1]]
        for scope, work in wanted:
            yield _request(context, scope.symbol, work, fingerprint(scope.symbol))

    return refresh


def follow_up_sensor(home: Home) -> dg.SensorDefinition:
    @dg.sensor(name="follow_up", jobs=[EVALUATE, FINISH], **_SENSOR)
    def follow_up(context: dg.SensorEvaluationContext) -> Iterator[dg.RunRequest | dg.SkipReason]:
        """Once the sensor's and the schedule's runs have ended, requests the next job."""
        fail_dead_runs(home, context.instance, [job.name for job in JOBS])
        runs = context.instance.get_run_records(dg.RunsFilter(tags={UNATTENDED: "true"}), limit=1000)
        new = [record for record in runs if record.storage_id > int(context.cursor or 0)]
        if not new or not all(record.dagster_run.is_finished for record in new):
            yield dg.SkipReason("Waiting for runs to end.")
            return
        context.update_cursor(str(new[0].storage_id))
        requests = []
        if any(record.dagster_run.job_name == FORECAST.name for record in new):
            planned = _plans(home, Store(home).symbols(), evaluates=True)
            requests = [_request(context, scope.symbol, work) for scope, work in planned if work]
        if not requests:
            drop_removed(Store(home), user_models(home))
            collect_garbage(home)
        yield from requests or [dg.RunRequest(job_name=FINISH.name)]

    return follow_up
