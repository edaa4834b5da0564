import zoneinfo
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import polars as pl
import pytest
from loading_desk import bars_at, daily_bars, intraday_bars, weekdays

from tailhouse.warehouse.readers.formats import decoding
from tailhouse.warehouse.readers.rows import symbol_rows
from tailhouse.warehouse.readers.times import zones

OPEN_NS = 1_705_933_800 * 10**9
"""2024-01-22 09:30 in New York."""


@pytest.mark.parametrize(
    ("header", "cells", "after_ns"),
    [
        ("time", "2024-01-22 09:30:00.123456789", 123_456_789),
        ("time", "2024-01-22T14:30:00.000000001Z", 1),
        ("time", "2024-01-22 15:30:00.5+01", 500_000_000),
        ("time", "2024-01-22 20:00:00 +0530", 0),
        ("time", "22.01.2024 17:30:00.250 GMT+0300", 250_000_000),
        ("time", "22-Jan-2024 09:30:00 EST", 0),
        ("time", "20240122 08:30:00 America/Chicago", 0),
        ("Time (UTC)", "2024-01-22 14:30", 0),
        ("Time (UTC+2)", "2024-01-22 16:30", 0),
        ("Time (UTC+05:30)", "2024-01-22 20:00", 0),
        ("Time (GMT+0545)", "2024-01-22 20:15", 0),
        ("Time (GMT +2)", "2024-01-22 16:30", 0),
        ("Time (UTC−6)", "2024-01-22 08:30", 0),
        ("time (utc-03:30)", "2024-01-22 11:00", 0),
        ("time_utc+2", "2024-01-22 16:30", 0),
        ("Time (Etc/GMT+6)", "2024-01-22 08:30", 0),
        ("Time (America/Argentina/Salta)", "2024-01-22 11:30", 0),
        ("date,time", "2024-01-22,08:30:00 America/Chicago", 0),
        ("time", "1705933800", 0),
        ("time", "1705933800.123456789", 123_456_789),
        ("time", "1705933800123", 123_000_000),
        ("time", "1705933800123456", 123_456_000),
        ("time", "1705933800123456789", 123_456_789),
        ("time", "45313.3958333333", 0),
        ("date,time", "20240122,9:30:00.000000007", 7),
        ("date,time", "2024-01-22 00:00:00,09:30", 0),
        ("date,time", "20240122,93001", 10**9),
        ("date,time", "20240122,0930", 0),
        ("date,time", "20240122,34200.5", 500_000_000),
        ("date,time,millisecond", "20240122,09:30:00,5", 5_000_000),
        ("time,utc offset", "2024-01-22 16:30:00,+2", 0),
        ("year,month,day,hour,minute,second", "2024,1,22,9,30,1.5", 1_500_000_000),
    ],
)
def test_a_time_is_read_to_the_nanosecond(desk, header, cells, after_ns):
    desk.load(f"{header},price,size\n{cells},10.5,100\n", calendar="24/5")
    ts, ts_ns = desk.rows("trades").select(pl.col("ts").cast(pl.Int64), "ts_ns").row(0)
    assert ts_ns == OPEN_NS + after_ns
    assert 0 <= ts * 1000 - ts_ns < 1000


@pytest.mark.parametrize(("header", "gap"), [("time", " "), ("time,timezone", ",")])
@pytest.mark.parametrize("repeats", [1, 2500])
def test_each_row_is_in_the_zone_that_it_names(desk, header, gap, repeats):
    times = [("09:30:00", "America/New_York")] * repeats + [("14:31:00", "Europe/London"), ("14:32:00", "UTC")]
    rows = [f"2024-01-22 {clock}{gap}{zone},10.5\n" for clock, zone in [*times, ("09:33:00", "ET")]]
    desk.load(f"{header},price\n" + "".join(rows), calendar="24/5")
    assert desk.times("trades")[-4:] == [f"2024-01-22 14:3{minute}:00" for minute in range(4)]


def test_a_time_that_a_rows_own_zone_skips_is_rejected(desk):
    rows = ["2024-03-31 01:30:00,America/New_York,10.5"] * 3 + ["2024-03-31 01:30:00,Europe/London,10.6"]
    desk.load("\n".join(["time,timezone,price", *rows, ""]), calendar="24/7")
    assert desk.times("trades") == ["2024-03-31 05:30:00"] * 3
    assert desk.table("rejected_rows")["row_text"].to_list() == rows[3:]


