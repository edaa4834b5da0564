from datetime import date
from itertools import pairwise
from math import log

import polars as pl
import pytest
from homes import load, new_home, refresh, stored, subject
from polars.testing import assert_frame_equal

from tailhouse.pipelines.cli.simulation import simulated_quotes
from tailhouse.warehouse.engine.queries import sql_queries
from tailhouse.warehouse.engine.staleness import shortages

EVENTS = '[studies.e]\nfrequency = "event"\nwindow = 3\nthreshold = {}\n'


def ticks(header, *rows, day="2024-03-04"):
    return "\n".join([f"time,{header}", *(f"{day} {row}" for row in rows)])


def test_each_removed_trade_has_its_reason_and_is_counted(tmp_path):
    home = new_home(tmp_path, '[instruments.X]\nexchange = "N"')
    rows = {
        "09:29:59,100,5,N,,0": "outside session hours",
        "09:30:00,100,5,N,,0": None,
        "09:30:00,100,5,N,@F I,0": None,
        "09:30:01,100,5,P,,0": "other exchange",
        "09:30:02,0,5,N,,0": "zero or negative price",
        "09:30:03,100,0,N,,0": "zero or negative size",
        "09:30:04,100,5,N,,8": "corrected trade",
        "09:30:05,100,5,N,4 B,0": "irregular condition",
        "09:30:06,1000,5,N,,0": "outlier",
        "16:00:00,100.5,5,N,,0": None,
        "16:00:01,100,5,N,,0": "outside session hours",
    }
    load(home, ticks("price,size,ex,cond,corr", *rows))
    refresh(home, "cleaning_counts")
    assert stored(home, "rejected_rows")["reason"].to_list() == [reason for reason in rows.values() if reason]
    assert stored(home, "trades")["price"].to_list() == [100, 100, 100.5]
    counts = dict(stored(home, "cleaning_counts").select("outcome", "n").rows())
    assert (counts["kept"], counts["outside session hours"], sum(counts.values())) == (3, 2, len(rows))


def test_spikes_are_removed_and_a_real_jump_is_believed(tmp_path):
    prices = [100, 100.1, 100, 100.1, 120, 100, 100.1, 100, 80, 80, 100.1, 100, 105, 105.1, 105, 105.1, 105.2]
    home = new_home(tmp_path)
    load(home, ticks("price,size", *(f"10:00:{i:02},{price},1" for i, price in enumerate(prices))))
    kept = stored(refresh(home, "trades"), "trades")["price"].to_list()
    assert kept == [100, 100.1, 100, 100.1, 100, 100.1, 100, 100.1, 100, 105, 105.1, 105.2]


def test_one_sided_quotes_are_carried_within_the_session_only(tmp_path):
    home = new_home(tmp_path)
    first = ("10:00:00,99,0", "10:00:01,0,101", "10:00:02,99.5,0", "10:00:03,102,0", "10:00:04,50,150", "10:00:05,0,0")
    load(home, ticks("bid,ask", *first) + "\n2024-03-05 10:00:00,0,101\n2024-03-05 10:00:01,100,0")
    refresh(home, "quotes")
    assert stored(home, "quotes").select("bid", "ask", "mid").rows() == [
        (99, 101, 100),
        (99.5, 101, 100.25),
        (100, 101, 100.5),
    ]
    reasons = ["one-sided quote", "crossed quote", "absurd spread", "zero or negative price", "one-sided quote"]
    assert stored(home, "rejected_rows")["reason"].to_list() == reasons


def test_a_spread_far_above_the_sessions_earlier_ones_is_absurd(tmp_path):
    home = new_home(tmp_path)
    load(home, ticks("bid,ask", *(f"10:00:{i:02},100,100.01" for i in range(12)), "10:00:20,99.5,100.5"))
    assert stored(refresh(home, "quotes"), "rejected_rows")["reason"].to_list() == ["absurd spread"]


def test_trades_meet_the_quote_in_force_and_returns_prefer_mids(tmp_path):
    home = new_home(tmp_path)
    load(
        home,
        ticks("bid,ask", "09:30:10,99,101", "09:31:00,99.2,101", "09:31:00,99.4,101", "09:35:01,99.8,101"),
        name="q.csv",
    )
    load(
        home,
        ticks("price,size", "09:30:00,100.7,1", "09:31:00,100.6,2", "09:34:30,100.5,3", "09:45:00,100.9,4"),
        name="t.csv",
    )
    refresh(home, "quoted_trades", "returns")
    assert stored(home, "quoted_trades")["bid"].to_list() == [None, 99.4, 99.4, 99.8]
    expected = [log(100.2 / 100), log(100.4 / 100.2), log(100.9 / 100.4)]
    assert stored(home, "returns")["ret"].to_list() == pytest.approx(expected)
    assert stored(home, "bars").select("price_source", "volume").rows() == [
        ("mid", 3),
        ("trade", 3),
        ("mid", None),
        ("trade", 4),
    ]


def events_by_loop(quotes, threshold):
    found = []
    for _, day in quotes.group_by("session", maintain_order=True):
        mids = list(dict(day.select("ts_ns", "mid").rows()).items())
        anchors = mids[:1]
        for stamp, mid in mids:
            if abs(mid - anchors[-1][1]) >= threshold - 1e-9:
                anchors.append((stamp, mid))
        found += [(b[0], b[1], (b[0] - a[0]) / 1e9) for a, b in pairwise(anchors)]
    return found


