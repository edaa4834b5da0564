"""The sensors and the schedule, evaluated and run as the daemon does."""

import subprocess
import time
from datetime import date
from http.client import HTTPConnection

import dagster as dg
import pytest
from homes import COMMAND, assert_same_results, load, query, small_bars

from tailhouse.assets import liveness
from tailhouse.pipelines.definitions import definitions
from tailhouse.pipelines.instance import open_instance
from tailhouse.warehouse.loading.inbox import set_aside_files
from tailhouse.warehouse.storage.store import Store
from tailhouse.warehouse.storage.tables import declarations

RANGE = ("dagster/asset_partition_range_start", "dagster/asset_partition_range_end")


class Daemon:
    def __init__(self, home, instance):
        self.home, self.instance, self.cursors = home, instance, {}
        self.repository = definitions(home).get_repository_def()

    def tick(self, name):
        context = dg.build_sensor_context(self.instance, self.cursors.get(name), repository_def=self.repository)
        found = self.repository.get_sensor_def(name).evaluate_tick(context)
        self.cursors[name] = found.cursor
        return found.run_requests

    def launch(self, request):
        job = definitions(self.home).resolve_job_def(request.job_name)
        if request.asset_selection:
            job = job.get_subset(
                asset_selection=set(request.asset_selection), asset_check_selection=set(request.asset_check_keys)
            )
        return job.execute_in_process(instance=self.instance, tags=request.tags)

    def settle(self, requests):
        """Run these and all that follow. Returns the last run."""
        while requests:
            ended = [self.launch(request) for request in requests]
            requests = self.tick("follow_up")
        return ended[-1]


def daemon_of(home, inbox="settle_seconds = 0\ncalendar = 'XNYS'"):
    home.settings_file.write_text(f"{home.settings_file.read_text()}\n[inbox]\n{inbox}\n")
    return Daemon(home, open_instance(home))


def drop(home, name, text):
    file = home.inbox / name
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text(text)


def test_a_dropped_file_goes_all_the_way_to_the_report_and_a_bad_one_is_set_aside(fresh, clean):
    daemon = daemon_of(fresh)
    drop(fresh, "X/bad.csv", "nothing useful\n")
    drop(fresh, "X/bars.csv", small_bars().write_csv())
    drop(fresh, "X/coming.csv.part", "time,cl")
    [request] = daemon.tick("inbox")
    assert [request.tags[tag] for tag in RANGE] == ["2024-01|X", "2024-04|X"]
    checks = {check.check_name: check.passed for check in daemon.settle([request]).get_asset_check_evaluations()}
    assert_same_results(fresh, clean)
    assert (fresh.reports_folder / "index.html").exists()
    assert (checks["stale_data"], checks["data_quality"]) == (False, True)
    assert [file.name for file in set_aside_files(fresh)] == ["bad.csv"]
    assert daemon.tick("inbox") == daemon.tick("follow_up") == []

    drop(fresh, "X/bars.csv", small_bars(last=date(2024, 4, 15)).write_csv())
    assert [daemon.tick("inbox")[0].tags[tag] for tag in RANGE[:1]] == ["2024-04|X"]


def test_a_new_symbol_older_than_the_partitions_is_registered_and_run(copy):
    daemon = daemon_of(copy)
    drop(copy, "EUR%2FUSD [a|b]/old.csv", small_bars().write_csv().replace("2024-", "1996-"))
    [request] = daemon.tick("inbox")
    assert daemon.launch(request).success
    assert len(daemon.instance.get_dynamic_partitions("symbol")) == 2
    assert query(copy, "SELECT DISTINCT symbol FROM forecasts WHERE year(session) = 1996").item() == "EUR/USD [a|b]"


def test_a_file_still_arriving_is_left_alone(copy):
    daemon = daemon_of(copy, "settle_seconds = 600")
    drop(copy, "X/half.csv", "time,open,hi")
    assert daemon.tick("inbox") == [] and not set_aside_files(copy)


@pytest.mark.parametrize(("models", "first"), [('"hs", ', "2024-04|X"), ('"hs", "hs@none", ', "2024-01|X")])
def test_the_schedule_asks_for_what_is_stale_or_else_the_latest_month(copy, models, first):
    settings = copy.settings_file.read_text().replace('"hs", ', models)
    copy.settings_file.write_text(f'{settings}\n[schedule]\ncron = "15 5 * * 1-5"\ntimezone = "Europe/London"\n')
    daemon = daemon_of(copy)
    schedule = daemon.repository.get_schedule_def("refresh")
    assert (schedule.cron_schedule, schedule.execution_timezone) == ("15 5 * * 1-5", "Europe/London")
    context = dg.build_schedule_context(daemon.instance, repository_def=daemon.repository)
    [request] = schedule.evaluate_tick(context).run_requests
    assert [request.tags[tag] for tag in RANGE] == [first, "2024-04|X"]


def test_every_sql_file_is_an_asset_with_its_text_schema_lineage_and_checks(copy):
    (copy.sql_folder / "mine.sql").write_text("FROM rejected_rows")
    graph = definitions(copy).resolve_asset_graph()
    for name in (name for name, model in declarations().items() if model.sql):
        node = graph.get(dg.AssetKey(name))
        assert "SELECT" in node.description and node.metadata["dagster/column_schema"].columns and node.parent_keys
        assert {"grain", "not_null"} <= {key.name for key in node.check_keys}
    assert {key.path[0] for key in graph.get(dg.AssetKey("mine")).parent_keys} == {"bars", "quotes", "trades"}


def test_a_run_records_each_partition_with_row_counts_and_a_preview(copy, clean):
    with open_instance(copy) as instance:
        assert instance.get_materialized_partitions(dg.AssetKey("forecasts")) == {f"2024-0{m}|X" for m in range(1, 5)}
        for name in ("forecasts", "leaderboard"):
            shown = instance.get_latest_materialization_event(dg.AssetKey(name)).asset_materialization.metadata
            assert shown["dagster/row_count"].value == clean[name].height
            assert {record.data["model"] for record in shown["long side"].records} == {"hs", "zero-ewma-normal"}


def test_a_killed_run_is_marked_failed_and_a_live_one_is_not(fresh, monkeypatch):
    monkeypatch.setattr(liveness, "START_SECONDS", 0)
    load(fresh, small_bars())
    daemon = daemon_of(fresh)
    with subprocess.Popen([*COMMAND, "run", "--home", fresh.root], stderr=subprocess.PIPE, text=True) as running:
        assert any(line.strip() == "X: bars" for line in running.stderr)
        daemon.tick("follow_up")
        running.kill()
    killed = daemon.instance.get_runs(limit=1)[0]
    assert killed.status == dg.DagsterRunStatus.STARTED
    daemon.tick("follow_up")
    assert daemon.instance.get_run_by_id(killed.run_id).status == dg.DagsterRunStatus.FAILURE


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
