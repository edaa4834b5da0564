import random
from collections import Counter
from datetime import date
from itertools import pairwise

import polars as pl
import pytest
from homes import SMALL_STUDY, built, edit_settings, load, new_home, refresh, small_bars, stored, subject
from polars.testing import assert_frame_equal

from tailhouse.assets.graph import graph
from tailhouse.pipelines.cli.simulation import simulated_days
from tailhouse.warehouse.engine import building, new_parts, output
from tailhouse.warehouse.engine.staleness import first_stale_month
from tailhouse.warehouse.engine.subjects.subject import parse_variant
from tailhouse.warehouse.storage import packing
from tailhouse.warehouse.storage.store import Store
from tailhouse.warehouse.storage.tables import tables

DAY = pl.col("time").dt.date()


@pytest.fixture
def home(tmp_path):
    home = new_home(tmp_path, SMALL_STUDY)
    load(home, small_bars(last=date(2024, 5, 10)))
    return refresh(home, "fits")


def planned(home):
    return first_stale_month(graph(), subject(home))


def refitted(home):
    """The (month, model) pairs that a refresh fits."""
    return {(span, parse_variant(text)["model"]) for step, text, span in built(home, "fits") if step == "fits"}


def months(pairs):
    return sorted({month for month, _ in pairs})


def test_with_nothing_new_nothing_is_planned(home):
    refresh(home, "cleaning_counts")
    load(home, small_bars(last=date(2024, 5, 10)), name="again.csv")
    assert planned(home) is None


def test_a_new_day_refits_its_month_alone_even_from_a_whole_new_export(home):
    refresh(home, "cleaning_counts")
    load(home, small_bars(last=date(2024, 5, 13)), name="export.csv")
    assert planned(home) == "2024-05"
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


DAILY = """
[studies.d]
frequency = "1d"
window = 60
models = ["hs", "zero-ewma-normal"]
position = 1000
periods = { spring = [2022-03-10, 2022-06-20] }
"""
RESULTS = [name for name, table in tables().items() if table.group != "raw" and table.grain]


def assert_same_tables(home, other):
    assert stored(home, "leaderboard").height > 0
    for name in RESULTS:
        mine, theirs = (stored(each, name).sort(tables()[name].grain) for each in (home, other))
        assert mine.equals(theirs), name


def test_a_new_day_leaves_closed_months_and_years_alone_and_the_diagnostics_say_as_of_when(tmp_path):
    prices, home = simulated_days(date(2022, 1, 1), date(2024, 3, 15)), new_home(tmp_path, DAILY)
    load(home, prices[:-1])
    refresh(home)
    load(home, prices[-1:], name="day.csv")
    spans = {}
    for step, _, span in built(home):
        spans.setdefault(step, set()).add(span)
    monthly = ("sessions", "bars", "returns", "fits", "forecast_losses", "loss_sums", "e_backtest")
    assert spans == {
        **{step: {"2024-03"} for step in monthly},
        **{step: {"all", "2024"} for step in ("backtests", "model_comparisons", "leaderboard")},
        **{step: {""} for step in ("hit_rates", "recommendations")},
    }
    described = stored(home, "diagnostics").filter(series="returns", period="all")
    assert set(described["last_session"]) == {date(2024, 2, 29)}
    assert described["n"].max() == stored(home, "returns").filter(pl.col("session") <= date(2024, 2, 29)).height


@pytest.mark.parametrize("seed", range(3))
def test_pieces_in_any_order_with_runs_between_give_a_clean_builds_tables(tmp_path, monkeypatch, seed):
    prices, chance = simulated_days(date(2022, 1, 1), date(2023, 4, 28)), random.Random(seed)
    clean, home = new_home(tmp_path / "clean", DAILY), new_home(tmp_path / "home", DAILY)
    load(clean, prices)
    refresh(clean)
    for module in (packing, output, new_parts):
        monkeypatch.setattr(module, "FILE_ROWS", chance.choice([100, 1000]))
    cuts = [0, *sorted(chance.sample(range(10, prices.height - 10, 10), 4)), prices.height]
    for start, stop in chance.sample(list(pairwise(cuts)), 5):
        load(home, prices[start : stop + chance.choice([0, 3])], name=f"{start}.csv")
        refresh(home)
    assert_same_tables(home, clean)


def test_symbols_that_share_queries_get_the_tables_that_they_get_alone(tmp_path, monkeypatch):
    """Their calendars, spans and splits differ, and so does how much of each is new."""
    monkeypatch.setenv("TAILHOUSE_DEBUG", "1")  # Else a batch that failed would be tried again symbol by symbol.
    settings = DAILY + SMALL_STUDY + "[instruments.B]\nsplits = { 2022-09-01 = 2 }\n"
    data = {
        "A": (simulated_days(date(2022, 1, 1), date(2023, 2, 1)), "XNYS", 1),
        "B": (simulated_days(date(2022, 5, 1), date(2022, 12, 9), seed=1), "XNYS", 50),
        "C": (simulated_days(date(2021, 7, 1), date(2022, 8, 1), seed=2, calendar="XTKS"), "XTKS", 25),
        "it's": (small_bars(), "XNYS", 20),
    }
    homes = new_home(tmp_path / "together", settings), new_home(tmp_path / "alone", settings)
    for name, (rows, calendar, new) in data.items():
        load(homes[0], rows[:-new], name, calendar=calendar)
        load(homes[1], rows, name, calendar=calendar)
    refresh(homes[0])
    for name, (rows, calendar, new) in data.items():
        load(homes[0], rows[-new:], name, "new.csv", calendar=calendar)
    refresh(homes[0])
    monkeypatch.setattr(building, "BATCH_SUBJECTS", 1)
    assert_same_tables(homes[0], refresh(homes[1]))


def test_months_of_daily_appends_leave_a_handful_of_files(tmp_path):
    prices = simulated_days(date(2022, 1, 1), date(2023, 2, 28))
    clean, home = new_home(tmp_path / "clean", DAILY), new_home(tmp_path / "home", DAILY)
    load(clean, prices)
    load(home, prices[:100])
    for at in range(100, prices.height, 4):
        load(home, prices[at : at + 4], name=f"{at}.csv", bar_length="1d")
        if at % 20 == 0:
            refresh(home)
    assert_same_tables(refresh(home), refresh(clean))
    counts = Counter(file.table for file in Store(home).files())
    assert max(counts.values()) <= 7 and counts["forecasts"] <= 4


def test_forecasts_from_old_and_new_settings_are_never_judged_together(home):
    before = stored(refresh(home), "leaderboard")
    edit_settings(home, "window = 20", "window = 15")
    refresh(home, months={"2024-04", "2024-05"})
    assert stored(home, "leaderboard").equals(before)
    assert stored(refresh(home), "leaderboard")["n"].max() == before["n"].max() + 5 * 13
