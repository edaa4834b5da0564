from datetime import date

import pytest

from tailhouse.pipelines.cli.simulation import simulated_bars
from tailhouse.report import write_report
from tailhouse.report.pages import page_queries
from tailhouse.warehouse.home import Home
from tailhouse.warehouse.loading import LoadOptions, load_files
from tailhouse.warehouse.storage.store import Store

pytestmark = pytest.mark.xdist_group("report")
HOSTILE = "<script>alert(1)</script>"


def pages(home):
    return {file.name: file.stat().st_ino for file in home.reports_folder.glob("*--*.html")}


def load(home, symbol, first, last):
    simulated_bars(first, last, minutes=15).write_csv(file := home.root / "more.csv")
    load_files(home, [file], LoadOptions(symbol=symbol, calendar="XNYS"))


def test_newer_data_mark_the_forecast_out_of_date_and_rewrite_only_their_page(copy):
    before = pages(copy)
    assert "Out of date" not in write_report(copy).read_text()
    assert pages(copy) == before
    load(copy, HOSTILE, date(2024, 1, 31), date(2024, 1, 31))
    index = write_report(copy).read_text()
    assert "Out of date" in index
    assert "Data end 2024-01-31 16:00 EST" in index
    assert [name.startswith("events") for name, inode in pages(copy).items() if inode == before[name]] == [True]


def test_a_removed_studys_page_goes_and_the_users_files_stay(copy):
    (page,) = copy.reports_folder.glob("events-*")
    own = {"notes.html": "mine", "a-0123456789--b-0123456789.html": "mine", "saved.html": page.read_text()}
    for name, text in own.items():
        (copy.reports_folder / name).write_text(text)
    copy.settings_file.write_text(copy.settings_file.read_text().replace("[studies.events]", "[studies.other]"))
    index = write_report(copy).read_text()
    assert not page.exists()
    assert page.name not in index
    assert {name: (copy.reports_folder / name).read_text() for name in own} == own


def test_failed_runs_and_files_set_aside_are_warned_of(copy):
    Store(copy).record_failure("SIMULATED_TICKS", "fits", "The disk is <full>.")
    folder = copy.inbox / "_set_aside"
    folder.mkdir()
    (folder / "bad.csv").write_text("")
    (folder / "bad.csv.reason.txt").write_text("It is empty.")
    index = write_report(copy).read_text()
    assert "bad.csv: It is empty." in index
    assert "Failed run: fits" in index
    assert "The disk is &lt;full&gt;." in index
    assert "The disk is &lt;full&gt;." in next(copy.reports_folder.glob("events-*")).read_text()


def test_a_symbol_too_large_to_copy_gets_the_same_page(copy, monkeypatch):
    def numbers():
        return {name: (copy.reports_folder / name).read_text().partition("<main>")[2] for name in pages(copy)}

    before = numbers()
    for name in before:
        (copy.reports_folder / name).unlink()
    monkeypatch.setattr(page_queries, "BATCH_ROWS", 10)
    write_report(copy)
    assert numbers() == before


def test_a_home_without_forecasts_says_what_to_do(tmp_path):
    home = Home(tmp_path.resolve())
    load(home, "NEW", date(2024, 7, 1), date(2024, 7, 2))
    index = write_report(home)
    assert list(home.reports_folder.iterdir()) == [index] == [home.reports_folder / "index.html"]
    for words in ("No forecasts yet", "tailhouse run", "Not run yet", "2024-07-02 16:00 EDT"):
        assert words in index.read_text()
