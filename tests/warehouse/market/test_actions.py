"""Splits, dividends, and files whose adjusted prices are on different bases."""

from datetime import date
from math import log

import numpy as np
import polars as pl
import pytest
from homes import edit_settings, load, new_home, refresh, stored, subject
from loading_desk import weekdays
from polars.testing import assert_frame_equal

from tailhouse.pipelines.cli.simulation import simulated_bars
from tailhouse.warehouse.errors import TailhouseError

row = pl.int_range(pl.len())
DATES = weekdays(60, date(2024, 1, 1))
TRUE = pl.Series(np.random.default_rng(3).normal(0, 0.01, 60))
"""What a holder gains each day."""


def traded(fall=1.0, at=57):
    """Closes that lose this factor on one day to a split or a dividend."""
    rows = pl.DataFrame({"date": DATES, "close": 80 * TRUE.cum_sum().exp()})
    return rows.with_columns((pl.col("close") * pl.when(row >= at).then(fall).otherwise(1)).round(4))


def adjusted(rows, fall, at=57):
    return rows.with_columns(adj_close=(pl.col("close") * pl.when(row < at).then(fall).otherwise(1)).round(4))


def on_day(value, at=57, usual=0.0):
    return pl.when(row == at).then(value).otherwise(usual)


def built(folder, *files):
    home = new_home(folder, '[studies.s]\nfrequency = "1d"\n')
    for rows in files:
        load(home, rows, name=f"{rows['date'][0]}-{len(rows)}.csv", calendar=None)
        refresh(home, "returns")
    return home


def assert_true_returns(home):
    assert stored(home, "returns")["ret"].to_list() == pytest.approx(TRUE[1:].to_list(), abs=1e-5)
    assert stored(home, "data_quality")["problem"].to_list() == []


@pytest.mark.parametrize("overlap", [1, 4, 54])
def test_an_update_rescaled_by_a_dividend_gives_the_returns_of_the_whole_history(tmp_path, overlap):
    history, update = adjusted(traded(0.92), 1).head(54), adjusted(traded(0.92), 0.92)[54 - overlap :]
    home = built(tmp_path / "in order", history)
    before = stored(home, "returns")
    load(home, update, name="update.csv", calendar=None)
    assert_true_returns(refresh(home, "returns"))
    assert_frame_equal(stored(home, "returns").head(53), before, check_exact=True)
    backwards = built(tmp_path / "backwards", update, history)
    assert_frame_equal(stored(backwards, "returns"), stored(home, "returns"), check_exact=True)


def test_the_whole_history_loaded_again_mends_updates_of_one_bar_and_moves_no_earlier_return(tmp_path):
    saved, whole = adjusted(traded(0.92), 1), adjusted(traded(0.92), 0.92)
    home = built(tmp_path / "daily", saved.head(55), *saved[55:59].iter_slices(1))
    before = stored(home, "returns").head(54)
    for name in ("whole.csv", "again.csv"):
        load(home, whole, name=name, calendar=None)
        assert_true_returns(refresh(home, "returns"))
        assert_frame_equal(stored(home, "returns").head(54), before, check_exact=True)
        whole = whole.with_columns((pl.col("adj_close") * 0.99).round(4))


def test_an_update_whose_closes_were_rescaled_by_a_split_is_chained(tmp_path):
    home = built(tmp_path, traded().head(54), traded(0.25, at=0)[50:])
    assert stored(home, "returns")["ret"].to_list() == pytest.approx(TRUE[1:].to_list(), abs=1e-5)
    assert stored(home, "data_quality")["problem"].to_list() == ["changed_rows"]


def test_a_file_that_mends_prices_is_not_chained_back_to_the_fault(tmp_path):
    pounds = traded().with_columns(pl.col("close") / pl.when(row.is_between(20, 25)).then(100).otherwise(1))
    whole = adjusted(traded(), 1)
    for at, (wrong, mended) in enumerate(
        [(pounds, traded()[20:26]), (whole.with_columns(pl.col("adj_close") + on_day(3, 30)), whole[30])]
    ):
        returns = stored(built(tmp_path / str(at), wrong, mended), "returns")
        assert returns["ret"].to_list() == pytest.approx(TRUE[1:].to_list(), abs=1e-5)


@pytest.mark.parametrize("cut", [54, 57])
def test_without_an_overlap_the_later_files_dividends_are_used(tmp_path, cut):
    rows = traded(0.92).with_columns(dividend=on_day(0.08 * pl.col("close").shift()))
    assert_true_returns(built(tmp_path, adjusted(rows, 1).head(cut), adjusted(rows, 0.92)[cut:]))


def test_without_an_overlap_or_dividends_there_is_a_warning_until_a_file_spans_the_join(tmp_path):
    whole = adjusted(traded(0.92), 0.92)
    home = built(tmp_path, adjusted(traded(0.92), 1).head(57), whole[57:])
    [(problem, detail)] = stored(home, "data_quality").select("problem", "detail").rows()
    assert problem == "unchained_files" and str(DATES[57]) in detail
    load(home, whole, name="whole.csv", calendar=None)
    assert_true_returns(refresh(home, "returns"))


