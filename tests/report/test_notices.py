import pytest

from tailhouse.report.notices import read_notices
from tailhouse.report.outlooks import read_outlooks
from tailhouse.report.page_queries import prepare
from tailhouse.report.subjects import read_subjects, read_symbols
from tailhouse.warehouse.settings.document import read_settings
from tailhouse.warehouse.storage.store import Store

pytestmark = pytest.mark.xdist_group("report")


@pytest.mark.parametrize(("failed_on", "severity"), [("2024-02-28", "warning"), ("2024-01-02", "info")])
def test_a_failed_fit_is_a_warning_while_it_is_recent(home, warehouse, failed_on, severity):
    warehouse.execute(f"""
        CREATE TEMP TABLE fits AS SELECT 'SIMULATED_TICKS' AS symbol, 'events' AS study, 'm' AS model, * FROM (
            VALUES (DATE '2024-03-01', 'converged', NULL), (DATE '{failed_on}', 'constant', 'event-hs')
        ) AS t(session, status, fallback)
    """)
    prepare(warehouse, home)
    notices = read_notices(warehouse, Store(home), read_symbols(warehouse, read_settings(home)))
    (notice,) = (notice for notice in notices if notice.study)
    assert notice.severity == severity
    assert notice.texts == [f"m: 1 of 2 fits failed, last on {failed_on} (constant, replaced by event-hs)."]


def test_a_forecast_from_a_failed_fit_says_so(home, warehouse):
    warehouse.execute("""
        CREATE TEMP TABLE next_forecasts AS
        SELECT * REPLACE (if(side = 'long', 'constant', 'converged') AS status) FROM warehouse.next_forecasts
    """)
    prepare(warehouse, home)
    subjects = read_subjects(warehouse, read_symbols(warehouse, read_settings(home)))
    outlooks = read_outlooks(warehouse, subjects)[subjects[0].key]
    assert {
        o.side for o in outlooks if "Failed fit: the fit behind this forecast has the status constant." in o.cautions
    } == {"long"}