@pytest.mark.parametrize(("seed", "threshold"), [(0, 0.001), (1, 0.05), (2, 0.1), (3, 0.6)])
def test_price_events_match_a_plain_loop(tmp_path, seed, threshold):
    home = new_home(tmp_path, EVENTS.format(threshold))
    quotes = simulated_quotes(date(2024, 1, 30), date(2024, 2, 2), seed=seed)
    load(home, quotes.with_columns(pl.col("time").dt.truncate("10s")))
    refresh(home, "durations")
    found = stored(home, "price_events").join(stored(home, "durations"), on="ts_ns", maintain_order="left")
    assert found.select("ts_ns", "price", "seconds").rows() == events_by_loop(stored(home, "quotes"), threshold) != []


def test_no_duration_spans_a_break_and_nanoseconds_count(tmp_path):
    home = new_home(tmp_path, EVENTS.format(0.1))
    rows = ("11:59:00.000000001,100,1", "11:59:00.000000003,100.1,1", "13:00:00,100.5,1", "13:00:07,100.6,1")
    load(home, ticks("price,size", *rows), calendar="XHKG")
    assert stored(refresh(home, "durations"), "durations")["seconds"].to_list() == [2e-9, 7]


def test_a_large_month_cut_into_queries_gives_the_same_rows(tmp_path, monkeypatch):
    homes = [new_home(tmp_path / name, EVENTS.format(0.05)) for name in "ab"]
    for home, rows in zip(homes, (10**9, 900), strict=True):
        monkeypatch.setattr(sql_queries, "QUERY_ROWS", rows)
        load(home, simulated_quotes(date(2024, 1, 25), date(2024, 2, 6), 700))
        refresh(home, "durations", "returns")
    for table in ("quotes", "bars", "returns", "durations"):
        assert_frame_equal(*(stored(home, table) for home in homes), check_exact=True)


def test_a_chosen_threshold_depends_on_the_first_window_alone(tmp_path):
    home = new_home(tmp_path, '[studies.e]\nfrequency = "event"\nwindow = 3\n')
    quotes = simulated_quotes(date(2024, 1, 29), date(2024, 2, 9))
    load(home, quotes.filter(pl.col("time").dt.date() <= date(2024, 2, 1)))
    [before] = stored(refresh(home, "durations"), "event_thresholds").to_dicts()
    later = quotes.filter(pl.col("time").dt.date() > date(2024, 2, 1))
    load(home, later.with_columns(pl.col("bid", "ask") * 3), name="later.csv")
    assert stored(refresh(home, "durations"), "event_thresholds").to_dicts() == [before]
    assert before["chosen_until"] == date(2024, 1, 31)
    assert 40 < stored(home, "durations").filter(pl.col("session") <= date(2024, 1, 31)).height / 3 < 150


def test_a_threshold_that_gives_no_events_is_named(tmp_path):
    home = new_home(tmp_path, EVENTS.format(500))
    load(home, simulated_quotes(date(2024, 1, 22), date(2024, 1, 31), 100))
    [message], fatal = shortages(subject(refresh(home)))
    assert fatal and "threshold 500" in message and "there are 0" in message


def test_an_empty_hour_and_a_day_with_one_tick_still_give_positive_waits(tmp_path):
    home = new_home(tmp_path, EVENTS.format(0.08))
    quotes = simulated_quotes(date(2024, 1, 22), date(2024, 1, 31), 800)
    lonely = (pl.col("time").dt.day() == 24) & (pl.int_range(pl.len()) % 800 > 0)
    load(home, quotes.filter(pl.col("time").dt.hour() != 17, pl.col("time").dt.hour() != 18, ~lonely))
    refresh(home, "fits")
    forecasts = stored(home, "event_forecasts")
    assert forecasts.height > 500
    assert forecasts.select(pl.min_horizontal("value_at_risk", "time_at_risk", "seasonal_factor").min()).item() > 0


def test_no_session_that_chose_the_threshold_is_forecast(tmp_path):
    """The first two sessions have events but no realised variance, so the choice looks past the first window."""
    home = new_home(tmp_path, '[studies.e]\nfrequency = "event"\nwindow = 2\nmodels = ["event-hs"]\n')
    quotes = simulated_quotes(date(2024, 1, 22), date(2024, 1, 29))
    there_and_back = [(day, minute, bid) for day in (22, 23) for minute, bid in ((11, 100), (12, 100.5), (13, 100))]
    blips = "".join(f"2024-01-{day} 10:{minute}:00,{bid},{bid + 0.01}\n" for day, minute, bid in there_and_back)
    load(home, "time,bid,ask\n" + blips, name="blips.csv")
    load(home, quotes.filter(pl.col("time").dt.day() >= 24))
    refresh(home, "fits")
    assert stored(home, "durations")["session"].min() == date(2024, 1, 22)
    assert stored(home, "event_thresholds")["chosen_until"].item() == date(2024, 1, 25)
    assert stored(home, "event_forecasts")["session"].min() == date(2024, 1, 26)
