"""The pages on a phone, and on paper."""

import pytest

pytestmark = pytest.mark.xdist_group("report")
PHONE = {"width": 390, "height": 844}
SCALES = "charts => charts.map(chart => chart.getBoundingClientRect().width / chart.viewBox.baseVal.width)"


@pytest.mark.parametrize("name", [None, "ZBOOK", "WILD"])
def test_a_phone_shows_the_var_on_its_first_screen_and_does_not_scroll_sideways(tab, visit, desk, name):
    tab.set_viewport_size(PHONE)
    visit(desk, name)
    assert tab.evaluate("document.documentElement.scrollWidth") == PHONE["width"]
    for cell in (".loss", ".grade"):
        box = tab.locator(f"tbody {cell}").first.bounding_box()
        assert box["x"] + box["width"] <= PHONE["width"] and box["y"] + box["height"] <= PHONE["height"]


def test_charts_are_drawn_again_for_a_phone_and_not_shrunk(tab, visit, home):
    visit(home, "SIMULATED_TICKS")
    tab.set_viewport_size(PHONE)
    tab.wait_for_selector("#returns svg[viewBox^='0 0 362 ']")
    scales = tab.locator("#sections section svg[role=img]").evaluate_all(SCALES)
    assert len(scales) > 8
    assert scales == pytest.approx([1] * len(scales), abs=0.02)
    assert tab.evaluate("document.documentElement.scrollWidth") == PHONE["width"]


def test_charts_are_drawn_for_the_paper_whatever_the_screen(tab, visit, desk):
    tab.set_viewport_size(PHONE)
    visit(desk, "ZBOOK")
    width = "document.querySelector('#returns svg[role=img]').viewBox.baseVal.width"
    tab.evaluate(f"addEventListener('beforeprint', () => {{ window.printed = {width}; }})")
    tab.pdf()
    assert (tab.evaluate("printed"), tab.evaluate(width)) == (880, 362)