def test_a_count_since_1970_is_utc_whatever_zone_its_row_names(desk):
    desk.load("time,timezone,price\n1711848600,Asia/Tokyo,10.5\n1711848601,Europe/London,10.6\n", calendar="24/7")
    assert desk.times("trades") == ["2024-03-31 01:30:00", "2024-03-31 01:30:01"]


def test_an_offset_in_a_header_is_not_guessed_at(desk):
    assert "UTC+05:30" in desk.refusal("Time (UTC+5.5),price\n2024-01-22 20:00:00,10.5\n", calendar="24/5")


def test_five_digits_may_be_a_clock_or_a_count(desk):
    text = "date,time,price\n2024-01-22,34200,10.5\n2024-01-22,34215,10.6\n"
    assert "second=2" in desk.refusal(text, calendar="24/5")
    desk.load(text, calendar="24/5", columns="second=2")
    assert desk.times("trades")[1] == "2024-01-22 14:30:15"


def test_a_date_in_the_name_or_given(desk):
    text = "time,price\n09:30:00,10.5\n"
    assert "--date" in desk.refusal(text, calendar="24/5")
    desk.load(text, "ibm_2024-01-22.csv", calendar="24/5")
    desk.load(text, date="2024-01-23")
    assert desk.times("trades") == ["2024-01-22 14:30:00", "2024-01-23 14:30:00"]


