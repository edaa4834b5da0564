from datetime import UTC, date, datetime

import pytest

from tailhouse.warehouse.errors import TailhouseError
from tailhouse.warehouse.market.calendars import find_calendar, time_zone
from tailhouse.warehouse.market.sessions import intraday_sessions


@pytest.mark.parametrize(
    ("name", "zone", "hours"),
    [
        ("nyse", None, ((11, 13, 30), (11, 20, 0))),
        ("24/5", None, ((10, 21, 0), (11, 21, 0))),
        ("24/7", None, ((11, 0, 0), (12, 0, 0))),
        ("10:00-18:30", "Europe/Stockholm", ((11, 9, 0), (11, 17, 30))),
        ("18:00-17:00", "UTC-5", ((10, 23, 0), (11, 22, 0))),
    ],
)
def test_a_mondays_hours(name, zone, hours):
    found = find_calendar(name, zone).sessions(date(2019, 3, 11), date(2019, 3, 11)).select("open_ts", "close_ts")
    assert found.row(0) == tuple(datetime(2019, 3, *moment, tzinfo=UTC) for moment in hours)


def test_unknown_names_get_a_suggestion():
    with pytest.raises(TailhouseError, match="Did you mean XNYS"):
        find_calendar("XNYSE")
    with pytest.raises(TailhouseError, match="--timezone"):
        find_calendar("10:00-18:30")
    with pytest.raises(TailhouseError, match="Europe/London"):
        time_zone("Europe/Londres")


def test_sessions_share_out_all_time_even_before_the_calendar_begins():
    first, last = datetime(1995, 6, 1, tzinfo=UTC), datetime(1997, 1, 11, 5, tzinfo=UTC)
    sessions = intraday_sessions(find_calendar("XTKS"), first, last, last)
    assert sessions["from_ts"][0] <= first and last < sessions["until_ts"][-1]
    assert sessions["from_ts"][1:].equals(sessions["until_ts"][:-1])
