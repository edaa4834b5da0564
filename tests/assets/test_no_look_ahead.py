"""No forecast uses anything after its origin, and the one announced is the one stored later."""

from datetime import UTC, date, datetime, timedelta

import numpy as np
import polars as pl
import pytest
from homes import load, new_home, refresh, stored
from polars.testing import assert_frame_equal

from tailhouse.pipelines.cli.simulation import simulated_bars, simulated_quotes

ANNOUNCED = ["study", "model", "origin_ts", "level", "side", "value_at_risk", "expected_shortfall", "mu", "sigma"]
SEASONAL = [f"zero-ewma-normal-fhs@{m}" for m in ("none", "tod", "tod_dow", "robust", "fff", "daily_scaled")]
STUDIES = "".join(
    f'[studies.{refit}]\nfrequency = "30m"\nwindow = 30\nrefit = "{refit}"\nmodels = {models}\n{more}\n'
    for refit, models, more in [
        ("step", ["hs", "ar1-garch-t-evt"], "complete_sessions = true"),
        ("day", [*SEASONAL, "auto", "arma11-gjr+dowhod-t"], ""),
        ("month", [*SEASONAL, "auto"], "expanding = true"),
        ("never", [*SEASONAL, "auto"], ""),
    ]
)
DAILY = '[studies.daily]\nfrequency = "1d"\nwindow = 30\nmodels = ["hs", "const-garch-normal", "auto"]\n'
EVENTS = "".join(
    f'[studies.{refit}]\nfrequency = "event"\nwindow = 4\nrefit = "{refit}"\n'
    'models = ["acd11-exp-fhs", "logacd11-weibull-evt@tod", "event-hs"]\n'
    for refit in ("day", "never")
)
SPIKE_SETTING = '[instruments.X]\ncalendar = "XNYS"\nspike = 0.5\n'
SPIKES = [datetime(2024, 1, 24, 17, tzinfo=UTC), datetime(2024, 3, 13, 15, 30, tzinfo=UTC)]
STALL = datetime(2024, 3, 6, 15, tzinfo=UTC), datetime(2024, 3, 6, 19, tzinfo=UTC)
"""A feed that repeats its price, and whose volume does not give it away."""
HOLE = datetime(2024, 3, 20, 16, tzinfo=UTC)
INTRADAY = SPIKE_SETTING + STUDIES


def bars():
    rows = simulated_bars(date(2024, 1, 1), date(2024, 4, 5), 30)
    time, prices = pl.col("time"), ("open", "high", "low", "close")
    is_stalled = time.is_between(*STALL)
    rows = rows.with_columns(
        pl.when(is_stalled).then(pl.col("open").filter(is_stalled).first()).otherwise(price).alias(price)
        for price in prices
    )
    rows = rows.with_columns(pl.when(time.is_in(SPIKES)).then(pl.col(p) * 3).otherwise(p) for p in ("high", "close"))
    return rows.filter(pl.int_range(pl.len()) % 97 != 40, time != HOLE)


def quotes():
    return simulated_quotes(date(2024, 1, 22), date(2024, 2, 2), 800)


def built(folder, settings, rows):
    home = new_home(folder, settings)
    load(home, rows)
    return refresh(home, "fits")


def made_until(home, table, cut, *more):
    rows = stored(home, table).filter(pl.col("origin_ts") <= cut)
    return rows.select(*ANNOUNCED, *more).sort(pl.all())


def shaken(rows, cut, prices):
    noise = pl.Series(np.exp(np.random.default_rng(1).normal(0, 0.002, rows.height)))
    return rows.with_columns(pl.when(pl.col("time") >= cut).then(pl.col(p) * noise).otherwise(p) for p in prices)


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return built(tmp_path_factory.mktemp("whole"), INTRADAY + DAILY, bars())


@pytest.mark.xdist_group("look ahead")
def test_changing_later_bars_changes_no_earlier_forecast(whole, tmp_path):
    cut = datetime(2024, 3, 13, 16, tzinfo=UTC)
    changed = shaken(bars(), cut, ("open", "high", "low", "close"))
    other = built(tmp_path, INTRADAY + DAILY, changed.filter(pl.col("time") != cut.replace(hour=18)))
    earlier = made_until(whole, "forecasts", cut)
    assert earlier.select("study", "model").n_unique() == 27
    assert_frame_equal(made_until(other, "forecasts", cut), earlier, check_exact=True)
    assert stored(other, "forecasts")["sigma"].sum() != stored(whole, "forecasts")["sigma"].sum()


@pytest.mark.xdist_group("look ahead")
@pytest.mark.parametrize(
    ("cut", "target"),
    [
        # Between a spike and its reversal, and then in a stall.
        (datetime(2024, 3, 13, 16, tzinfo=UTC), datetime(2024, 3, 13, 16, 30, tzinfo=UTC)),
        (datetime(2024, 3, 6, 18, tzinfo=UTC), datetime(2024, 3, 6, 18, 30, tzinfo=UTC)),
        # Over Good Friday and into a new month.
        (datetime(2024, 3, 28, 20, tzinfo=UTC), datetime(2024, 4, 1, 14, tzinfo=UTC)),
    ],
)
def test_the_next_forecast_is_the_one_stored_when_its_return_comes(whole, tmp_path, cut, target):
    so_far = built(tmp_path, INTRADAY + DAILY, bars().filter(pl.col("time") < cut))
    announced = stored(so_far, "next_forecasts")
    assert set(announced.filter(frequency="30m")["target_ts"]) == {target}
    assert announced.height == 27 * 4
    later = stored(whole, "forecasts").join(announced, on=["study", "target_ts"], how="semi")
    assert_frame_equal(*(rows.select(ANNOUNCED).sort(pl.all()) for rows in (announced, later)), check_exact=True)


