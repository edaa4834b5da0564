from datetime import date

import numpy as np
import polars as pl
import pytest
from homes import load, new_home, query, refresh, stored
from scipy import stats

from tailhouse.pipelines.cli.simulation import simulated_bars
from tailhouse.report.alerts import ALERTS
from tailhouse.warehouse import connect
from tailhouse.warehouse.settings.document import read_settings

pytestmark = pytest.mark.xdist_group("marts")

GOOD, BLIND, THIN = "zero-garch-t-evt", "hs@none", "zero-ewma0.5-normal"


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    settings = f"""
        [studies.s]
        frequency = "15m"
        window = 120
        refit = "month"
        models = ["{GOOD}", "{BLIND}", "{THIN}"]
        position = 1000000
        periods = {{ week = [2024-03-04, 2024-03-08] }}
    """
    home = new_home(tmp_path_factory.mktemp("home"), settings)
    load(home, simulated_bars(date(2023, 1, 1), date(2024, 6, 28), 15, seed=3))
    return refresh(home)


def board(home, **where):
    rows = stored(home, "leaderboard").filter(**{"period": "all", "level": 0.01, "side": "long", **where})
    return {row["model"]: row for row in rows.to_dicts()}


@pytest.mark.parametrize("side", ["long", "short"])
def test_losses_follow_their_definitions(home, side):
    rows = stored(home, "forecasts").filter(pl.col("session").dt.year() == 2024, model=GOOD, level=0.01, side=side)
    loss = rows["ret"].to_numpy() * (-1 if side == "long" else 1)
    var, es = rows["value_at_risk"].to_numpy(), rows["expected_shortfall"].to_numpy()
    hit = loss > var
    money = (lambda x: 1e6 * (1 - np.exp(-x))) if side == "long" else (lambda x: 1e6 * (np.exp(x) - 1))
    found = board(home, period="2024", side=side)[GOOD]
    assert found["hit_rate"] == hit.mean() == rows["hit"].mean()
    assert found["quantile_loss"] == pytest.approx(np.where(hit, 0.99 * (loss - var), 0.01 * (var - loss)).mean())
    assert found["fz0_loss"] == pytest.approx((hit * (loss - var) / (0.01 * es) + var / es + np.log(es) - 1).mean())
    assert found["lopez_loss"] == pytest.approx((1 + (money(loss) - money(var)) ** 2)[hit].sum())


def test_the_leaderboard_prefers_the_right_model_and_says_what_is_wrong_with_the_others(home):
    found = board(home)
    assert (found[GOOD]["rank"], found[GOOD]["in_confidence_set"]) == (1, True)
    assert "too many breaches" in found[THIN]["verdict"] and "ES too small" in found[THIN]["verdict"]
    assert not found[THIN]["in_confidence_set"] and found[THIN]["dm_p_value"] < 0.01
    assert "breaches cluster" in board(home, level=0.05)[BLIND]["verdict"]


def test_a_short_period_never_passes(home):
    assert board(home, period="week")[GOOD]["n"] == 5 * 26
    assert all(row["verdict"] != "passes" for row in board(home, period="week").values())
    assert set(stored(home, "backtests")["period"]) == {"all", "2023", "2024", "week"}


def test_hit_rates_show_a_model_that_is_wrong_at_the_open(home):
    rates = stored(home, "hit_rates").filter(model=BLIND, level=0.05, side="long")
    opening = rates.filter(dimension="slot", bucket=0).to_dicts()[0]
    assert opening["label"] == "09:30" and opening["hit_rate"] > 0.1 and opening["kupiec_p"] < 0.001
    assert set(rates.group_by("dimension").agg(pl.sum("n"))["n"]) == {board(home)[BLIND]["n"]}


def test_diagnostics_show_seasonality_being_taken_out(home):
    rows = stored(home, "autocorrelations").filter(period="all", lag=26)
    a_day_apart = dict(rows.filter(pl.col("model").fill_null(GOOD) == GOOD).select("series", "autocorrelation").rows())
    assert a_day_apart["returns"] > a_day_apart["deseasonalised"] > a_day_apart["residuals"]
    assert stored(home, "autocorrelations")["lag_sessions"].max() == 30


def test_kupiec_macros_give_the_published_ratio_and_scipys_p_value(home):
    hits = "(SELECT i < 83 AS hit FROM range(1066) AS t(i))"
    ratio, p_value = query(home, f"SELECT kupiec(hit, 0.1), kupiec_p(hit, 0.1) FROM {hits}").row(0)
    assert ratio == pytest.approx(6.2355, abs=1e-4)
    assert p_value == pytest.approx(stats.chi2.sf(ratio, 1), rel=2e-7)
    assert query(home, "SELECT kupiec(false, 0.01) FROM range(100)").item() == pytest.approx(-200 * np.log(0.99))
    assert query(home, "SELECT kupiec_p(hit, 0.01) FROM forecasts WHERE false").item() is None


def test_money_and_breach_macros(home):
    long, short = query(home, "SELECT in_money(ln(2), 100), in_money(ln(2), 100, side := 'short')").row(0)
    assert (long, short) == pytest.approx((50, 100))
    breaches = query(home, "FROM breaches_on('2024-03-05')")
    assert breaches.height == stored(home, "forecasts").filter("hit", session=date(2024, 3, 5)).height > 0
    assert (breaches["loss"] > breaches["value_at_risk"]).all()


def test_alerts_name_the_old_data_and_not_a_bad_model_that_nobody_is_told_to_use(home):
    query(home, "SELECT 1")
    with connect(home) as warehouse:
        found = {alert.name: [own.line for own in alert.find(warehouse, read_settings(home))] for alert in ALERTS}
    assert found["stale_data"] == ["X: The data end on 2024-06-28, so the forecast is not today's."]
    assert found["failed_fits"] == []
    failing = query(home, "SELECT DISTINCT model, result FROM backtests WHERE result IN ('red', 'alarm')").rows()
    assert {(THIN, "red"), (THIN, "alarm")} <= set(failing) and set(stored(home, "recommendations")["model"]) == {GOOD}
    assert found["red_traffic_light"] == found["e_backtest_alarm"] == found["unsafe_model"] == []
