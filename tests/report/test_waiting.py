from datetime import date

import polars as pl
import pytest
from homes import edit_settings, load, new_home, refresh, small_bars

from tailhouse.assets.graph import graph
from tailhouse.pipelines.terminal.overview import status_lines
from tailhouse.report import write_report
from tailhouse.warehouse.storage.store import Store

pytestmark = pytest.mark.xdist_group("report")
CAUSES = ("Not run yet", "Too little history", "Its last run failed")


def causes(home):
    waiting = write_report(home).read_text("utf-8").partition('id="waiting"')[2].partition("</section>")[0]
    return [cause for cause in CAUSES if cause in waiting]


def test_history_is_blamed_when_status_blames_it(desk):
    assert causes(desk) == ["Too little history"]
    (said,) = (line.strip() for line in status_lines(desk) if "Too little history" in line)
    assert said.replace("'", "&#39;") in write_report(desk).read_text("utf-8")


def test_a_window_that_now_fits_has_not_been_run(desk_copy):
    edit_settings(desk_copy, "min_window = 200", "min_window = 20")
    assert causes(desk_copy) == ["Not run yet"]


@pytest.mark.parametrize("day", [date(2019, 12, 31), date(2020, 2, 14)])
def test_data_loaded_since_the_last_run_have_not_been_run(desk_copy, day):
    load(desk_copy, pl.DataFrame({"date": [day], "close": [100.5]}), "NEW")
    assert causes(desk_copy) == ["Not run yet"]


def test_a_window_changed_since_the_run_marks_the_numbers_beside_its_method(desk_copy):
    def marked():
        write_report(desk_copy, graph())
        return "Out of date" in next(desk_copy.reports_folder.glob("daily-*CALM*")).read_text("utf-8")

    assert not marked()
    edit_settings(desk_copy, "window = 300\nmin", "window = 400\nmin")
    assert marked()


def test_a_failed_run_is_named_as_the_cause(tmp_path):
    home = new_home(tmp_path)
    load(home, small_bars())
    assert causes(home) == ["Not run yet"]
    Store(home).record_failure("X", "fits", "The disk is full.")
    assert causes(home) == ["Its last run failed"]


def test_forecasts_without_backtests_are_not_called_untested(tab, visit, tmp_path):
    home = new_home(tmp_path, '[studies.s]\nfrequency = "30m"\nwindow = 20\nmodels = ["hs"]\n')
    load(home, small_bars())
    write_report(refresh(home, "fits"))
    visit(home)
    assert tab.locator(".tiles > div").all_inner_texts() == ["0\nunsafe", "4\nnot run yet"]
    tab.click(".subject b a")
    assert "have not run yet" in tab.inner_text("#leaderboard")
    assert tab.locator("#next tbody .grade").all_inner_texts() == ["? Not run yet"] * 4
    assert "recommended)" not in tab.inner_text("#choices")
