"""The sensors and the schedule, evaluated and run as the daemon does."""

import subprocess
import time
from contextlib import ExitStack
from datetime import date
from http.client import HTTPConnection

import dagster as dg
import pytest
from homes import COMMAND, assert_same_results, edit_settings, load, query, small_bars

from tailhouse.assets import liveness
from tailhouse.pipelines.definitions import definitions
from tailhouse.pipelines.instance import open_instance
from tailhouse.warehouse.loading.inbox import set_aside_files
from tailhouse.warehouse.storage.store import Store


class Daemon:
    def __init__(self, home, instance):
        self.home, self.instance, self.cursors = home, instance, {}
        self.repository = definitions(home).get_repository_def()

    def tick(self, name):
        context = dg.build_sensor_context(self.instance, self.cursors.get(name), repository_def=self.repository)
        found = self.repository.get_sensor_def(name).evaluate_tick(context)
        self.cursors[name] = found.cursor
        for event in found.asset_events:
            self.instance.report_runless_asset_event(event)
        return found.run_requests

    def launch(self, request):
        job = definitions(self.home).resolve_job_def(request.job_name)
        return job.execute_in_process(instance=self.instance, tags=request.tags)

    def settle(self, requests):
        """Run these and all that follow. Returns the runs."""
        ended = []
        while requests:
            ended += [self.launch(request) for request in requests]
            requests = self.tick("follow_up")
        return ended

    def passes(self, asset, check):
        key = dg.AssetCheckKey(dg.AssetKey(asset), check)
        return self.instance.get_latest_asset_check_evaluation_record(key).evaluation.passed


@pytest.fixture
def daemon_of():
    def start(home, inbox="settle_seconds = 0\ncalendar = 'XNYS'"):
        home.settings_file.write_text(f"{home.settings_file.read_text()}\n[inbox]\n{inbox}\n")
        return Daemon(home, stack.enter_context(open_instance(home)))

    with ExitStack() as stack:
        yield start


def partitions_built(run, asset):
    return {event.partition for event in run.get_asset_materialization_events() if event.asset_key.path == [asset]}


def drop(home, name, text):
    file = home.inbox / name
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text(text)


def test_a_dropped_file_goes_all_the_way_to_the_report_and_a_bad_one_is_set_aside(daemon_of, fresh, clean):
    daemon = daemon_of(fresh)
    drop(fresh, "X/bad.csv", "nothing useful\n")
    drop(fresh, "X/bars.csv", small_bars().write_csv())
    drop(fresh, "X/coming.csv.part", "time,cl")
    [request] = daemon.tick("inbox")
    assert Store(fresh).symbols() == [], "the sensor must leave loading to the run"
    runs = daemon.settle([request])
    assert [run.job_def.name for run in runs] == ["forecast", "evaluate", "finish"]
    checks = {check.check_name: check.passed for check in runs[-1].get_asset_check_evaluations()}
    assert_same_results(fresh, clean)
    assert (fresh.reports_folder / "index.html").exists()
    assert (checks["stale_data"], checks["data_quality"]) == (False, True)
    assert [file.name for file in set_aside_files(fresh)] == ["bad.csv"]
    assert daemon.tick("inbox") == daemon.tick("follow_up") == []

    drop(fresh, "X/bars.csv", small_bars(last=date(2024, 4, 15)).write_csv())
    assert partitions_built(daemon.launch(*daemon.tick("inbox")), "forecasts") == {"2024-04|X"}


def test_the_chain_goes_on_after_dagsters_history_is_wiped(daemon_of, copy):
    daemon = daemon_of(copy)
    for day in (15, 16):
        drop(copy, "X/bars.csv", small_bars(last=date(2024, 4, day)).write_csv())
        assert [run.job_def.name for run in daemon.settle(daemon.tick("inbox"))] == ["forecast", "evaluate", "finish"]
        assert len(daemon.instance.get_materialized_partitions(dg.AssetKey("bars"))) == 4
        daemon.instance.wipe()
    assert query(copy, "SELECT max(n) FROM leaderboard").item() == 53 * 13


