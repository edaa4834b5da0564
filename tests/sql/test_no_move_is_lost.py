"""Halts, holes, suspensions and bars off the calendar's grid."""

from datetime import UTC, date, datetime, timedelta
from math import log, pi, sqrt

import numpy as np
import polars as pl
import pytest
from homes import load, new_home, refresh, stored, subject
from loading_desk import weekdays
from polars.testing import assert_frame_equal

from tailhouse.pipelines.cli.simulation import simulated_bars
from tailhouse.report.alerts import moves_add_up
from tailhouse.warehouse import connect
from tailhouse.warehouse.engine.subjects.timeline import timeline
from tailhouse.warehouse.market.calendars import find_calendar
from tailhouse.warehouse.market.slots import slots
from tailhouse.warehouse.settings.document import read_settings
from tailhouse.warehouse.storage.catalog import publish

ROW = pl.int_range(pl.len())
CALENDARS = ["XNYS", "XHKG", "XTAE", "24/7", "night 21:00-02:30, 09:00-10:15, 10:30-11:30, 13:30-15:00"]


def home_with(folder, rows, frequency, study="", **options):
    home = new_home(folder, f'[studies.s]\nfrequency = "{frequency}"\n{study}')
    load(home, rows, **options)
    return refresh(home, "returns")


def pending(home):
    return timeline(subject(home), "s").observations.row(-1, named=True)


def daily(dates, seed=0):
    closes = 50 * np.exp(np.random.default_rng(seed).normal(0, 0.015, len(dates)).cumsum())
    return pl.DataFrame({"date": dates, "close": closes.round(2), "volume": 900})


def holed_bars(calendar, rng):
    """Five-minute bars over a month's end, with single holes, long halts and bars carried forward."""
    grid = slots(find_calendar(calendar, "UTC").sessions(date(2023, 11, 22), date(2023, 12, 6)), 300)
    n = grid.height
    lost = (rng.random(n) < rng.uniform(0, 0.5)) | (np.convolve(rng.random(n) < 0.004, np.ones(90), "same") > 0)
    prices = 100 * np.exp(rng.normal(0, 0.002, (n, 2)).cumsum()).reshape(n, 2)
    bars = grid.with_columns(open=prices[:, 0], close=prices[:, 1], volume=5, kept=~lost, filled=rng.random(n) < 0.3)
    last = pl.when("kept").then("close").forward_fill()
    return (
        bars.with_columns(
            *(pl.when("kept").then(name).otherwise(last).alias(name) for name in ("open", "close")),
            volume=pl.col("kept") * 5,
            time=pl.col("ts") - timedelta(minutes=5),
        )
        .filter(pl.col("kept") | (pl.col("filled") & (pl.col("session") > date(2023, 11, 27))), "whole")
        .drop_nulls("close")
    )


@pytest.mark.parametrize("seed", range(2))
def test_a_sessions_returns_and_gaps_add_up_to_its_move_from_close_to_close(tmp_path, seed):
    studies = "".join(f'[studies.s{f}]\nfrequency = "{f}"\n' for f in ("5m", "45m", "1d"))
    home, rng, loaded = new_home(tmp_path, studies), np.random.default_rng(seed), {}
    for at, calendar in enumerate(CALENDARS):
        bars = loaded[f"S{at}"] = holed_bars(calendar, rng)
        columns = ["time", "close", "volume", *["open"] * ((at + seed) % 2)]
        load(home, bars[columns], f"S{at}", calendar=calendar, timezone="UTC", bar_length="5m")
    returns = stored(refresh(home, "returns"), "returns")
    assert returns["intervals"].max() > 10
    for (symbol, frequency), own in returns.group_by("symbol", "frequency"):
        gaps = 0 if frequency == "1d" else pl.sum_horizontal("gap", "break_gap")
        moves = own.group_by("session", maintain_order=True).agg(move=(pl.col("ret") + gaps).sum(), until=pl.max("ts"))
        real = loaded[symbol].filter("kept")
        closes = moves.join_asof(real.select("ts", "close"), left_on="until", right_on="ts")["close"]
        assert moves["move"][1:].to_list() == pytest.approx(closes.log().diff()[1:].to_list(), abs=1e-12)
        if frequency == "5m":
            # Each real price ends a return, but for the first close after a pause; and spans leave no slot out.
            after_pause = (pl.col("ts").diff() > timedelta(minutes=5)).fill_null(True)
            opening = real.filter(pl.struct("session", "stretch").is_first_distinct(), after_pause).height
            assert real.height - own.height == opening * (1 - (int(symbol[1]) + seed) % 2)
            inner = own.with_columns(step=pl.col("slot").diff())[1:].filter(
                pl.col("gap").is_null(), pl.col("break_gap").is_null()
            )
            assert inner["step"].to_list() == inner["intervals"].to_list()