@pytest.mark.parametrize("cut", [30, 40])
def test_one_history_cut_in_two_gives_the_same_returns_exactly(tmp_path, cut):
    whole = adjusted(traded(0.92, 40), 0.92, 40)
    parts = built(tmp_path / "parts", whole.head(cut), whole[cut:])
    assert_frame_equal(stored(parts, "returns"), stored(built(tmp_path / "one", whole), "returns"), check_exact=True)


@pytest.mark.parametrize(("fall", "written"), [(0.75, "1.333333"), (0.75, "4:3"), (0.5, "0.5"), (1, "2")])
def test_a_split_column_is_used_unless_the_prices_allow_for_it(tmp_path, fall, written):
    assert_true_returns(
        built(tmp_path, traded(fall).with_columns(on_day(pl.lit(written), usual=pl.lit("0")).alias("Stock Splits")))
    )


@pytest.mark.parametrize(("share", "as_traded"), [(0.004, True), (0.004, False), (0.08, True), (0.08, False)])
def test_a_dividend_column_is_used_unless_the_prices_allow_for_it(tmp_path, share, as_traded):
    rows = traded(1 - share).with_columns(Dividends=on_day(share * pl.col("close").shift()))
    if not as_traded:
        rows = rows.with_columns(close=79.123456789 * TRUE.cum_sum().exp())
    assert_true_returns(built(tmp_path, rows))


def test_the_gap_of_a_daily_return_allows_for_a_split(tmp_path):
    rows = adjusted(traded(0.5), 0.5).with_columns(open=pl.col("close") * 1.01)
    assert stored(built(tmp_path, rows), "returns")["gap"][56] == pytest.approx(TRUE[57] + log(1.01), abs=1e-5)


def test_intraday_bars_use_their_own_columns(tmp_path):
    bars = simulated_bars(date(2024, 3, 18), date(2024, 3, 19), 30)
    split = bars.with_columns(pl.col("open", "high", "low", "close") / pl.when(row >= 13).then(2).otherwise(1))
    home = new_home(tmp_path)
    load(home, split.with_columns(split=on_day(2, 13)))
    found = stored(refresh(home, "returns"), "returns").row(13, named=True)
    assert (found["gap"], found["adjustment"]) == pytest.approx((log(bars["open"][13] / bars["close"][12]), log(2)))
    assert stored(home, "data_quality").is_empty()


@pytest.mark.parametrize("source", ["columns", "adjusted close"])
def test_intraday_bars_take_their_actions_from_daily_ones(tmp_path, source):
    bars = simulated_bars(date(2024, 3, 18), date(2024, 3, 22), 30)
    plain = new_home(tmp_path / "plain")
    load(plain, bars)
    day = pl.col("time").dt.date()
    fall = pl.when(day >= DATES[57]).then(0.25).otherwise(1) * pl.when(day >= DATES[58]).then(0.98).otherwise(1)
    home = new_home(tmp_path / "home", '[instruments.X]\nactions_from = "D"\n')
    load(home, bars.with_columns(pl.col("open", "high", "low", "close") * fall))
    with pytest.raises(TailhouseError, match="from D, which has no daily bars"):
        refresh(home, "returns")
    rows = traded(0.25).with_columns(pl.col("close") * pl.when(row >= 58).then(0.98).otherwise(1))
    if source == "columns":
        rows = rows.with_columns(split=on_day(4, usual=1), dividend=on_day(0.02 * pl.col("close").shift(), 58))
    else:
        rows = rows.with_columns(adj_close=traded()["close"] * 0.245)
    load(home, rows.head(50), "D", "early.csv")
    before = subject(refresh(home, "returns")).definition()
    assert subject(home).read("returns")["gap"].min() < -1
    load(home, rows[45:], "D", "late.csv")
    assert subject(home).definition() != before
    expected = stored(refresh(plain, "returns"), "returns")["gap"].drop_nulls().to_list()
    found = subject(refresh(home, "returns")).read("returns")["gap"].drop_nulls().to_list()
    assert found == pytest.approx(expected, abs=1e-5)
    assert subject(home).read("data_quality").is_empty()


@pytest.mark.parametrize(("fall", "split"), [(0.75, "4:3"), (0.8, "5:4")])
def test_a_small_split_is_found_by_how_unusual_it_is_and_a_crash_is_not_one(tmp_path, fall, split):
    home = built(tmp_path / "split", traded(fall))
    assert f"unadjusted {split} split" in stored(home, "data_quality")["detail"].item()
    edit_settings(home, "[instruments.X]", f"[instruments.X]\nsplits = {{ {DATES[57]} = {1 / fall} }}")
    assert_true_returns(refresh(home, "returns"))
    crash = built(tmp_path / "crash", traded(fall).with_columns(volume=on_day(9000, usual=1000)))
    assert stored(crash, "data_quality").is_empty()
