"""The pages of studies with a horizon."""

from datetime import date

import polars as pl
import pytest
from homes import load, new_home, refresh, stored

from tailhouse.pipelines.cli.simulation import simulated_bars
from tailhouse.report import write_report
from tailhouse.warehouse.home import safe_name
from tailhouse.warehouse.storage.catalog import publish

pytestmark = pytest.mark.xdist_group("horizon pages")
SETTINGS = "".join(
    f'[studies.{name}]\nfrequency = "{frequency}"\nhorizon = {horizon!r}\nwindow = 20\nmodels = ["hs"]\n'
    for name, frequency, horizon in [("a", "30m", "close"), ("b", "30m", 4), ("c", "1d", 5), ("d", "1d", "overnight")]
)
BARS = simulated_bars(date(2024, 1, 1), date(2024, 3, 5), 30)


def reported(folder):
    home = new_home(folder, SETTINGS)
    load(home, BARS.filter(pl.col("time").dt.date() < date(2024, 3, 5)))
    publish(refresh(home))
    write_report(home)
    return home


def page_of(home, study):
    return home.reports_folder / f"{safe_name(study)}--{safe_name('X')}.html"


@pytest.fixture(scope="module")
def ahead(tmp_path_factory):
    return reported(tmp_path_factory.mktemp("horizons"))


@pytest.mark.parametrize(
    ("study", "heading"),
    [
        ("a", "To the close, at 2024-03-05 16:00 EST"),
        ("b", "120 minutes or to the close, to 2024-03-05 11:30 EST"),
        ("c", "5 days, to 2024-03-11 16:00 EDT"),
        ("d", "Overnight, to 2024-03-05 09:30 EST"),
    ],
)
def test_a_page_names_its_horizon_and_draws_no_range_that_overlap_would_break(tab, ahead, study, heading):
    tab.goto(page_of(ahead, study).as_uri())
    tab.wait_for_selector("#parameters")
    text, n = tab.inner_text("body"), stored(ahead, "forecasts").filter(study=study)["origin_ts"].n_unique()
    assert heading in text
    assert f"in {n:,} forecasts" in text
    assert "Out of date" not in text and "Long gap" not in text
    assert ("95% by chance" in text) == ("overlap" not in text) == (study == "d")


def test_a_forecast_is_out_of_date_before_its_horizon_ends(tmp_path):
    home = reported(tmp_path)
    load(home, BARS.filter(pl.col("time").dt.date() == date(2024, 3, 5)).head(1), name="later.csv")
    publish(home)
    write_report(home)
    assert "Out of date" in page_of(home, "a").read_text("utf-8")
