import html
import re
from datetime import date
from importlib.metadata import version

import polars as pl
import pytest
from homes import load, new_home, refresh, stored

from tailhouse.pipelines.cli.simulation import simulated_bars
from tailhouse.report import write_report
from tailhouse.warehouse.home import safe_name

pytestmark = pytest.mark.xdist_group("report")


def method(home, study, symbol):
    page = (home.reports_folder / f"{safe_name(study)}--{safe_name(symbol)}.html").read_text("utf-8")
    return {heading: html.unescape(words) for heading, words in re.findall("<dt>(.*?)</dt><dd>(.*?)</dd>", page)}


def test_a_daily_page_states_its_window_refits_prices_night_and_version(desk):
    stated, fits = method(desk, "daily", "CALM"), stored(desk, "fits").filter(symbol="CALM")
    assert stated["Window"] == (
        "The last 300 sessions before each fit, growing to that from 200. The latest fit had 300 observations."
    )
    assert stated["Refits"].startswith("At the start of each month")
    assert stated["Refits"].endswith(f"{fits.height} fits, the latest for {fits['session'].max()}.")
    assert stated["Prices"].startswith("The closes of daily bars, from CALM.csv. They are the adjusted closes")
    assert stated["Night"].startswith("Included")
    assert f"Tailhouse {version('tailhouse')} " in stated["Version"]
    assert method(desk, "daily", "WILD")["Prices"].endswith("for no split or dividend.")
    assert "held at constant values" in method(desk, "book", "ZBOOK")["Prices"]


def test_intraday_and_event_pages_say_that_the_night_is_left_out(home):
    bars, events = method(home, "../x", "<script>alert(1)</script>"), method(home, "events", "SIMULATED_TICKS")
    assert bars["Night"] == events["Night"]
    assert bars["Night"].startswith("Left out")
    assert bars["Prices"] == "The closes of 15-minute bars, from data.csv."
    assert events["Prices"] == "The mids of quotes, from data.csv."
    assert events["Window"].startswith("The first 3 sessions.")
    assert events["Refits"].startswith("None")


def test_a_market_that_never_shuts_a_night_alone_and_a_split_are_stated(tmp_path):
    studies = {
        "hours": 'frequency = "60m"\nsymbols = ["COIN"]',
        "nights": 'frequency = "1d"\nhorizon = "overnight"\nsymbols = ["X"]',
    }
    settings = "".join(f'[studies.{name}]\n{own}\nwindow = 10\nmodels = ["hs"]\n' for name, own in studies.items())
    home = new_home(tmp_path, settings + "[instruments.X]\nsplits = { 2024-02-01 = 2 }\n")
    bars = simulated_bars(date(2024, 1, 1), date(2024, 2, 9), 30)
    load(home, bars)
    hours = pl.datetime_range(pl.datetime(2024, 1, 1, 1), pl.datetime(2024, 3, 1), "1h", time_zone="UTC")
    load(home, bars.with_columns(time=hours.head(bars.height)), "COIN", calendar="24/7")
    write_report(refresh(home))
    assert "never shuts" in method(home, "hours", "COIN")["Night"]
    assert method(home, "nights", "X")["Night"].startswith("Only the night")
    assert method(home, "nights", "X")["Prices"].endswith("A split or dividend is allowed for on 1 day.")