def test_a_change_of_settings_shows_as_stale_until_it_is_run(daemon_of, copy):
    daemon = daemon_of(copy)
    assert daemon.passes("forecasts", "up_to_date") and daemon.passes("leaderboard", "up_to_date")
    edit_settings(copy, "window = 20", "window = 25")
    assert daemon.tick("follow_up") == []
    assert not daemon.passes("forecasts", "up_to_date") and not daemon.passes("leaderboard", "up_to_date")
    assert daemon.launch(dg.RunRequest(job_name="forecast")).success and daemon.tick("follow_up") == []
    assert daemon.passes("forecasts", "up_to_date") and not daemon.passes("leaderboard", "up_to_date")
    assert daemon.launch(dg.RunRequest(job_name="update")).success and daemon.passes("leaderboard", "up_to_date")


def test_a_new_symbol_older_than_the_partitions_is_registered_and_run(daemon_of, copy):
    daemon = daemon_of(copy)
    drop(copy, "EUR%2FUSD [a|b]/old.csv", small_bars().write_csv().replace("2024-", "1996-"))
    [request] = daemon.tick("inbox")
    assert daemon.launch(request).success
    assert len(daemon.instance.get_dynamic_partitions("symbol")) == 2
    assert query(copy, "SELECT DISTINCT symbol FROM forecasts WHERE year(session) = 1996").item() == "EUR/USD [a|b]"


def test_a_file_still_arriving_is_left_alone(daemon_of, copy):
    daemon = daemon_of(copy, "settle_seconds = 600")
    drop(copy, "X/half.csv", "time,open,hi")
    assert daemon.tick("inbox") == [] and not set_aside_files(copy)


@pytest.mark.parametrize(("models", "months"), [('"hs", ', 0), ('"hs", "hs@none", ', 4)])
def test_the_schedule_builds_what_is_stale_and_always_leads_to_the_alerts(daemon_of, copy, models, months):
    settings = copy.settings_file.read_text().replace('"hs", ', models)
    copy.settings_file.write_text(f'{settings}\n[schedule]\ncron = "15 5 * * 1-5"\ntimezone = "Europe/London"\n')
    daemon = daemon_of(copy)
    schedule = daemon.repository.get_schedule_def("refresh")
    assert (schedule.cron_schedule, schedule.execution_timezone) == ("15 5 * * 1-5", "Europe/London")
    context = dg.build_schedule_context(daemon.instance, repository_def=daemon.repository)
    [request] = schedule.evaluate_tick(context).run_requests
    runs = daemon.settle([request])
    assert len(partitions_built(runs[0], "forecasts")) == months
    assert "stale_data" in {check.check_name for check in runs[-1].get_asset_check_evaluations()}


@pytest.mark.slow
def test_a_killed_run_is_marked_failed_and_a_live_one_is_not(daemon_of, fresh, monkeypatch):
    monkeypatch.setattr(liveness, "START_SECONDS", 0)
    load(fresh, small_bars())
    daemon = daemon_of(fresh)
    with subprocess.Popen(
        [*COMMAND, "run", "--verbose", "--home", fresh.root], stderr=subprocess.PIPE, text=True
    ) as running:
        assert any(line.strip() == "X: bars" for line in running.stderr)
        daemon.tick("follow_up")
        running.kill()
    killed = daemon.instance.get_runs(limit=1)[0]
    assert killed.status == dg.DagsterRunStatus.STARTED
    daemon.tick("follow_up")
    assert daemon.instance.get_run_by_id(killed.run_id).status == dg.DagsterRunStatus.FAILURE


@pytest.mark.slow
def test_the_real_daemon_forecasts_a_dropped_day(copy, port):
    copy.settings_file.write_text(f"{copy.settings_file.read_text()}\n[inbox]\nsettle_seconds = 0\n")
    drop(copy, "X/bars.csv", small_bars(last=date(2024, 4, 15)).write_csv())
    store, command = Store(copy), [*COMMAND, "ui", "--port", str(port), "--home", copy.root]
    wanted, deadline = store.rows("forecasts") + 13 * 2 * 4, time.monotonic() + 300
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as ui:
        try:
            while store.rows("forecasts") != wanted:
                assert ui.poll() is None and time.monotonic() < deadline
                time.sleep(0.5)
            server = HTTPConnection("127.0.0.1", port, timeout=60)
            server.request("GET", "/server_info")
            assert b"dagster" in server.getresponse().read()
        finally:
            ui.terminate()
