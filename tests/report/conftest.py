import shutil
from datetime import date

import pytest
from playwright.sync_api import sync_playwright

from tailhouse.pipelines.cli.simulation import simulated_bars, simulated_quotes
from tailhouse.pipelines.running import Request, run_and_report
from tailhouse.report import write_report
from tailhouse.warehouse import connect
from tailhouse.warehouse.home import Home
from tailhouse.warehouse.loading import LoadOptions, load_files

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
def browser():
    """Closed with its module, as Playwright's event loop would get in the way of Dagster's."""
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
