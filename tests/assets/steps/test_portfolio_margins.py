import pytest
from book_homes import VALUES, book_home, prices
from homes import load, refresh, stored
from polars.testing import assert_frame_equal

from tailhouse.assets.graph import graph
from tailhouse.risk.portfolio import margins
from tailhouse.warehouse.engine.building import Engine, Order
from tailhouse.warehouse.engine.workers import Workers
from tailhouse.warehouse.settings.document import read_settings
from tailhouse.warehouse.storage.store import Store

DAILY = 'frequency = "1d"\nwindow = 120\n'
BOOK = f'[studies.book]\nportfolios = ["BOOK"]\n{DAILY}models = ["dcc-const-gjr-t-fhs"]\n'
OWN = f'[studies.own]\nsymbols = ["A", "B"]\n{DAILY}models = ["const-gjr-t-evt"]\n'
MONTHS = 9


@pytest.fixture
def estimated(monkeypatch):
    """The status of each margin that is estimated."""
    statuses = []

    class Counted(margins.Estimator):
        def fit(self, sample):
            statuses.append((estimate := super().fit(sample)).status)
            return estimate

    monkeypatch.setattr(margins, "Estimator", Counted)
    return statuses


def assert_same_books(home, other):
    for table in ("portfolio_forecasts", "risk_contributions"):
        assert_frame_equal(stored(home, table), stored(other, table), check_exact=True)


def test_stored_fits_are_reused_and_change_no_bit(tmp_path, estimated):
    alone = refresh(book_home(tmp_path / "a", VALUES + BOOK))
    assert len(estimated) == 2 * MONTHS
    estimated.clear()
    assert_same_books(refresh(book_home(tmp_path / "b", VALUES + BOOK + OWN)), alone)
    # A fit on a bound may have a coordinate that its parameters do not show.
    assert len(estimated) < MONTHS / 2


def test_a_converted_return_or_another_window_is_estimated_anew(tmp_path, estimated):
    given = '[instruments.B]\ncurrency = "JPY"\n[instruments.YEN]\nrate = "USD/JPY"\n' + VALUES + 'currency = "USD"\n'
    refresh(book_home(tmp_path / "a", given + BOOK + OWN, YEN=prices(4)))
    assert MONTHS <= len(estimated) < 1.5 * MONTHS
    estimated.clear()
    refresh(book_home(tmp_path / "b", VALUES + BOOK + OWN.replace("120", "121")))
    assert len(estimated) == 2 * MONTHS


def test_fits_that_are_out_of_date_are_not_reused(tmp_path):
    home, revised = refresh(book_home(tmp_path / "a", VALUES + BOOK + OWN)), prices(7)
    load(home, revised.to_csv(), "A", "revised.csv")
    with Engine(Store(home), read_settings(home), graph(), Workers(processes=1).fan_out) as engine:
        assert not any(result.error for results in engine.build(Order({"BOOK": None})) for result in results)
    assert_same_books(home, refresh(book_home(tmp_path / "b", VALUES + BOOK, A=revised)))


def test_models_and_books_share_their_margins_within_a_run(tmp_path, estimated):
    other = "[portfolios.ALSO]\npositions = { B = 1 }\n"
    study = BOOK.replace('"BOOK"', '"ALSO", "BOOK"').replace('"dcc-const-gjr-t-fhs"', '"auto", "ccc-auto"')
    both = refresh(book_home(tmp_path / "a", VALUES + other + study))
    assert estimated == ["converged"] * 2 * MONTHS
    alone = refresh(book_home(tmp_path / "b", VALUES + BOOK.replace("dcc-const-gjr-t-fhs", "ccc-auto")))
    shared = stored(both, "portfolio_forecasts").filter(portfolio="BOOK", model="ccc-auto")
    assert_frame_equal(shared, stored(alone, "portfolio_forecasts"), check_exact=True)
