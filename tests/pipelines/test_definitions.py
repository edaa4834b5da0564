"""Dagster shows what is so."""

from datetime import date

import dagster as dg
import polars as pl
import pytest
from homes import edit_settings, load, query, small_bars

from tailhouse.assets import partitions
from tailhouse.assets.usage import all_assets
from tailhouse.pipelines.cli.simulation import simulated_days
from tailhouse.pipelines.definitions import definitions
from tailhouse.pipelines.instance import open_instance
from tailhouse.pipelines.running import Request, run_and_report
from tailhouse.warehouse.home import Home
from tailhouse.warehouse.storage.tables import declarations

MONTHS = {f"2024-0{month}|X" for month in range(1, 5)}


def launch(home, assets, **partition):
    job = definitions(home).resolve_job_def("forecast")
    with open_instance(home) as instance:
        return job.execute_in_process(instance=instance, asset_selection=[*map(dg.AssetKey, assets)], **partition)


def reported(run):
    return {(event.asset_key.path[0], event.partition) for event in run.get_asset_materialization_events()}


def row_count(event):
    return event.metadata["dagster/row_count"].value


def latest(instance, asset):
    """By partition."""
    records = instance.fetch_materializations(dg.AssetKey(asset), limit=1000, ascending=True).records
    return {record.partition_key: record.asset_materialization for record in records}


def test_every_sql_file_is_an_asset_with_its_text_schema_lineage_and_checks(tmp_path):
    home = Home.find(tmp_path)
    home.create()
    (home.sql_folder / "mine.sql").write_text("FROM rejected_rows")
    graph = definitions(home).resolve_asset_graph()
    for name in (name for name, model in declarations().items() if model.sql):
        node = graph.get(dg.AssetKey(name))
        assert "SELECT" in node.description and node.metadata["dagster/column_schema"].columns and node.parent_keys
        assert {"grain", "not_null"} <= {key.name for key in node.check_keys}
    assert {key.path[0] for key in graph.get(dg.AssetKey("mine")).parent_keys} == {"bars", "quotes", "trades"}


def test_a_finished_home_is_full_and_what_it_has_no_use_for_cannot_be_missing(copy):
    graph = definitions(copy).resolve_asset_graph()
    nodes = {name: graph.get(dg.AssetKey(name)) for name in all_assets()}
    assert not any(nodes[name].is_materializable for name in ("quotes", "raw_trades", "event_forecasts"))
    with open_instance(copy) as instance:
        assert set(instance.get_dynamic_partitions("symbol_month")) == MONTHS
        for name, node in nodes.items():
            keys = (
                node.partitions_def.get_partition_keys(dynamic_partitions_store=instance) if node.is_partitioned else []
            )
            assert instance.get_materialized_partitions(node.key) == set(keys), name


def test_each_partition_has_its_own_row_count_and_data_version(copy, clean):
    with open_instance(copy) as instance:
        for asset, table in {"forecasts": "forecasts", "returns": "returns", "raw_bars": "bars"}.items():
            shown = latest(instance, asset)
            counts = clean[table].group_by(pl.col("session").dt.strftime("%Y-%m|X")).len()
            assert {key: row_count(event) for key, event in shown.items()} == dict(counts.rows())
        before = latest(instance, "forecasts")
        for event in (before["2024-04|X"], latest(instance, "leaderboard")["X"]):
            assert {record.data["model"] for record in event.metadata["long side"].records} == {
                "hs",
                "zero-ewma-normal",
            }
    load(copy, small_bars(last=date(2024, 4, 15)), name="more.csv")
    run_and_report(copy, Request())
    with open_instance(copy) as instance:
        after = latest(instance, "forecasts")
        assert (
            instance.fetch_materializations(dg.AssetKey("forecasts"), limit=10).records[0].partition_key == "2024-04|X"
        )
        assert len(instance.fetch_materializations(dg.AssetKey("forecasts"), limit=10).records) == 5
    versions = [{key: event.tags["dagster/data_version"] for key, event in own.items()} for own in (before, after)]
    assert {key for key in MONTHS if versions[0][key] != versions[1][key]} == {"2024-04|X"}


