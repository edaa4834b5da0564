"""Halts, suspensions and pegs, from a file to the default studies' forecasts."""

from datetime import UTC, date, datetime, timedelta

import numpy as np
import polars as pl
import pytest
from homes import load, new_home, query, refresh, stored

from tailhouse.pipelines.cli.simulation import simulated_bars
from tailhouse.report import write_report
from tailhouse.risk import roll
from tailhouse.warehouse.storage.catalog import publish

PRICES = ("open", "high", "low", "close")
DYNAMIC = pl.col("model") != "hs"


def long_rows(home, table, symbol="X"):
    return stored(home, table).filter(symbol=symbol, level=0.01, side="long").sort("model", "origin_ts")


def test_a_fall_across_a_pause_is_a_breach_and_lifts_the_next_var(tmp_path):
    pause, time = datetime(2024, 2, 15, 17, tzinfo=UTC), pl.col("time")
    bars = simulated_bars(date(2024, 1, 2), date(2024, 2, 15), 5).filter(time <= pause + timedelta(minutes=5))
    bars = bars.with_columns(pl.when(time > pause).then(pl.col(price) * 0.8).otherwise(price) for price in PRICES)
    home = new_home(tmp_path)
    load(home, bars.filter(time != pause))
    fall = long_rows(refresh(home, "fits"), "forecasts").filter(origin_ts=pause)
    assert fall.select("intervals", "hit").rows() == [(2, True)] * 3
    assert fall["ret"].to_list() == pytest.approx([np.log(0.8)] * 3, abs=0.01)
    after = long_rows(home, "next_forecasts").filter(DYNAMIC)
    assert (after["value_at_risk"] > 5 * fall.filter(DYNAMIC)["value_at_risk"]).all()


@pytest.fixture(scope="module")
def suspensions(tmp_path_factory):
    """The same stock, whose true VaR is 0.047: as it traded, and suspended in three ways."""
    days = np.busday_offset("2022-01-03", np.arange(360))
    close = 30 * np.exp(np.random.default_rng(5).normal(0, 0.02, 360).cumsum())
    traded = pl.DataFrame({"date": days, "close": close, "volume": 500})
    still = traded.tail(43).with_columns(close=close[316], volume=0)
    filled = pl.concat([traded.head(317), still], how="vertical_relaxed")
    home = new_home(tmp_path_factory.mktemp("suspensions"))
    load(home, traded.head(317), "BEFORE", calendar=None)
    load(home, filled, "FILLED", calendar=None)
    load(home, filled.drop("volume"), "CLOSES", calendar=None)
    load(
        home, pl.concat([traded.head(317), traded.tail(1).with_columns(close=0.85 * close[316])]), "GAP", calendar=None
    )
    return refresh(home, "fits")


@pytest.mark.xdist_group("suspensions")
@pytest.mark.parametrize(("symbol", "intervals"), [("FILLED", 44), ("CLOSES", 1)])
def test_a_suspended_stock_keeps_its_risk_and_says_that_it_has_stalled(suspensions, symbol, intervals):
    before, coming = (long_rows(suspensions, "next_forecasts", name) for name in ("BEFORE", symbol))
    assert coming.select("status", "intervals").rows() == [("stalled", intervals)] * 3
    assert (coming["sigma"] / before["sigma"]).to_list() == pytest.approx([intervals**0.5] * 3, rel=0.01)
    assert "stalled" not in stored(suspensions, "fits")["status"]


@pytest.mark.xdist_group("suspensions")
def test_the_report_says_that_a_price_has_stalled_and_what_the_forecast_covers(suspensions):
    publish(refresh(suspensions))
    write_report(suspensions)
    pages = [file.read_text("utf-8") for file in suspensions.reports_folder.glob("*--*.html")]
    assert len(pages) == 4
    assert sum("Suspended: the price has stalled" in page for page in pages) == 2
    assert sum("covers all 44 intervals" in page for page in pages) == 1


@pytest.mark.xdist_group("suspensions")
def test_two_missing_months_are_not_one_wild_day(suspensions):
    spans = long_rows(suspensions, "forecasts", "GAP").filter(pl.col("intervals") > 1)
    assert spans.select("intervals", "hit").rows() == [(43, False)] * 3
    before, after = (long_rows(suspensions, "next_forecasts", name)["value_at_risk"] for name in ("BEFORE", "GAP"))
    assert after.to_list() == pytest.approx(before.to_list(), rel=0.15)


@pytest.mark.parametrize(("noise", "decimals"), [(3e-5, 4), (0, 4), (3e-5, 8)], ids=["ticks", "constant", "noise"])
def test_when_a_peg_breaks_the_var_follows_within_a_few_bars_and_the_run_ends(tmp_path, noise, decimals):
    rng, size = np.random.default_rng(6), 24 * 96
    times = np.datetime64("2023-05-01T00:00", "us") + np.arange(size) * np.timedelta64(15, "m")
    close = np.append(1 + noise * rng.normal(size=size - 40), np.exp(rng.normal(0, 0.006, 40).cumsum()))
    home = new_home(tmp_path)
    load(home, pl.DataFrame({"time": times, "close": close.round(decimals)}), calendar="24/7")
    rows = long_rows(refresh(home), "forecasts").filter(DYNAMIC).group_by("model").tail(35)
    assert rows["value_at_risk"].min() > 0.003
    assert rows["value_at_risk"].median() == pytest.approx(2.33 * 0.006, rel=0.4)
    assert rows["hit"].sum() <= 4
    assert (rows["hit"] == (rows["pit"] < 0.01)).all()
    assert long_rows(home, "forecasts").group_by("model").tail(40)["value_at_risk"].min() >= 0
    if decimals == 8:
        assert "filter_lags" in rows["status"]
    else:
        assert rows["status"].unique().to_list() == ["mostly_zero" if noise else "constant"]
        assert stored(home, "fits").filter(DYNAMIC, session=date(2023, 5, 24))["fallback"].to_list() == ["hs, ewma"] * 2
        assert long_rows(home, "next_forecasts").filter(DYNAMIC)["value_at_risk"].min() > 0.007
    assert query(home, "SELECT DISTINCT model FROM leaderboard").height == 3


@pytest.mark.parametrize("model", ["caviar", "gas"])
def test_the_direct_models_wake_when_a_peg_breaks(model):
    rng = np.random.default_rng(6)
    ret = np.append(np.round(3e-5 * rng.normal(size=1000), 4), rng.normal(0, 0.006, 40))
    rows = roll(ret, model, 1000, refit_every=None, levels=0.01).filter(side="long").tail(35)
    assert rows["value_at_risk"].median() == pytest.approx(2.33 * 0.006, rel=0.4) and rows["hit"].sum() <= 2