def autumn(minutes):
    utc = [datetime(2024, 11, 3, 3, tzinfo=UTC) + timedelta(minutes=minutes * step) for step in range(360 // minutes)]
    return utc, [time.astimezone(ZoneInfo("America/New_York")).replace(tzinfo=None) for time in utc]


@pytest.mark.parametrize("minutes", [5, 60])
@pytest.mark.parametrize("step", [1, -1])
def test_the_repeated_hour_in_autumn_is_told_by_the_order_of_the_bars(desk, minutes, step):
    utc, local = autumn(minutes)
    bars = bars_at(local)
    desk.load(bars[::step], calendar="24/7", timezone="America/New_York", stamp="end")
    assert desk.rows("bars").select("ts", "close").rows() == list(zip(utc, bars["close"], strict=True))


def test_the_repeated_hour_may_span_batches_of_ticks(desk, monkeypatch):
    monkeypatch.setattr(decoding, "BLOCK_BYTES", 150)
    monkeypatch.setattr(symbol_rows, "GROUP_ROWS", 4)
    utc, local = autumn(5)
    desk.load(bars_at(local).select("time", price="close"), calendar="24/7", timezone="America/New_York")
    assert desk.rows("trades")["ts"].to_list() == utc


def test_a_lone_pass_through_the_repeated_hour_is_flagged_and_a_skipped_hour_rejected(desk):
    text = "time,price\n2024-03-10 02:30:00,1.5\n2024-11-03 00:30:00,1.5\n2024-11-03 01:30:01,1.6\n"
    (report,) = desk.load(text, calendar="24/5")
    assert "repeats in autumn" in report.warnings[0]
    assert desk.table("rejected_rows")["reason"].to_list() == ["no such time in America/New_York"]


def test_dense_rows_across_a_change_of_clocks(desk):
    utc = pl.datetime_range(datetime(2024, 3, 9), datetime(2024, 3, 11), "1m", time_zone="UTC", eager=True)
    local = utc.dt.convert_time_zone("America/New_York").dt.replace_time_zone(None)
    desk.load(bars_at(local), calendar="24/5", stamp="end")
    assert desk.rows("bars")["ts"].equals(utc)


@pytest.mark.parametrize(("stamp", "first"), [(None, "15:00:00"), ("end", "14:30:00")])
def test_a_bars_time_is_its_end(desk, stamp, first):
    desk.load(intraday_bars(), calendar="24/5", stamp=stamp)
    assert desk.times("bars")[0] == f"2024-01-22 {first}"


def test_a_close_time_a_moment_before_the_end(desk):
    desk.load(bars_at([OPEN_NS // 10**6 + 300_000 * step - 1 for step in range(5)], "close_time"), calendar="24/7")
    assert desk.times("bars")[0] == "2024-01-22 14:30:00"


@pytest.mark.parametrize(
    "stamp",
    [
        lambda day: f"{day} 00:00:00+09:00",
        lambda day: f"{day} 16:00:00",
        lambda day: f"{day - timedelta(days=1)}T22:00:00Z",
        lambda day: (day - date(1970, 1, 1)).days * 86_400 + 5 * 3600,
        lambda day: (day - date(1899, 12, 30)).days,
    ],
)
def test_a_daily_bar_ends_at_midnight_after_its_date(desk, other, stamp):
    desk.load(bars_at([stamp(day) for day in weekdays(15)], "date"))
    other.load(daily_bars())
    assert desk.rows("bars").equals(other.rows("bars"))
    assert desk.times("bars")[0] == "2024-01-23 00:00:00"


@pytest.mark.parametrize(
    ("first", "every", "seconds", "end"),
    [
        (date(2024, 1, 1), "1w", 604_800, "2024-01-08"),
        (date(2024, 1, 5), "1w", 604_800, "2024-01-06"),
        (date(2024, 1, 1), "1mo", 2_592_000, "2024-02-01"),
        (date(2024, 1, 31), "1mo", 2_592_000, "2024-02-01"),
    ],
)
def test_weekly_and_monthly_bars_end_with_their_period(desk, first, every, seconds, end):
    desk.load(bars_at(pl.date_range(first, date(2024, 12, 31), every, eager=True)))
    assert (desk.rows("bars")["bar_seconds"][0], desk.times("bars")[0][:10]) == (seconds, end)


def test_one_bar_takes_the_symbols_length_or_needs_the_flag(desk, other):
    bars = intraday_bars()
    assert "--bar-length" in desk.refusal(bars.tail(1), calendar="24/5")
    desk.load(bars.head(-1), calendar="24/5")
    desk.load(bars.tail(1), "last.csv")
    other.load(bars.tail(1), calendar="24/5", bar_length="30m")
    assert desk.rows("bars").tail(1).equals(other.rows("bars"))


def test_intraday_data_need_a_calendar(desk):
    assert "--calendar" in desk.refusal(intraday_bars())


def test_rows_out_of_order_are_sorted_and_of_two_bars_the_last_stays(desk):
    bars = daily_bars()
    desk.load(
        pl.concat([bars.sample(fraction=1, shuffle=True, seed=3), bars[4].with_columns(volume=pl.lit(7, pl.Int64))])
    )
    assert desk.rows("bars")["close"].equals(bars["close"])
    assert desk.rows("bars")["volume"][4] == 7
    assert desk.table("rejected_rows")["reason"].to_list() == ["duplicate time"]


@pytest.mark.parametrize("seconds", [range(3), range(2, 12), range(0, 12, 2)])
def test_seconds_and_milliseconds_in_one_column(desk, seconds):
    # The sixth of these, read as milliseconds, is a whole hour in January 1970.
    counts = [(1511568000 + 86_400 * at) * (1 if at in seconds else 1000) for at in range(12)]
    desk.load("unix,close\n" + "".join(f"{count},1.5\n" for count in counts))
    assert (len(desk.times("bars")), desk.times("bars")[::11]) == (12, ["2017-11-26 00:00:00", "2017-12-07 00:00:00"])


def test_milliseconds_through_the_start_of_1970(desk):
    desk.load("timestamp,close\n" + "".join(f"{day * 86_400_000},1.5\n" for day in range(1, 1500)))
    assert (len(desk.times("bars")), desk.times("bars")[0]) == (1499, "1970-01-03 00:00:00")


def test_a_daily_price_stamped_at_its_end_at_midnight_closes_the_day_before(desk):
    desk.load("time,price\n2024-01-22T00:00:00Z,1.5\n2024-01-23T00:00:00Z,1.6\n", stamp="end")
    assert desk.times("bars") == ["2024-01-22 00:00:00", "2024-01-23 00:00:00"]


@pytest.mark.parametrize("zone", ["America/Vancouver", "Australia/Lord_Howe", "Africa/Casablanca", "Europe/Dublin"])
@pytest.mark.parametrize("folders", [None, []], ids=["the system's rules", "the tzdata package's"])
def test_zones_follow_zoneinfo(zone, folders, request):
    def use(folders):
        zoneinfo.reset_tzpath(folders)
        zoneinfo.ZoneInfo.clear_cache()
        zones._changes.cache_clear()

    before = zoneinfo.TZPATH
    use(folders)
    request.addfinalizer(lambda: use(before))
    seconds = range(1_740_000_000, 1_810_000_000, 3600)
    clocks = [datetime.fromtimestamp(second, zoneinfo.ZoneInfo(zone)) for second in seconds]
    utc = pl.Series(seconds) * 10**9
    local = pl.Series([clock.replace(tzinfo=None) for clock in clocks]).dt.epoch("ns")
    assert zones.to_local(utc, zone).equals(local)
    first, second = (zones.to_utc(local, zone, when) for when in ("earliest", "latest"))
    assert second.zip_with(pl.Series([bool(clock.fold) for clock in clocks]), first).equals(utc)
    assert zones.to_utc(local, zone).is_null().equals(first != second)
