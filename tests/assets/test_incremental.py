from datetime import date

import polars as pl
import pytest
from homes import SMALL_STUDY, edit_settings, load, new_home, refresh, small_bars, stored
from polars.testing import assert_frame_equal

from tailhouse.assets.planning import plan
from tailhouse.warehouse.engine.subject import Scope, parse_variant
from tailhouse.warehouse.settings.document import read_settings
from tailhouse.warehouse.storage.store import Store

DAY = pl.col("time").dt.date()


@pytest.fixture
def home(tmp_path):
    home = new_home(tmp_path, SMALL_STUDY)
    load(home, small_bars(last=date(2024, 5, 10)))
    return refresh(home, "fits")


def planned(home):
    return plan(Scope(Store(home), read_settings(home), "X"), evaluates=False)


def refitted(home):
    """The (month, model) pairs that a refresh fits."""
    before = set(Store(home).parts("fits"))
    after = set(Store(refresh(home, "fits")).parts("fits"))
    return {(part.key.month, parse_variant(part.key.variant)["model"]) for part in after - before}


def months(pairs):
    return sorted({month for month, _ in pairs})


def test_with_nothing_new_nothing_is_planned(home):
    refresh(home, "cleaning_counts")
    load(home, small_bars(last=date(2024, 5, 10)), name="again.csv")
    assert planned(home) is None


def test_a_new_day_refits_its_month_alone_even_from_a_whole_new_export(home):
    refresh(home, "cleaning_counts")
    load(home, small_bars(last=date(2024, 5, 13)), name="export.csv")
    assert planned(home).months == ("2024-05", "2024-05")
    assert months(refitted(home)) == ["2024-05"]


def test_a_correction_refits_the_months_whose_windows_reach_it(home):
    day = small_bars().filter(date(2024, 2, 14) == DAY)
    load(home, day.with_columns(pl.col("open", "high", "low", "close") + pl.int_range(pl.len()) / 100), name="fix.csv")
    assert months(refitted(home)) == ["2024-02", "2024-03"]


def test_adding_a_model_fits_only_that_model(home):
    edit_settings(home, '"hs", ', '"hs", "zero-flat-normal", ')
    assert {model for _, model in refitted(home)} == {"zero-flat-normal"}


def test_adding_a_study_of_another_frequency_leaves_the_first_alone(home):
    edit_settings(
        home, "[studies.small]", '[studies.b]\nfrequency = "60m"\nwindow = 20\nmodels = ["hs@none"]\n[studies.small]'
    )
    assert {model for _, model in refitted(home)} == {"hs@none"}


def test_removing_a_model_or_a_study_removes_its_rows(home):
    refresh(home)
    edit_settings(home, '"hs", ', "")
    edit_settings(home, "studies.small", "studies.renamed")
    refresh(home)
    for table in ("forecasts", "fits", "next_forecasts", "backtests", "leaderboard"):
        assert stored(home, table).select("study", "model").unique().rows() == [("renamed", "zero-ewma-normal")]
    assert set(stored(home, "seasonal_volatility")["study"]) == set(stored(home, "diagnostics")["study"]) == {"renamed"}


def test_months_one_by_one_in_any_order_equal_the_range(home, tmp_path):
    other = new_home(tmp_path / "other", SMALL_STUDY)
    load(other, small_bars(last=date(2024, 5, 10)))
    refresh(other, "fits", months={"2024-04"})
    assert set(stored(other, "forecasts")["session"].dt.month()) == {4}
    for month in ("2024-05", "2024-01", "2024-03", "2024-02"):
        refresh(other, "fits", months={month})
    for table in ("returns", "seasonal_volatility", "fits", "fit_parameters", "forecasts", "next_forecasts"):
        assert_frame_equal(stored(other, table), stored(home, table), check_exact=True)


def test_an_old_next_forecast_goes_when_data_skip_its_month(tmp_path):
    home = new_home(tmp_path, '[studies.d]\nfrequency = "1d"\nwindow = 20\nmodels = ["hs"]')
    days = small_bars().group_by(date=DAY).agg(pl.last("close")).sort("date")
    load(home, days.filter(pl.col("date") <= date(2024, 3, 28)), calendar=None)
    refresh(home, "fits")
    load(home, days, calendar=None, name="more.csv")
    rows = stored(refresh(home, "fits", months={"2024-04"}), "next_forecasts")
    assert set(rows["origin_ts"].dt.date()) == {date(2024, 4, 13)}
