from datetime import date, timedelta

import polars as pl
import pytest
from loading_desk import bars_at, daily_bars, intraday_bars, ticks, weekdays

from tailhouse.warehouse.loading import refresh_quality
from tailhouse.warehouse.storage.store import Store

HOURS = {"calendar": "09:30-16:00", "timezone": "America/New_York"}
PRICES = pl.col("open", "high", "low", "close")


def moved(bars, hours, where=True):
    return bars.with_columns(pl.when(where).then(pl.col("time") + timedelta(hours=hours)).otherwise("time"))


def scaled_from(bars, row, factor):
    return bars.with_columns(PRICES * pl.when(pl.int_range(pl.len()) >= row).then(factor).otherwise(1))


def set_in_settings(desk, line):
    desk.home.settings_file.write_text(desk.home.settings_file.read_text() + line + "\n")
    refresh_quality(desk.home, "S")


@pytest.mark.parametrize("minutes", [5, 30])
def test_good_data_have_no_findings(desk, minutes):
    assert desk.load(intraday_bars(25, minutes), **HOURS)[0].warnings == []
    assert desk.problems() == []


@pytest.mark.parametrize("hours", [5, -1])
def test_a_wrong_zone(desk, hours):
    (report,) = desk.load(moved(intraday_bars(5, 5), hours), **HOURS)
    assert desk.problems() == ["hours_mismatch"]
    assert f"{abs(hours)} h {'earlier' if hours > 0 else 'later'}" in report.warnings[0]


@pytest.mark.parametrize(("hours", "stamp", "remedy"), [(1 / 12, "start", "end"), (0, "end", "start")])
def test_swapped_stamps(desk, hours, stamp, remedy):
    (report,) = desk.load(moved(intraday_bars(3, 5), hours), stamp=stamp, **HOURS)
    assert desk.problems() == ["stamp_mismatch"]
    assert f"--stamp {remedy}" in report.warnings[0]


@pytest.mark.parametrize("hours", [(9.5, 16), (0, 22)])
def test_a_week_with_the_clock_an_hour_off(desk, hours):
    desk.load(moved(intraday_bars(25, 15, hours=hours), 1, pl.col("time").dt.week() == 6), **HOURS)
    assert desk.problems() == ["clock_shift", *["outside_hours"] * (hours == (0, 22))]
    detail = desk.table("data_quality").filter(problem="clock_shift")["detail"].item()
    assert "an hour late for 1 week from 2024-02-04" in detail


def test_a_split_is_found_until_it_is_listed(desk):
    (report,) = desk.load(scaled_from(daily_bars(), 5, 0.25))
    assert "splits = { 2024-01-29 = 4 }" in report.warnings[0]
    set_in_settings(desk, "splits = { 2024-01-29 = 4 }")
    assert desk.problems() == []


def test_a_listed_split_that_the_prices_already_allow_for(desk):
    desk.load(daily_bars())
    set_in_settings(desk, "splits = { 2024-01-29 = 4 }")
    assert desk.problems() == ["split_mismatch"]


def test_an_adjusted_close_explains_a_split_and_a_change_of_unit_is_a_jump(desk, other):
    desk.load(scaled_from(daily_bars().with_columns(adj_close=pl.col("close") / 4), 5, 0.25))
    other.load(scaled_from(daily_bars(), 5, 1000))
    assert (desk.problems(), other.problems()) == ([], ["price_jump"])


def test_stale_prices(desk):
    frozen = pl.when(pl.int_range(pl.len()).is_between(3, 9)).then(1200.0).otherwise("close")
    desk.load(daily_bars().select("date", close=frozen))
    assert desk.table("data_quality").select("problem", "n").rows() == [("stale_prices", 7)]


def test_a_gap_is_reported_until_a_later_file_fills_it(desk):
    first, second, third = intraday_bars(6).iter_slices(26)
    desk.load([desk.save(first, "a"), desk.save(third, "c")], **HOURS)
    assert desk.table("data_quality").select("problem", "n").rows() == [("missing_sessions", 2)]
    desk.load(second, "b")
    assert desk.problems() == []


def test_findings_do_not_depend_on_how_the_data_came(desk, other):
    bars = scaled_from(intraday_bars(8), 52, 0.5).filter(pl.col("time").dt.day() != 30)
    desk.load(bars, **HOURS)
    for at, piece in reversed(list(enumerate(bars.iter_slices(20)))):
        other.load(piece, f"{at}.csv", **HOURS)
    assert desk.problems() == ["missing_sessions", "possible_split"]
    assert desk.table("data_quality").equals(other.table("data_quality"))


def test_years_that_the_calendar_does_not_know(desk):
    desk.load(bars_at(weekdays(10, date(1990, 1, 8))), calendar="XTKS")
    assert desk.table("data_quality").select("problem", "n").rows() == [("outside_calendar", 10)]


def test_a_calendar_set_later_is_applied_and_no_change_costs_no_commit(desk):
    desk.load(bars_at([date(2024, 1, 22) + timedelta(days=day) for day in range(10)]))
    generation = Store(desk.home).generation()
    refresh_quality(desk.home, "S")
    assert (Store(desk.home).generation(), desk.problems()) == (generation, [])
    set_in_settings(desk, 'calendar = "24/5"')
    assert desk.table("data_quality").select("problem", "n").rows() == [("not_a_session", 2)]


def test_quotes_from_several_venues_need_a_choice(desk):
    desk.load(ticks().drop("price").with_columns(exchange=pl.Series(["N", "P"] * 20)), **HOURS)
    assert desk.problems() == ["several_venues"]
    set_in_settings(desk, 'exchange = "N"')
    assert desk.problems() == []


def test_days_without_an_open_are_noted_unless_no_day_has_one(desk):
    bars = daily_bars()
    desk.load(bars.with_columns(pl.when(pl.int_range(pl.len()) != 7).then("open")))
    desk.load(bars.select("date", "close"), symbol="CLOSES")
    assert desk.table("data_quality").filter(problem="missing_opens").select("symbol", "n").rows() == [("S", 1)]
