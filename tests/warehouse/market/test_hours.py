from datetime import UTC, date, datetime

import polars as pl
import pytest
from homes import load, new_home, refresh, stored, subject

from tailhouse.pipelines.cli.simulation import simulated_bars
from tailhouse.report import alerts
from tailhouse.warehouse import connect
from tailhouse.warehouse.engine.subjects.timeline import timeline
from tailhouse.warehouse.errors import TailhouseError
from tailhouse.warehouse.market.calendars import find_calendar
from tailhouse.warehouse.market.slots import slots, stretches
from tailhouse.warehouse.settings.document import read_settings
from tailhouse.warehouse.storage.catalog import publish

STUDY = '[studies.s]\nfrequency = "30m"\n'


def test_a_week_from_sunday_to_thursday(tmp_path):
    hours, home = "Sun-Thu 09:30-13:00", new_home(tmp_path, STUDY)
    load(home, simulated_bars(date(2024, 5, 5), date(2024, 5, 30), 30, calendar=hours), calendar=hours, timezone="UTC")
    returns = stored(refresh(home, "returns"), "returns")
    assert (returns.height, set(returns["session"].dt.weekday())) == (140, {7, 1, 2, 3, 4})
    assert timeline(subject(home), "s").observations["session"][-1] == date(2024, 6, 2)
    assert stored(home, "data_quality").is_empty()


@pytest.mark.parametrize(("night", "opens"), [("night ", "Fri 21:00"), ("", "Sun 21:00")])
def test_a_night_session_follows_the_last_trading_day(night, opens):
    calendar = find_calendar(f"{night}21:00-02:30, 09:00-10:15, 10:30-11:30", "UTC")
    found = stretches(calendar.sessions(date(2024, 4, 1), date(2024, 4, 1)))
    assert found["open_ts"].dt.strftime("%a %H:%M").to_list() == [opens, "Mon 09:00", "Mon 10:30"]


def test_a_break_within_a_slot_gives_two_slots():
    sessions = find_calendar("09:00-10:15, 10:30-12:00", "UTC").sessions(date(2024, 4, 1), date(2024, 4, 2))
    found = slots(sessions, 3600).select("slot", pl.col("ts").dt.strftime("%H:%M")).rows()
    assert found == 2 * [(0, "10:00"), (1, "10:15"), (2, "11:00"), (3, "12:00")]


@pytest.mark.parametrize("hours", ["Mon-Fry 09:00-10:00", "09:00-12:00, 11:00-15:00", "9:00-", "night 09:00-10:00"])
def test_hours_that_make_no_sense_are_refused(hours):
    with pytest.raises(TailhouseError, match="hours"):
        find_calendar(hours, "UTC")


def test_an_exchanges_hours_change_from_a_date_and_its_holidays_stay():
    calendar = find_calendar("XNYS", hours={date(2024, 7, 3): "04:00-20:00; Sat 10:00-12:00"})
    found = calendar.sessions(date(2024, 7, 2), date(2024, 7, 7))["open_ts"].dt.strftime("%a %H:%M")
    assert found.to_list() == ["Tue 13:30", "Wed 08:00", "Fri 08:00", "Sat 14:00"]


def test_indias_national_exchange_keeps_bombays_sessions():
    national, bombay = find_calendar("xnse"), find_calendar("XBOM")
    span = date(2024, 1, 1), date(2024, 12, 31)
    assert national.name == "XNSE" and national.sessions(*span).equals(bombay.sessions(*span))


def test_the_usual_week_goes_on_past_a_calendars_end(tmp_path, monkeypatch):
    year, home = find_calendar("XSHG").known()[1].year + 2, new_home(tmp_path, STUDY)
    hours = "01:30-03:30, 05:00-07:00"
    monday = date.fromisocalendar(year, 10, 1)
    rows = simulated_bars(monday, date.fromisocalendar(year, 10, 5), 30, calendar=hours)
    [report] = load(home, rows, calendar="XSHG")
    assert len(report.warnings) == 1 and "holidays" in report.warnings[0] and "are used" in report.warnings[0]
    assert stored(refresh(home, "returns"), "returns").height == 40
    assert timeline(subject(home), "s").observations["session"][-1] == date.fromisocalendar(year, 11, 1)

    class Later(datetime):
        @classmethod
        def now(cls, tz=None):
            return datetime(year, 6, 1, tzinfo=UTC)

    monkeypatch.setattr(alerts, "datetime", Later)
    publish(home)
    with connect(home) as warehouse:
        assert len(list(alerts.stale_data(warehouse, read_settings(home)))) == 1
