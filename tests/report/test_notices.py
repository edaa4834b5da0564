import pytest
from homes import edit_settings

from tailhouse.report import write_report
from tailhouse.report.alerts import failed_fits, findings
from tailhouse.report.outlooks import read_outlooks
from tailhouse.report.subjects import read_subjects, read_symbols
from tailhouse.warehouse.settings.document import read_settings
from tailhouse.warehouse.storage.store import Store

pytestmark = pytest.mark.xdist_group("report")


@pytest.mark.parametrize(
    ("fixture", "expected"),
    [
        ("desk", {"over_limit", "unsafe_model", "red_traffic_light", "e_backtest_alarm", "stale_data"}),
        ("home", {"data_quality"}),
    ],
)
def test_the_index_counts_what_the_alerts_find(tab, visit, request, fixture, expected):
    home = request.getfixturevalue(fixture)
    found = {alert.name: len(texts) for alert, texts in findings(Store(home), read_settings(home)).items() if texts}
    assert expected <= set(found)
    visit(home)
    counts = "all => all.map(own => [own.dataset.check, own.querySelectorAll('tr').length])"
    assert dict(tab.locator("[data-check]:not(.info)").evaluate_all(counts)) == found
    assert tab.inner_text(".tiles a b") == str(sum(found.values()))


def test_data_within_the_allowed_sessions_are_not_stale(desk_copy):
    edit_settings(desk_copy, "[studies.daily]", "[alerts]\nstale_sessions = 1000\n[studies.daily]")
    assert "stale_data" not in write_report(desk_copy).read_text("utf-8")


@pytest.mark.parametrize(
    ("model", "failed_on", "severity"),
    [("acd11-exp-fhs", "2024-02-28", "warning"), ("acd11-exp-fhs", "2024-01-02", "info"), ("m", "2024-02-28", "info")],
)
def test_a_failed_fit_is_a_warning_if_it_is_recent_and_of_the_recommended_model(
    home, warehouse, model, failed_on, severity
):
    warehouse.execute(f"""
        CREATE TEMP TABLE fits AS
        SELECT 'SIMULATED_TICKS' AS symbol, 'events' AS study, '{model}' AS model, 0 AS observation, 99 AS n, * FROM (
            VALUES (DATE '2024-03-01', 'converged', NULL), (DATE '{failed_on}', 'constant', 'event-hs')
        ) AS t(session, status, fallback)
    """)
    (notice,) = failed_fits(warehouse, read_settings(home))
    assert notice.severity == severity
    assert notice.texts == [
        f"{model}: 1 fit had the status constant, the last for {failed_on}. The fallback was event-hs."
    ]


def test_a_forecast_from_a_failed_fit_says_so(home, warehouse):
    warehouse.execute("""
        CREATE TEMP TABLE next_forecasts AS
        SELECT * REPLACE (if(side = 'long', 'constant', 'converged') AS status) FROM warehouse.next_forecasts
    """)
    subjects = read_subjects(warehouse, read_symbols(warehouse, read_settings(home)), "recommendations")
    outlooks = read_outlooks(warehouse, subjects)[subjects[0].key]
    marked = {
        o.side for o in outlooks if "Failed fit: the fit behind this forecast has the status constant." in o.cautions
    }
    assert marked == {"long"}
