from datetime import date

import numpy as np
import polars as pl
import pytest
from homes import load, new_home, refresh, stored

from tailhouse.report import write_report
from tailhouse.report.outlooks import read_outlooks
from tailhouse.report.pages import breach_table, page_queries, study_page
from tailhouse.report.subjects import read_subjects, read_symbols
from tailhouse.warehouse import connect
from tailhouse.warehouse.settings.document import read_settings

pytestmark = pytest.mark.xdist_group("report")
CELLS = "rows => rows.map(row => [...row.cells].map(cell => cell.textContent))"


def listed(tab, side):
    return tab.locator(f"#breaches [data-side={side}] tbody tr").evaluate_all(CELLS)


def test_the_headline_has_the_last_250_days_breaches_and_their_zone(tab, visit, desk):
    visit(desk, "WILD")
    hits = stored(desk, "forecasts").filter(symbol="WILD", level=0.01, side="long").sort("session")["hit"]
    assert hits.tail(250).sum() >= 10
    assert tab.locator("#next .subject b").all_inner_texts() == ["99%", "95%"]
    shown = tab.locator("#next tbody .recent").first.inner_text()
    assert shown == f"{hits.tail(250).sum()} breaches red zone\n2.5 expected"
    assert tab.locator("#breaches [data-side=long] .chosen").count() == hits.tail(250).sum()
    assert tab.locator("#measures tbody td").first.inner_text().startswith(f"{hits.mean() / 0.01:.2f}\n")
    assert "Unsafe" in tab.locator("#next tbody .grade").first.inner_text()


@pytest.mark.parametrize(("side", "sign"), [("long", -1), ("short", 1)])
def test_the_table_has_every_breach_the_latest_first(tab, visit, desk, side, sign):
    visit(desk, "WILD")
    true = (
        stored(desk, "forecasts").filter("hit", symbol="WILD", level=0.01, side=side).sort("session", descending=True)
    )
    assert true.height > breach_table.FEWEST_UNFOLDED
    rows = listed(tab, side)
    assert [row[0] for row in rows] == true["session"].cast(str).to_list()
    for column, values in enumerate([sign * true["ret"], true["value_at_risk"], true["expected_shortfall"]], 1):
        assert [float(row[column].rstrip("%")) / 100 for row in rows] == pytest.approx(values.to_list(), rel=0.005)


def test_breaches_beyond_the_tables_length_are_counted(tab, visit, desk_copy, monkeypatch):
    for page in desk_copy.reports_folder.iterdir():
        page.unlink()
    monkeypatch.setattr(breach_table, "MOST_UNFOLDED", 2)
    monkeypatch.setattr(breach_table, "MOST_LISTED", 5)
    write_report(desk_copy)
    visit(desk_copy, "WILD")
    hits = stored(desk_copy, "forecasts").filter("hit", symbol="WILD", level=0.01, side="long").height
    assert len(listed(tab, "long")) == 5
    assert f"The {hits - 5} before these" in tab.text_content("#breaches [data-side=long]")


def test_a_weekly_page_counts_the_last_250_weeks(tmp_path):
    home = new_home(tmp_path, '[studies.s]\nfrequency = "1w"\nwindow = 100\nmodels = ["hs"]\n')
    weeks = pl.date_range(date(2010, 1, 8), date(2019, 12, 27), "1w", eager=True)
    closes = np.exp(np.random.default_rng(0).normal(0, 0.02, len(weeks)).cumsum())
    load(home, pl.DataFrame({"date": weeks, "close": closes}), calendar=None)
    assert "expected, in 250 weeks" in write_report(refresh(home)).read_text("utf-8")
    page = next(home.reports_folder.glob("s-*")).read_text("utf-8")
    assert "closes of weekly bars" in page and "250 days" not in page


def test_a_books_breaches_are_in_money_with_the_positions_that_lost_most(tab, visit, desk):
    visit(desk, "ZBOOK")
    own = {"model": tab.inner_text("#choice .model"), "level": 0.01}
    last = stored(desk, "portfolio_forecasts").filter("hit", **own).sort("session").row(-1, named=True)
    cause = stored(desk, "breach_causes").filter(session=last["session"], rank=1, **own).row(0, named=True)
    day, loss, var, *_, causes = listed(tab, "long")[0]
    assert [day, loss, var] == [str(last["session"]), f"{-last['pnl']:,.0f}", f"{last['value_at_risk']:,.0f}"]
    assert causes.split(";")[0].split() == [cause["symbol"], f"{cause['pnl']:,.0f}"]


@pytest.mark.parametrize("model", ["hs", "riskmetrics"])
def test_a_page_shows_whichever_model_the_table_recommends(tab, desk, tmp_path, model):
    with connect(desk) as warehouse:
        warehouse.execute(f"""
            CREATE TEMP TABLE recommendations AS
            SELECT * REPLACE ('{model}' AS model, 'We say so.' AS choice) FROM warehouse.recommendations
        """)
        page_queries.prepare(warehouse, desk)
        book = read_subjects(warehouse, read_symbols(warehouse, read_settings(desk)), "fit_counts")[0]
        text = study_page.study_page(
            page_queries.PageQueries(warehouse, book), read_outlooks(warehouse, [book])[book.key], [], ""
        )
    (file := tmp_path / "page.html").write_text(text, "utf-8")
    tab.goto(file.as_uri())
    var = stored(desk, "next_portfolio_forecasts").filter(model=model, level=0.01)["value_at_risk"].item()
    assert tab.inner_text("#choice") == f"The recommended model is {model}. We say so."
    assert tab.locator("#next .loss small").first.inner_text() == f"{var:,.0f}"
    assert tab.inner_text("#leaderboard .chosen .tight") == f"{model}\nrecommended"
    for section in ("contributions", "breaches", "returns"):
        assert model in tab.inner_text(f"#{section} h2 span").split(", ")
