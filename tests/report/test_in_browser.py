import re
from dataclasses import replace
from zoneinfo import ZoneInfo

import pytest
from scipy.stats import binom

from tailhouse.report.index import index_page
from tailhouse.report.notices import Notice
from tailhouse.report.outlooks import read_outlooks
from tailhouse.report.page_queries import prepare
from tailhouse.report.subjects import read_subjects, read_symbols
from tailhouse.warehouse.settings.document import read_settings

pytestmark = pytest.mark.xdist_group("report")
HOSTILE = "<script>alert(1)</script>"


def open_page(tab, home, symbol):
    tab.goto((home.reports_folder / "index.html").as_uri())
    tab.get_by_role("link", name=symbol).click()
    tab.wait_for_selector("#parameters")


def choose(tab, **choices):
    for name, value in choices.items():
        tab.select_option(f"[name={name}]", value=str(value))


def test_the_index_gives_each_sides_next_forecast_from_the_best_passing_model(tab, home, warehouse):
    tab.goto((home.reports_folder / "index.html").as_uri())
    bars, ticks = (tab.locator(".outlooks tbody", has_text=name) for name in (HOSTILE, "SIMULATED_TICKS"))
    best = """
        SELECT model, verdict, value_at_risk, expected_shortfall, value_at_risk_money
        FROM leaderboard JOIN next_forecasts USING (study, symbol, model, level, side)
        WHERE study = '../x' AND period = 'all' AND level = 0.01
        QUALIFY row_number() OVER (PARTITION BY side ORDER BY verdict != 'passes', rank) = 1 ORDER BY side
    """
    for row, expected in zip(bars.locator("tr").all(), warehouse.sql(best).fetchall(), strict=True):
        model, verdict, var, es, money = expected
        shown = [float(text.removesuffix("%")) / 100 for text in row.locator(".loss b").all_inner_texts()]
        assert shown == pytest.approx([var, es], rel=0.005)
        assert row.locator(".loss small").first.inner_text() == f"{money:,.0f}"
        assert row.locator(".model").inner_text() == model
        assert ("✓ Passes" in row.inner_text()) == (verdict == "passes")
    assert "to 2024-01-31 09:45 EST" in bars.inner_text()
    assert (bars.locator(".simulated").count(), ticks.locator(".simulated").count()) == (0, 1)
    assert "2023-12-06" in tab.inner_text("#warnings")


def test_hostile_names_stay_text(tab, home):
    open_page(tab, home, HOSTILE)
    assert HOSTILE in tab.inner_text("h1")
    assert "../x" in tab.inner_text("h1")
    for period in ("$x^$", "</script><img src=x onerror=alert(2)>"):
        choose(tab, period=period)
        assert tab.locator("#returns h3").first.inner_text() == f"Period: {period}"
    assert (tab.locator("script").count(), tab.locator("img").count()) == (2, 0)


def test_every_choice_draws_the_warehouses_breaches_and_tests(tab, home, warehouse):
    open_page(tab, home, HOSTILE)
    tested = """
        SELECT model, level, side, period, n, hits, p_value FROM backtests
        WHERE study = '../x' AND test = 'binomial'
            AND (period = 'all' OR (level = 0.05 AND side = 'long' AND model = 'hs'))
    """
    cases = warehouse.sql(tested).fetchall()
    assert len(cases) == 16
    seen = """([model, level, side, period]) => {
        const form = document.getElementById("choices");
        for (const [name, value] of Object.entries({ model, level, side, period })) form.elements[name].value = value;
        form.elements.model.dispatchEvent(new Event("change", { bubbles: true }));
        const chart = document.querySelector("#returns figure");
        const column = document.querySelector("#tests th.chosen").cellIndex;
        return [chart.querySelector("[data-layer=breaches]")?.getAttribute("d") ?? "",
            chart.querySelector("b").textContent,
            document.querySelector("[data-test=binomial]").cells[column].textContent,
            document.getElementById("sections").innerHTML];
    }"""
    for *choice, n, hits, p_value in cases:
        markers, caption, cell, everything = tab.evaluate(seen, choice)
        assert markers.count("M") == hits
        assert re.findall(r"\d+", caption) == [str(hits), str(n)]
        assert float(cell.lstrip("✕▲< ")) == pytest.approx(p_value, abs=0.001)
        assert not re.search("NaN|undefined|Infinity|null", everything)