def test_the_check_on_the_asset_names_a_session_that_lost_a_return(tmp_path):
    rows = simulated_bars(date(2024, 3, 4), date(2024, 3, 7), 30).filter(ROW != 20)
    home = home_with(tmp_path, rows, "30m", "[instruments.X]\nsplits = { 2024-03-06 = 2 }")
    publish(home)
    with connect(home) as warehouse:
        assert list(moves_add_up(warehouse, read_settings(home))) == []
        warehouse.execute("CREATE TEMP TABLE returns AS FROM returns WHERE intervals = 1")
        [found] = moves_add_up(warehouse, read_settings(home))
    assert found.line.startswith("X: The 30m returns") and "2024-03-05" in found.line


def test_a_fall_across_a_pause_is_a_return_and_counts_in_realised_measures(tmp_path):
    rows = "time,open,close\n2024-04-30 09:30,100,101\n2024-04-30 09:35,101,100\n2024-04-30 09:50,80,80"
    home = refresh(home_with(tmp_path, rows, "5m", bar_length="5m"), "realised_measures")
    last = stored(home, "returns").row(-1, named=True)
    assert (last["slot"], last["intervals"], last["ret"]) == (4, 3, pytest.approx(log(0.8)))
    [day] = stored(home, "realised_measures").to_dicts()
    small = log(1.01)
    assert (day["n"], day["intervals"]) == (3, 5)
    assert day["realised_variance"] == pytest.approx(2 * small**2 + log(0.8) ** 2)
    assert day["bipower_variation"] == pytest.approx(pi / 2 * (small**2 - small * sqrt(3) * log(0.8)))


def test_a_seasonal_factor_takes_a_spanning_return_on_the_scale_of_one_slot(tmp_path):
    rows = simulated_bars(date(2024, 3, 1), date(2024, 3, 22), 30).filter(ROW % 13 != 5)
    home = refresh(home_with(tmp_path, rows, "30m", "window = 12"), "seasonal_volatility")
    spanning = stored(home, "returns").filter(slot=6)["ret"].head(12)
    factor = stored(home, "seasonal_volatility").filter(slot=6)["factor"][0]
    assert factor == pytest.approx(sqrt(spanning.pow(2).mean() / 2))


def test_hourly_bars_on_the_hour_keep_their_own_slots_in_new_york(tmp_path):
    starts = [datetime(2024, 3, day, hour) for day in (7, 8, 11) for hour in range(9, 16)]
    rows = pl.DataFrame({"time": starts, "open": 100.0, "close": [100.0] * 20 + [90.0]})
    home = home_with(tmp_path, rows, "60m")
    found = stored(home, "returns").with_columns(pl.col("ts").dt.convert_time_zone("America/New_York"))
    assert found["ts"].dt.strftime("%H:%M").to_list() == [f"{hour}:00" for hour in range(11, 17)] * 3
    assert found["ret"][-1] == pytest.approx(log(0.9))
    assert (pending(home)["slot"], pending(home)["ts"]) == (0, datetime(2024, 3, 12, 15, tzinfo=UTC))


def test_slots_follow_bars_that_start_a_minute_after_the_open_or_anew_after_lunch(tmp_path):
    rows = "time,open,close\n2026-01-12 10:00,10,11\n2026-01-12 10:05,11,12"
    found = stored(home_with(tmp_path / "a", rows, "5m", calendar="XTAE", bar_length="5m"), "returns")
    assert found.select("slot", pl.col("ts").dt.strftime("%H:%M")).rows() == [(0, "08:05"), (1, "08:10")]
    rows = "time,open,close\n" + "".join(f"2024-04-08 {at},10,11\n" for at in ("09:30", "10:30", "13:00", "14:00"))
    found = stored(home_with(tmp_path / "b", rows, "60m", calendar="XSHG", bar_length="1h"), "returns")
    assert found["ts"].dt.strftime("%H:%M").to_list() == ["02:30", "03:30", "06:00", "07:00"]


def test_a_limit_down_lock_is_a_price(tmp_path):
    free = [f"2024-04-11 09:{minute}:00,49.99,50.01" for minute in range(30, 50)]
    locked = [f"2024-04-11 10:{minute:02}:00,0,45" for minute in range(60)]
    from_the_open = [f"2024-04-12 09:{minute}:00,0,40.5" for minute in range(30, 50)]
    home = home_with(tmp_path, "\n".join(["time,bid,ask", *free, *locked, *from_the_open]), "5m", calendar="XSHG")
    returns = stored(home, "returns")
    assert (returns["ret"].min(), returns["gap"].min()) == pytest.approx((log(0.9), log(0.9)))
    assert stored(home, "rejected_rows")["reason"].to_list() == ["outlier"] * 2 + ["one-sided quote"] * 5


