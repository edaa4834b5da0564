import base64
import gzip
import json
from datetime import date

import polars as pl
import pytest

from tailhouse.report.outlooks import read_outlooks
from tailhouse.report.pages import chart_data
from tailhouse.report.pages.page_queries import PageQueries, prepare
from tailhouse.report.pages.seasonality import seasonal_profiles
from tailhouse.report.pages.thinning import thinned_forecasts
from tailhouse.report.subjects import read_subjects, read_symbols
from tailhouse.warehouse.settings.document import read_settings

pytestmark = pytest.mark.xdist_group("report")
SERIES = ["model", "level", "side"]


@pytest.fixture
def pages(home, warehouse):
    prepare(warehouse, home)
    subjects = read_subjects(warehouse, read_symbols(warehouse, read_settings(home)), "fit_counts")
    return {subject.study: PageQueries(warehouse, subject) for subject in subjects}


@pytest.mark.parametrize(
    "span", [(date.min, date.max), (date(2023, 12, 20), date(2024, 1, 10)), (date(2024, 1, 1), date.max)]
)
def test_thinning_keeps_each_periods_count_of_breaches_and_its_worst(pages, warehouse, span):
    thinned = thinned_forecasts(pages["../x"], series=12, detail=0.001)
    sessions = thinned["outcomes"].select("session", bin=pl.int_range(pl.len()))
    assert sessions.height < 20
    kept = thinned["breaches"].join(sessions, on="bin").filter(pl.col("session").is_between(*span))
    kept = kept.group_by(SERIES).agg(pl.col("hits").sum(), pl.col("worst_loss").max()).sort(SERIES)
    loss = 100 * pl.when(side="long").then(-pl.col("ret")).otherwise("ret")
    true = warehouse.sql("FROM forecasts").pl().filter("hit", pl.col("session").is_between(*span))
    true = true.group_by(SERIES).agg(pl.len(), loss.max()).sort(SERIES)
    assert kept["hits"].sum() > 50
    assert kept.rows() == true.rows()


def test_a_breach_smaller_than_its_neighbours_var_is_kept(pages, warehouse):
    # The one breach is the smallest loss of all, so thinning by extremes would lose it.
    warehouse.execute("""
        CREATE TEMP TABLE forecasts AS
        SELECT study, symbol, model, level, side, session, origin_ts + to_seconds(i) AS target_ts, i = 31337 AS hit,
            if(hit, -0.002, -0.01) AS ret, if(hit, 0.001, 0.02) AS value_at_risk, 0.03 AS expected_shortfall
        FROM (SELECT * EXCLUDE (hit) FROM warehouse.forecasts WHERE side = 'long' LIMIT 1), range(100000) AS r(i)
    """)
    thinned = thinned_forecasts(pages["../x"], series=200, detail=1)
    assert thinned["bounds"].height < 1000
    assert thinned["bounds"]["n"].sum() == 100_000
    ((hits, loss, bound),) = thinned["breaches"].select("hits", "worst_loss", "worst_bound").rows()
    assert (hits, float(loss), float(bound)) == (1, 0.2, 0.1)


def test_long_waits_are_counted_as_the_backtests_count_them(pages, warehouse):
    breaches = thinned_forecasts(pages["events"], series=6, detail=0.001)["breaches"].filter(side="time")
    tested = (
        "SELECT level, hits FROM backtests WHERE side = 'time' AND period = 'all' AND test = 'binomial' AND hits > 0"
    )
    counted = dict(breaches.group_by("level").agg(pl.col("hits").sum()).rows())
    assert counted
    assert counted == dict(warehouse.sql(tested).fetchall())


def test_a_page_that_would_be_too_large_is_coarser_and_loses_no_breach(pages, warehouse, monkeypatch):
    page = pages["../x"]
    outlooks = read_outlooks(warehouse, [page.subject])[page.subject.key]
    limit = int(0.6 * len(chart_data.chart_data(page, outlooks)))
    monkeypatch.setattr(chart_data, "MOST_BYTES", limit)
    packed = chart_data.chart_data(page, outlooks)
    breaches = json.loads(gzip.decompress(base64.b64decode(packed)))["breaches"]
    assert len(packed) <= limit
    assert sum(sum(series["hits"]) for series in breaches) == warehouse.sql("FROM forecasts").pl()["hit"].sum()


def test_the_seasonal_factors_are_those_that_the_latest_forecasts_used(pages, warehouse):
    factors = seasonal_profiles(pages["../x"])["factors"]
    used = "SELECT DISTINCT slot, 100 * seasonal_factor FROM forecasts WHERE session = '2024-01-30' ORDER BY slot"
    assert factors["value"].to_list() == pytest.approx([factor for _, factor in warehouse.sql(used).fetchall()])
    assert factors["minute"][0] == 9 * 60 + 30 + 7.5