def test_a_level_too_rare_to_test_is_not_called_a_pass(tab, home):
    open_page(tab, home, HOSTILE)
    rare = tab.locator(".outlooks tbody", has_text="99.9%").inner_text()
    assert "expected" in rare
    assert "Passes" not in rare


def test_a_breach_tells_its_time_on_the_exchanges_clock(tab, home, warehouse):
    open_page(tab, home, HOSTILE)
    choose(tab, model="hs", level=0.01, side="long")
    worst = "SELECT target_ts FROM forecasts WHERE hit AND model = 'hs' AND level = 0.01 AND side = 'long' ORDER BY ret"
    moment = warehouse.sql(worst).pl()["target_ts"][0].astimezone(ZoneInfo("America/New_York"))
    markers = tab.locator("#returns [data-layer=breaches]").first
    markers.scroll_into_view_if_needed()
    lowest = max(re.findall(r"M([\d.]+),([\d.]+)", markers.get_attribute("d")), key=lambda point: float(point[1]))
    on_screen = "(path, at) => new DOMPoint(...at).matrixTransform(path.getScreenCTM()).toJSON()"
    point = markers.evaluate(on_screen, lowest)
    tab.mouse.move(point["x"], point["y"])
    assert tab.locator(".tip:visible").inner_text().startswith(f"{moment:%Y-%m-%d %H:%M}")


def test_an_event_study_has_waits_and_seasonal_durations(tab, home, warehouse):
    open_page(tab, home, "SIMULATED_TICKS")
    choose(tab, level=0.05)
    long_waits = "SELECT count(*) FROM event_forecasts WHERE level = 0.05 AND side = 'long' AND seconds > time_at_risk"
    markers = tab.locator("#waits [data-layer=breaches]").first.get_attribute("d")
    assert markers.count("M") == warehouse.sql(long_waits).fetchall()[0][0]
    assert tab.locator("#seasonality svg[role=img]", has_text="Mean wait, seconds").count() == 2
    assert tab.locator("#tails svg[role=img]").count() == 2
    assert not re.search("NaN|undefined|Infinity|null", tab.inner_html("#sections"))


def test_the_range_allowed_by_chance_is_the_binomial_one(tab, home):
    open_page(tab, home, HOSTILE)
    for n, level in [(1, 0.01), (250, 0.01), (2268, 0.05), (1_000_000, 0.05)]:
        assert tab.evaluate(f"binomialRange({n}, {level})") == binom.ppf([0.025, 0.975], n, level).tolist()


def test_the_grid_has_every_test_that_the_warehouse_has(tab, home, warehouse):
    open_page(tab, home, HOSTILE)
    shown = tab.locator("#tests [data-test]").evaluate_all("rows => rows.map(row => row.dataset.test)")
    assert set(shown) == set(warehouse.sql("SELECT test FROM backtests").pl()["test"])


def test_an_index_of_500_symbols_is_small_and_can_be_narrowed(tab, home, warehouse):
    prepare(warehouse, home)
    real = read_subjects(warehouse, read_symbols(warehouse, read_settings(home)))[0]
    passing = [
        replace(outlook, advice=replace(outlook.advice, state="trusted"), cautions=())
        for outlook in read_outlooks(warehouse, [real])[real.key]
    ]
    subjects = [replace(real, symbol=replace(real.symbol, name=f"S{i:03}")) for i in range(500)]
    notices = [Notice("warning", "S123", "Possible split", ["A jump."])]
    text = index_page([s.symbol for s in subjects], subjects, {s.key: passing for s in subjects}, notices)
    assert len(text.encode()) < 1_000_000
    tab.set_content(text)
    shown = tab.locator(".outlooks tbody:not([hidden]) .name > a:first-child")
    tab.fill("#find", "s12")
    assert shown.count() == 10
    tab.check("#doubtful")
    assert shown.all_inner_texts() == ["S123"]
