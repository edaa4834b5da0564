import re
from zoneinfo import ZoneInfo

import pytest
from scipy.stats import binom

from tailhouse.report.rendering import script

pytestmark = pytest.mark.xdist_group("report")
HOSTILE = "<script>alert(1)</script>"


def choose(tab, **choices):
    for name, value in choices.items():
        tab.select_option(f"[name={name}]", value=str(value))


def test_hostile_names_stay_text(tab, visit, home):
    visit(home, HOSTILE)
    assert HOSTILE in tab.inner_text("h1")
    assert "../x" in tab.inner_text("h1")
    for period in ("$x^$", "</script><img src=x onerror=alert(2)>"):
        choose(tab, period=period)
        assert tab.locator("#returns h3").first.inner_text() == f"Period: {period}"
    assert (tab.locator("script").count(), tab.locator("img").count()) == (2, 0)


def test_every_choice_draws_the_warehouses_breaches_and_tests(tab, visit, home, warehouse):
    visit(home, HOSTILE)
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


def test_a_level_too_rare_to_test_is_not_called_a_pass(tab, visit, home):
    visit(home, HOSTILE)
    rare = tab.locator(".outlooks tbody", has_text="99.9%").inner_text()
    assert "expected" in rare
    assert "Sound" not in rare and "Usable" not in rare


def test_a_breach_tells_its_time_on_the_exchanges_clock(tab, visit, home, warehouse):
    visit(home, HOSTILE)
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


def test_an_event_study_has_waits_and_seasonal_durations(tab, visit, home, warehouse):
    visit(home, "SIMULATED_TICKS")
    choose(tab, level=0.05)
    long_waits = "SELECT count(*) FROM event_forecasts WHERE level = 0.05 AND side = 'long' AND seconds > time_at_risk"
    markers = tab.locator("#waits [data-layer=breaches]").first.get_attribute("d")
    assert markers.count("M") == warehouse.sql(long_waits).fetchall()[0][0]
    assert tab.locator("#seasonality svg[role=img]", has_text="Mean wait, seconds").count() == 2
    assert tab.locator("#tails svg[role=img]").count() == 2
    assert not re.search("NaN|undefined|Infinity|null", tab.inner_html("#sections"))


def test_the_range_allowed_by_chance_is_the_binomial_one(tab):
    tab.add_script_tag(content=script("hit_rates.js"))
    for n, level in [(1, 0.01), (250, 0.01), (2268, 0.05), (1_000_000, 0.05)]:
        assert tab.evaluate(f"binomialRange({n}, {level})") == binom.ppf([0.025, 0.975], n, level).tolist()


def test_the_grid_has_every_test_that_the_warehouse_has(tab, visit, home, warehouse):
    visit(home, HOSTILE)
    shown = tab.locator("#tests [data-test]").evaluate_all("rows => rows.map(row => row.dataset.test)")
    assert set(shown) == set(warehouse.sql("SELECT test FROM backtests").pl()["test"])


def test_parameters_are_folded_away_and_explained_and_stay_open_once_opened(tab, visit, home):
    visit(home, HOSTILE)
    choose(tab, model="const-garch-normal")
    assert tab.locator("#parameters figure:visible").count() == 0
    tab.click("#parameters summary")
    choose(tab, level=0.05)
    assert tab.locator("#parameters figure:visible h3").all_inner_texts() == ["alpha", "beta", "mu", "omega"]
    assert tab.locator("#parameters figcaption").count() == 4
