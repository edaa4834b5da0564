from datetime import UTC, date, datetime, timedelta
from math import log, pi

import polars as pl
import pytest
from homes import load, new_home, refresh, stored

from tailhouse.pipelines.cli.simulation import simulated_bars


def returns_of(folder, rows, frequency, settings="", **options):
    home = new_home(folder, f'[studies.s]\nfrequency = "{frequency}"\n{settings}')
    load(home, rows, **options)
    return stored(refresh(home, "returns"), "returns").filter(frequency=frequency)


def bars(*rows):
    lines = (f"{time},{first},{max(first, last)},{min(first, last)},{last}" for time, first, last in rows)
    return "\n".join(["time,open,high,low,close", *lines])


def test_slots_start_at_the_open_and_a_return_spans_an_empty_one(tmp_path):
    rows = bars(
        ("2024-03-04 09:25", 90, 91),
        ("2024-03-04 09:30", 100, 101),
        ("2024-03-04 09:35", 101, 102),
        ("2024-03-04 09:40", 102, 104),
        ("2024-03-04 10:00", 105, 106),
        ("2024-03-04 10:15", 106, 107),
        ("2024-03-05 09:30", 110, 111),
        ("2024-03-05 09:35", 111, 112),
        ("2024-03-05 09:40", 112, 113),
    )
    found = returns_of(tmp_path, rows, "10m", bar_length="5m")
    # Slot 2 is empty, so the return of 3 spans it; and the data stop half way through the second day's slot 1.
    assert found.select("session", "slot").rows() == [(date(2024, 3, 4), s) for s in (0, 1, 3, 4)] + [
        (date(2024, 3, 5), 0)
    ]
    moves = [102 / 100, 104 / 102, 106 / 104, 107 / 106, 112 / 110]
    assert found["ret"].exp().to_list() == pytest.approx(moves)
    assert found["intervals"].to_list() == [1, 1, 2, 1, 1]
    assert found["ts"][0] == datetime(2024, 3, 4, 14, 40, tzinfo=UTC)
    assert found["gap"][-1] == pytest.approx(log(110 / 107))


def test_the_open_follows_daylight_saving(tmp_path):
    found = returns_of(tmp_path, simulated_bars(date(2024, 3, 8), date(2024, 3, 11), 30), "30m")
    assert found.filter(slot=0)["ts"].dt.hour().to_list() == [15, 14]
    assert found.group_by("session").len()["len"].to_list() == [13, 13]


def test_a_half_day_ends_early_and_a_last_short_slot_is_kept(tmp_path):
    found = returns_of(tmp_path, simulated_bars(date(2024, 11, 27), date(2024, 11, 29), 30, calendar="24/7"), "60m")
    assert found.group_by("session", maintain_order=True).len().rows() == [
        (date(2024, 11, 27), 7),
        (date(2024, 11, 29), 4),
    ]


def test_the_move_over_a_break_is_the_break_gap(tmp_path):
    rows = bars(
        ("2024-03-04 11:00", 100, 101),
        ("2024-03-04 11:30", 101, 102),
        ("2024-03-04 12:00", 102, 150),
        ("2024-03-04 13:00", 110, 111),
        ("2024-03-04 13:30", 111, 112),
    )
    found = returns_of(tmp_path, rows, "30m", calendar="XHKG", bar_length="30m")
    assert found["slot"].to_list() == [3, 4, 7, 8]
    assert found["ret"].exp().to_list() == pytest.approx([101 / 100, 102 / 101, 111 / 110, 112 / 111])
    assert found["break_gap"].to_list() == [None, None, pytest.approx(log(110 / 102)), None]


@pytest.mark.parametrize(("calendar", "days", "opens"), [("24/7", 9, 0), ("24/5", 7, 22)])
def test_round_the_clock_markets_have_every_slot_across_a_month_end(tmp_path, calendar, days, opens):
    rows = simulated_bars(date(2024, 1, 29), date(2024, 2, 6), 60, calendar=calendar)
    found = returns_of(tmp_path, rows, "60m", calendar=calendar)
    assert found.height == 24 * days
    assert set((found.filter(slot=0)["ts"] - timedelta(hours=1)).dt.hour()) == {opens}
    assert stored(new_home(tmp_path), "rejected_rows").is_empty()


def test_daily_returns_use_the_adjusted_close_and_reach_back_over_empty_months(tmp_path):
    rows = "date,close,adj close\n2024-01-30,100,50\n2024-01-31,102,51\n2024-04-01,60,60\n2024-04-02,63,63"
    found = returns_of(tmp_path, rows, "1d", calendar=None)
    assert found["ret"].to_list() == pytest.approx([log(51 / 50), log(60 / 51), log(63 / 60)])
    assert found["ts"][0] == datetime(2024, 2, 1, tzinfo=UTC)


def test_daily_returns_from_intraday_bars_allow_for_a_listed_split_and_wait_for_the_close(tmp_path):
    rows = simulated_bars(date(2024, 3, 4), date(2024, 3, 7), 30).head(-2)
    closes = rows["close"].gather([12, 25, 38])
    after = pl.col("time").dt.day() >= 6
    split = rows.with_columns(pl.when(after).then(pl.col(c) / 4).otherwise(c) for c in ("open", "high", "low", "close"))
    found = returns_of(tmp_path, split, "1d", "[instruments.X]\nsplits = { 2024-03-06 = 4 }")
    assert found["ret"].to_list() == pytest.approx(closes.log().diff().drop_nulls().to_list())
    assert found["ts"][-1] == datetime(2024, 3, 6, 21, tzinfo=UTC)


def test_realised_measures(tmp_path):
    home = new_home(tmp_path)
    load(home, bars(*[(f"2024-03-04 09:{m}", a, b) for m, a, b in [(30, 100, 101), (35, 101, 99), (40, 99, 102)]]))
    [row] = stored(refresh(home, "realised_measures"), "realised_measures").to_dicts()
    a, b, c = log(1.01), log(99 / 101), log(102 / 99)
    assert row["realised_variance"] == pytest.approx(a * a + b * b + c * c)
    assert row["bipower_variation"] == pytest.approx(pi / 2 * (abs(a * b) + abs(b * c)))
    assert (row["downside_semivariance"], row["upside_semivariance"]) == pytest.approx((b * b, a * a + c * c))