@pytest.mark.xdist_group("look ahead")
def test_the_bars_hold_spans_spikes_and_a_stall(whole):
    rows = stored(whole, "forecasts").filter(study="day", model="auto", level=0.01, side="long")
    assert rows.filter(pl.col("intervals") > 1).height > 2
    assert rows.filter(status="stalled")["session"].to_list() == [STALL[0].date()] * 7
    assert rows.filter(pl.col("ret").abs() > 1).height == 2
    assert rows.filter(pl.col("origin_ts") > SPIKES[1] + timedelta(minutes=30))["value_at_risk"].max() < 0.05


@pytest.mark.xdist_group("look ahead")
def test_the_next_forecast_after_an_empty_slot_is_the_one_stored_for_that_span(whole, tmp_path):
    rows = bars().filter(pl.col("time") < HOLE)
    last = pl.col("close")
    carried = rows.tail(1).with_columns(time=HOLE, open=last, high=last, low=last, volume=0 * pl.col("volume"))
    announced = stored(built(tmp_path, INTRADAY, pl.concat([rows, carried], how="vertical_relaxed")), "next_forecasts")
    assert announced.select("target_ts", "intervals").unique().rows() == [(HOLE + timedelta(hours=1), 2)]
    later = stored(whole, "forecasts").join(announced, on=["study", "target_ts", "intervals"], how="semi")
    assert_frame_equal(*(rows.select(ANNOUNCED).sort(pl.all()) for rows in (announced, later)), check_exact=True)


def test_so_is_that_of_a_suspension_that_runs_into_the_next_month(tmp_path):
    design = 'frequency = "1d"\nwindow = 30\nmodels = ["hs", "ar1-garch+dow-t", "auto"]\n'
    settings = "".join(f'[studies.{refit}]\n{design}refit = "{refit}"\n' for refit in ("day", "month", "never"))
    day = pl.col("date")
    days = bars().group_by(date=pl.col("time").dt.date()).agg(pl.last("close"), volume=100).sort("date")
    is_suspended = day.is_between(date(2024, 3, 25), date(2024, 4, 2))
    days = days.with_columns(
        close=pl.when(~is_suspended).then("close").forward_fill(), volume=pl.when(is_suspended).then(0).otherwise(100)
    )
    announced = stored(built(tmp_path / "so far", settings, days.filter(day <= date(2024, 4, 2))), "next_forecasts")
    assert announced.select("session", "intervals", "status").unique().rows() == [(date(2024, 4, 3), 7, "stalled")]
    later = stored(built(tmp_path / "whole", settings, days.filter(~is_suspended)), "forecasts")
    later = later.filter(session=date(2024, 4, 3), intervals=7)
    assert_frame_equal(*(rows.select(ANNOUNCED).sort(pl.all()) for rows in (announced, later)), check_exact=True)


def test_event_forecasts_neither_look_ahead_nor_differ_from_those_announced(tmp_path):
    cut = datetime(2024, 1, 31, 17, tzinfo=UTC)
    whole = built(tmp_path / "whole", EVENTS, quotes())
    other = built(tmp_path / "other", EVENTS, shaken(quotes(), cut, ("bid", "ask")))
    so_far = built(tmp_path / "so far", EVENTS, quotes().filter(pl.col("time") < cut))
    waits = ("expected_seconds", "time_at_risk")
    earlier = made_until(whole, "event_forecasts", cut, *waits)
    assert_frame_equal(made_until(other, "event_forecasts", cut, *waits), earlier, check_exact=True)
    last = earlier.filter(pl.col("origin_ts") == pl.col("origin_ts").max())
    assert last.height == 6 * 4
    assert_frame_equal(made_until(so_far, "next_forecasts", cut, *waits), last, check_exact=True)


def test_without_a_calendar_the_next_forecast_has_no_time_but_has_money(tmp_path):
    home = new_home(tmp_path, '[studies.d]\nfrequency = "1d"\nwindow = 30\nmodels = ["hs"]\nposition = 1000')
    load(home, bars().group_by(date=pl.col("time").dt.date()).agg(pl.last("close")).sort("date"), calendar=None)
    rows = stored(refresh(home, "fits"), "next_forecasts")
    assert rows["target_ts"].null_count() == rows["session"].null_count() == rows.height == 4
    var = rows["value_at_risk"].to_numpy()
    expected = np.where(rows["side"].to_numpy() == "long", 1 - np.exp(-var), np.exp(var) - 1) * 1000
    assert rows["value_at_risk_money"].to_numpy() == pytest.approx(expected)