def test_one_partition_reports_all_that_was_built_for_it_and_checks_only_that(fresh):
    load(fresh, small_bars())
    run = launch(fresh, ["forecasts"], partition_key=dg.MultiPartitionKey({"month": "2024-03", "symbol": "X"}))
    assert {(asset, key) for asset in ("bars", "returns") for key in MONTHS} <= reported(run)
    assert {key for asset, key in reported(run) if asset in ("fits", "forecasts")} == {"2024-03|X"}
    checked = {
        check.asset_key.path[0]: check.metadata["rows checked"].value for check in run.get_asset_check_evaluations()
    }
    assert checked["forecasts"] == query(fresh, "FROM forecasts").height > 0 and "next_forecasts" not in checked

    again = launch(fresh, ["forecasts"], partition_key="2024-03|X")
    assert reported(again) == {("forecasts", "2024-03|X")} and again.get_asset_check_evaluations() == []


def test_a_month_after_the_data_does_not_go_green(copy):
    run = launch(copy, ["forecasts"], partition_key="2024-07|X")
    assert run.success and reported(run) == set() and run.get_asset_check_evaluations() == []


def test_a_range_of_months_can_be_launched_before_dagster_lists_them(fresh):
    load(fresh, small_bars())
    ends = {f"dagster/asset_partition_range_{end}": key for end, key in (("start", "2023-11|X"), ("end", "2024-02|X"))}
    run = launch(fresh, ["bars"], tags=ends)
    assert {key for asset, key in reported(run) if asset == "bars"} == {"2024-01|X", "2024-02|X"}


def test_alerts_with_nothing_to_look_at_give_no_verdict(fresh):
    load(fresh, small_bars())
    job = definitions(fresh).resolve_job_def("finish")
    with open_instance(fresh) as instance:
        checks = job.execute_in_process(instance=instance).get_asset_check_evaluations()
    assert {(check.check_name, check.passed) for check in checks} == {("data_quality", True), ("up_to_date", False)}


def test_rows_that_fail_a_check_fail_it_in_dagster(fresh):
    load(fresh, small_bars())
    edit_settings(fresh, "[instruments.X]", "[instruments.X]\nsplits = { 2024-02-01 = 5e-324 }")
    edit_settings(fresh, '"30m"', '"1d"')
    run = launch(fresh, ["returns"], partition_key="2024-02|X", raise_on_error=False)
    failed = {(c.asset_key.path[0], c.check_name) for c in run.get_asset_check_evaluations() if not c.passed}
    assert not run.success and failed == {("returns", "finite")}


@pytest.mark.parametrize(("limit", "keys"), [(360, 7), (6, 1)])
def test_a_large_daily_book_has_one_partition_a_symbol_and_older_symbols_keep_theirs(copy, monkeypatch, limit, keys):
    monkeypatch.setattr(partitions, "LARGE_BOOK_MONTHS", limit)
    load(copy, simulated_days(date(2023, 1, 1), date(2023, 7, 31)), "D")
    run_and_report(copy, Request())
    with open_instance(copy) as instance:
        listed = set(instance.get_dynamic_partitions("symbol_month"))
        assert listed > MONTHS and len(listed - MONTHS) == keys
        shown = latest(instance, "bars")
    assert set(shown) == listed
    assert sum(row_count(shown[key]) for key in listed - MONTHS) == 144


def test_a_study_that_nothing_can_give_fails_the_run_and_removes_nothing(copy, clean):
    edit_settings(copy, 'small]\nfrequency = "30m"', 'pasted]\nfrequency = "15m"')
    job = definitions(copy).resolve_job_def("forecast")
    with open_instance(copy) as instance:
        run = job.execute_in_process(instance=instance, raise_on_error=False)
    assert "No loaded symbol can give" in run.get_step_failure_events()[0].event_specific_data.error.message
    assert query(copy, "FROM forecasts ORDER BY ALL").equals(clean["forecasts"])