@pytest.mark.parametrize(("calendar", "intervals"), [("XNYS", 39), (None, 41)])
def test_missing_sessions_make_one_return_that_counts_them(tmp_path, calendar, intervals):
    rows = daily(weekdays(70, date(2023, 11, 27))).filter(~ROW.is_between(29, 68))
    home = home_with(tmp_path, rows, "1d", calendar=calendar)
    assert stored(home, "returns")["intervals"].to_list() == [1] * 28 + [intervals]


def test_with_no_calendar_a_short_gap_is_a_holiday_and_filled_weekends_are_no_days(tmp_path):
    rows = daily(weekdays(30, date(2024, 1, 1))).filter(ROW != 22).upsample("date", every="1d")
    rows = rows.filter(pl.col("close").is_not_null() | (pl.col("date").dt.weekday() > 5))
    rows = rows.with_columns(pl.col("close").forward_fill(), pl.col("volume").fill_null(0))
    assert stored(home_with(tmp_path, rows, "1d", calendar=None), "returns")["intervals"].to_list() == [1] * 28


def test_a_suspension_of_months_is_stalled_and_then_one_return_however_it_is_loaded(tmp_path):
    rows, shut = daily(weekdays(100, date(2024, 1, 1))), ROW.is_between(20, 89)
    rows = rows.with_columns(close=pl.when(~shut).then("close").forward_fill(), volume=(~shut) * 900)
    home = home_with(tmp_path / "parts", rows.head(90), "1d", calendar=None)
    waiting = pending(home)
    assert (waiting["intervals"], waiting["stalled"], waiting["session"]) == (71, True, rows["date"][90])
    assert waiting["origin_ts"] == datetime(2024, 1, 27, tzinfo=UTC)
    assert set(stored(home, "rejected_rows")["reason"]) == {"carried forward"}
    load(home, rows.tail(10), name="later.csv", calendar=None)
    returns = stored(refresh(home, "returns"), "returns")
    assert returns["intervals"].to_list() == [1] * 19 + [71] + [1] * 9
    assert_frame_equal(returns, stored(home_with(tmp_path / "whole", rows, "1d", calendar=None), "returns"))
    assert not pending(home)["stalled"]


def test_flat_bars_are_zero_returns_in_a_series_that_has_no_volume(tmp_path):
    rows = daily(weekdays(5, date(2024, 1, 1))).with_columns(close=10.0, volume=0)
    assert stored(home_with(tmp_path, rows, "1d", calendar=None), "returns")["ret"].to_list() == [0] * 4


def test_a_stalled_feed_waits_from_its_last_price(tmp_path):
    rows, live = simulated_bars(date(2024, 3, 4), date(2024, 3, 5), 30).head(20), ROW < 16
    last = pl.when(live).then("close").forward_fill()
    still = (pl.when(live).then(name).otherwise(last).alias(name) for name in ("open", "high", "low", "close"))
    waiting = pending(home_with(tmp_path, rows.with_columns(*still, volume=live * 900), "30m"))
    assert (waiting["slot"], waiting["intervals"], waiting["stalled"]) == (7, 5, True)
    assert waiting["origin_ts"] == datetime(2024, 3, 5, 16, tzinfo=UTC)


@pytest.mark.parametrize("frequency", ["30m", "60m"])
def test_closes_alone_lose_no_move_at_midnight_where_the_market_never_shuts(tmp_path, frequency):
    times = pl.datetime_range(datetime(2024, 1, 30), datetime(2024, 2, 2, 23, 30), "30m", eager=True)
    closes = pl.select(time=times).with_columns(
        close=100 + pl.int_range(pl.len()) / 100 - 10 * (pl.col("time") >= datetime(2024, 2, 1))
    )
    home = new_home(tmp_path, f'[studies.s]\nfrequency = "{frequency}"')
    load(home, closes, calendar="24/7")
    found = stored(refresh(home, "returns"), "returns")
    assert found["ret"].sum() == pytest.approx(log(closes["close"][-1] / closes["close"][0]))
    worst = found.sort("ret").row(0, named=True)
    assert (worst["session"], worst["slot"], worst["gap"]) == (date(2024, 2, 1), 0, 0) and worst["ret"] < -0.1
