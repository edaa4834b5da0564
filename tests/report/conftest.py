import shutil
from datetime import date

import numpy as np
import polars as pl
import pytest
from homes import load, new_home, refresh
from playwright.sync_api import sync_playwright

from tailhouse.pipelines.cli.simulation import simulated_bars, simulated_quotes
from tailhouse.pipelines.running import Request, run_and_report
from tailhouse.report import write_report
from tailhouse.warehouse import connect
from tailhouse.warehouse.home import Home
from tailhouse.warehouse.loading import LoadOptions, load_files
from tailhouse.warehouse.market.calendars import find_calendar

SETTINGS = """
workers = 1

[studies."../x"]
symbols = ["<script>alert(1)</script>"]
frequency = "15m"
window = 10
refit = "month"
models = ["hs", "const-garch-normal"]
levels = [0.05, 0.01, 0.001]
position = 2_000_000
periods = { "$x^$" = [2023-12-20, 2024-01-10], "</script><img src=x onerror=alert(2)>" = [2024-01-08, 2024-01-19] }

[studies.events]
symbols = ["SIMULATED_TICKS"]
frequency = "event"
window = 3
refit = "never"
models = ["acd11-exp-fhs"]
"""
DESK = """
[portfolios.ZBOOK]
positions = { CALM = 1_000_000, WILD = 200_000, HALTED = -400_000 }
limit = 1_000

[studies.daily]
frequency = "1d"
window = 300
min_window = 200
refit = "month"
models = ["hs"]
position = 1_000_000

[studies.book]
portfolios = ["ZBOOK"]
frequency = "1d"
window = 300
models = ["hs", "riskmetrics"]
"""


@pytest.fixture(scope="session")
def desk(tmp_path_factory):
    """Daily closes and a book. WILD has lately grown wild, HALTED stops early, and NEW is too young for its window."""
    home = new_home(tmp_path_factory.mktemp("desk"), DESK)
    days = find_calendar("XNYS", None).sessions(date(2020, 1, 1), date(2023, 12, 29))["session"]
    random, late = np.random.default_rng(3), np.arange(len(days)) >= len(days) - 120
    for symbol, scale, kept in [("CALM", 1, None), ("WILD", 1 + 4 * late, None), ("HALTED", 1, -15), ("NEW", 1, 30)]:
        closes = 100 * np.exp((scale * random.normal(0, 0.01, len(days))).cumsum())
        rows = pl.DataFrame({"date": days, "close": closes})[:kept]
        load(home, rows.with_columns(adj_close="close") if symbol == "CALM" else rows, symbol, f"{symbol}.csv")
    write_report(refresh(home))
    return home


@pytest.fixture
def desk_copy(desk, tmp_path):
    return Home(shutil.copytree(desk.root, tmp_path.resolve() / "desk"))


@pytest.fixture(scope="session")
def home(tmp_path_factory):
    """Bars under hostile names, with a missing session, and simulated quotes. Tests that change it use ``copy``."""
    home = Home(tmp_path_factory.mktemp("report").resolve())
    home.settings_file.write_text(SETTINGS)
    bars = simulated_bars(date(2023, 12, 1), date(2024, 1, 30), minutes=15)
    data = {
        "<script>alert(1)</script>": bars.filter(bars["time"].dt.date() != date(2023, 12, 6)),
        "SIMULATED_TICKS": simulated_quotes(date(2024, 3, 4), date(2024, 3, 13), a_day=600),
    }
    for symbol, rows in data.items():
        rows.write_csv(file := home.root / "data.csv")
        load_files(home, [file], LoadOptions(symbol=symbol, calendar="XNYS"))
    run_and_report(home, Request())
    write_report(home)
    return home


@pytest.fixture
def copy(home, tmp_path):
    return Home(shutil.copytree(home.root, tmp_path.resolve() / "home"))


@pytest.fixture
def warehouse(home):
    with connect(home) as connection:
        yield connection


@pytest.fixture(scope="module")
def browser(home):
    """Opened after ``home`` is built and closed with its module, as Playwright's event loop would hinder Dagster's."""
    if not (chromium := shutil.which("chromium")):
        pytest.skip("chromium is not on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def tab(browser):
    """A tab far from the exchange's zone. Any console message, error, dialog or request for more fails the test."""
    tab, troubles = browser.new_page(timezone_id="Asia/Tokyo"), []
    for event in ("console", "pageerror", "dialog"):
        tab.on(event, lambda what: troubles.append(str(what)))
    tab.on("request", lambda request: request.is_navigation_request() or troubles.append(request.url))
    yield tab
    tab.close()
    assert troubles == []


@pytest.fixture
def visit(tab):
    """Opens a home's index in the tab and, given a name, follows its link."""

    def go(home, name=None):
        tab.goto((home.reports_folder / "index.html").as_uri())
        if name:
            tab.get_by_role("link", name=name).click()
            tab.wait_for_selector("#parameters")

    return go
