"""Days cut at midnight UTC leave a short bar on Sunday evening, which belongs to Monday's session."""

from datetime import date, timedelta
from math import log

import pytest
from homes import load, new_home, refresh, stored
from loading_desk import bars_at
from polars.testing import assert_frame_equal

FIRST = date(2024, 3, 3)  # A Sunday, and so is the last day of that month.


def week_of(weekdays, count=40):
    days = (FIRST + timedelta(days=at) for at in range(count))
    return bars_at([day for day in days if day.isoweekday() in weekdays], "date")


@pytest.mark.parametrize("calendar", [None, "24/5", "CMES"])
def test_sunday_opens_mondays_session(tmp_path, calendar):
    home, bars = new_home(tmp_path), week_of({7, 1, 2, 3, 4, 5}, 20)
    load(home, bars, calendar=calendar)
    refresh(home, "returns")
    friday, sunday, monday = bars.slice(5, 3).to_dicts()
    found = stored(home, "bars").filter(session=monday["date"]).select("open", "high", "low", "close", "volume")
    high, low = max(sunday["high"], monday["high"]), min(sunday["low"], monday["low"])
    assert found.rows() == [(sunday["open"], high, low, monday["close"], sunday["volume"] + monday["volume"])]
    returns = stored(home, "returns")
    assert set(returns["session"].dt.weekday()) == {1, 2, 3, 4, 5}
    assert returns.filter(session=monday["date"])["ret"].item() == pytest.approx(log(monday["close"] / friday["close"]))
    assert stored(home, "data_quality")["problem"].to_list() == ["sunday_bars"]


def test_sunday_and_monday_may_arrive_in_different_files(tmp_path):
    whole, pieces, bars = new_home(tmp_path / "a"), new_home(tmp_path / "b"), week_of({7, 1, 2, 3, 4, 5})
    load(whole, bars, calendar=None)
    load(pieces, bars.head(25), calendar=None)
    assert (bars["date"][24], stored(refresh(pieces, "returns"), "bars")["session"].max()) == (
        date(2024, 3, 31),
        date(2024, 3, 29),
    )
    load(pieces, bars.slice(25), name="later.csv", calendar=None)
    for table in ("bars", "returns"):
        assert_frame_equal(*(stored(refresh(home, "returns"), table) for home in (whole, pieces)))


@pytest.mark.parametrize(
    ("weekdays", "calendar"),
    [
        (range(1, 8), None),
        (range(1, 8), "24/5"),
        ({7, 1, 2, 3, 4, 5}, "24/7"),
        ({7, 1, 2, 3, 4}, None),
        ({7, 1, 2, 3, 4}, "XSAU"),
    ],
)
def test_a_market_that_trades_on_sundays_keeps_them(tmp_path, weekdays, calendar):
    home, bars = new_home(tmp_path), week_of(weekdays)
    load(home, bars, calendar=calendar)
    assert stored(refresh(home, "bars"), "bars")["session"].to_list() == bars["date"].to_list()
