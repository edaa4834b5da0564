from dataclasses import replace

import pytest
from homes import stored

from tailhouse.report.index import IndexEntry, index_page
from tailhouse.report.notices import Notice
from tailhouse.report.outlooks import read_outlooks
from tailhouse.report.subjects import read_subjects, read_symbols
from tailhouse.warehouse import connect
from tailhouse.warehouse.settings.document import read_settings

pytestmark = pytest.mark.xdist_group("report")
HOSTILE = "<script>alert(1)</script>"
NAMES = ".outlooks tbody:not([hidden]) .subject b"


def test_it_gives_each_sides_next_forecast_from_the_recommended_model(tab, visit, home, warehouse):
    visit(home)
    bars, ticks = (tab.locator(".outlooks tbody", has_text=name) for name in (HOSTILE, "SIMULATED_TICKS"))
    recommended = """
        SELECT model, grade, reason, value_at_risk, expected_shortfall, value_at_risk_money
        FROM recommendations JOIN next_forecasts USING (study, symbol, model, level, side)
        WHERE study = '../x' AND level = 0.01 ORDER BY side
    """
    for row, expected in zip(bars.locator("tr:has(.loss)").all(), warehouse.sql(recommended).fetchall(), strict=True):
        model, grade, reason, var, es, money = expected
        shown = [float(text.removesuffix("%")) / 100 for text in row.locator(".loss b").all_inner_texts()]
        assert shown == pytest.approx([var, es], rel=0.005)
        assert row.locator(".loss small").first.inner_text() == f"{money:,.0f}"
        assert bars.locator(".model").inner_text() == model
        assert grade.capitalize() in row.locator(".grade").inner_text()
        assert row.locator(".why").inner_text() == reason
    assert "to 2024-01-31 09:45 EST" in bars.inner_text()
    assert (bars.locator(".simulated").count(), ticks.locator(".simulated").count()) == (0, 1)
    assert "2023-12-06" in tab.text_content("#warnings")


def test_portfolios_come_first_and_the_tiles_count_every_grade(tab, visit, desk):
    visit(desk)
    assert tab.locator(NAMES).all_inner_texts() == ["ZBOOK", "CALM", "HALTED", "WILD"]
    tiles = {grade: int(count) for count, grade in map(str.split, tab.locator(".tiles > div").all_inner_texts())}
    assert tiles == dict(stored(desk, "recommendations")["grade"].value_counts().rows())


def test_a_stale_input_is_marked_beside_the_numbers_that_it_affects(tab, visit, desk):
    visit(desk)
    calm, halted, book = (tab.locator(f"tbody[data-name^={name}]") for name in ("CALM", "HALTED", "ZBOOK"))
    assert [rows.locator(".loss .mark").count() for rows in (calm, halted, book)] == [0, 4, 2]
    assert "suspended" in halted.locator(".cautions").inner_text()
    assert all(words in book.locator(".cautions").inner_text() for words in ("stale price", "proxy"))


@pytest.fixture
def sound(desk):
    """CALM's entry, with nothing against it."""
    with connect(desk) as warehouse:
        symbols = [symbol for symbol in read_symbols(warehouse, read_settings(desk)) if symbol.name == "CALM"]
        (subject,) = read_subjects(warehouse, symbols, "recommendations")
        outlooks = read_outlooks(warehouse, [subject])[subject.key]
    return IndexEntry(subject, [graded(outlook, "sound") for outlook in outlooks], [])


def named(entry, name):
    return replace(entry, subject=replace(entry.subject, symbol=replace(entry.subject.symbol, name=name)))


def graded(outlook, grade):
    return replace(outlook, recommendation=outlook.recommendation | {"grade": grade})


def test_an_unsafe_level_that_is_not_shown_is_named(sound):
    entry = replace(sound, outlooks=[graded(sound.outlooks[0], "unsafe"), *sound.outlooks[1:]])
    assert (sound.is_clear(), entry.is_clear(), entry.cautions) == (True, False, ["The model is unsafe at 95% long."])


@pytest.mark.parametrize(("stale", "clear"), [("A", 1), ("AB", 2)])
def test_stale_data_need_attention_unless_all_data_are_stale(sound, stale, clear):
    notices = [Notice("stale_data", "warning", name, "Stale data", ["They end."]) for name in stale]
    entries = [replace(named(sound, name), warnings=[n for n in notices if n.symbol == name]) for name in "AB"]
    assert index_page([], entries, [], notices).count(" data-clear>") == clear


def test_500_symbols_make_a_small_index_that_can_be_searched_and_sorted(tab, sound):
    def entry(number):
        subject = named(sound, f"S{number}").subject
        outlooks = [
            replace(outlook, forecast=outlook.forecast | {"value_at_risk": (1 + number * 7 % 500) / 100})
            for outlook in sound.outlooks
        ]
        changed = {0: [replace(o, forecast=None) for o in outlooks], 77: [graded(o, "unsafe") for o in outlooks]}
        return IndexEntry(subject, changed.get(number, outlooks), [split] * (number == 123))

    def names_by(key):
        tab.click(f"[data-sort={key}] button")
        return tab.locator(NAMES).all_inner_texts()

    split = Notice("data_quality", "warning", "S123", "Possible split", ["A jump."])
    entries = [entry(number) for number in range(500)]
    text = index_page([own.subject.symbol for own in entries], entries, [], [split])
    assert len(text.encode()) < 1_000_000
    tab.set_content(text)
    rising = [f"S{number}" for number in sorted(range(1, 500), key=lambda number: number * 7 % 500)]
    assert names_by("var") == [*reversed(rising), "S0"]
    assert names_by("var") == [*rising, "S0"]
    assert names_by("grade")[0] == "S77"
    assert names_by("name") == [f"S{number}" for number in range(500)]
    tab.fill("#find", "daily s12")
    assert tab.inner_text("#found") == "Showing 11 of 500."
    tab.check("#doubtful")
    assert tab.locator(NAMES).all_inner_texts() == ["S123"]
