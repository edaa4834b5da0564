from datetime import date

import dagster as dg
import numpy as np
import pandas as pd
import polars as pl
import pytest
from book_homes import FROM_FILE, MADE, STUDY, VALUES, book_home, of_hs, prices
from homes import built, edit_settings, load, new_home, query, refresh, results, small_bars, stored, tailhouse
from polars.testing import assert_frame_equal

from tailhouse.pipelines.definitions import definitions
from tailhouse.pipelines.instance import open_instance
from tailhouse.report import write_report
from tailhouse.report.alerts import findings
from tailhouse.risk import roll_portfolio
from tailhouse.warehouse.errors import TailhouseError
from tailhouse.warehouse.settings.document import read_settings
from tailhouse.warehouse.storage.catalog import publish
from tailhouse.warehouse.storage.store import Store


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    crises = "stress = { spring = [2023-03-01, 2023-03-31], old = [2008-09-12, 2008-10-10] }\nlimit = 1_000\n"
    positions = "symbol,value,group\nA,700000,tech\nA,300000,bank\nB,-400000,bank\n"
    study = STUDY.replace('"hs"', '"hs", "auto", "dcc-const-gjr-t-fhs"')
    return refresh(book_home(tmp_path_factory.mktemp("desk"), FROM_FILE + crises + study, positions))


def test_a_study_gives_the_pnl_of_pandas_and_the_var_of_roll_portfolio(desk):
    closes, held = pd.DataFrame({"A": prices(1), "B": prices(2)}), {"A": 1e6, "B": -4e5}
    assert of_hs(desk)["pnl"].to_numpy() == pytest.approx((closes.pct_change() @ pd.Series(held)).to_numpy()[201:])
    for model in ("hs", "dcc-const-gjr-t-fhs"):
        rolled = roll_portfolio(np.log(closes).diff()[1:], held, model, 200)["value_at_risk"].to_numpy()
        made = stored(desk, "portfolio_forecasts").filter(model=model)["value_at_risk"].to_numpy()
        # A study's months and the function's 21 rows start together, and then part.
        assert made[:10] == pytest.approx(rolled[:10], rel=1e-5)


def test_one_long_position_has_its_instrument_s_var_and_with_its_opposite_none(tmp_path):
    own = '[studies.own]\nsymbols = ["A"]\nfrequency = "1d"\nwindow = 200\nmodels = ["hs"]\nposition = 1e6\n'
    study = STUDY.replace('"riskmetrics"', '"auto"')
    home = refresh(book_home(tmp_path, FROM_FILE + own + study, "symbol,value\nA,1000000\n"))
    both = stored(home, "next_forecasts").filter(model="hs", side="long").sort("level")
    alone, book = (both.filter(symbol=name)["value_at_risk_money"].to_numpy() for name in ("A", "BOOK"))
    assert book == pytest.approx(alone, rel=1e-4) and len(book) == 2
    (tmp_path / "book.csv").write_text("symbol,value\nA,1000000\nA,-1000000\n")
    made = stored(refresh(home), "portfolio_forecasts")
    assert made.select(pl.col("value_at_risk", "expected_shortfall", "pnl").abs().max()).row(0) == (0, 0, 0)


def test_a_book_is_judged_like_an_instrument(desk):
    board = stored(desk, "leaderboard").filter(period="all", level=0.05)
    assert board.select("symbol", "side", "n").unique().rows() == [("BOOK", "long", of_hs(desk).height)]
    assert sorted(board["rank"]) == [1, 2, 3, 4]
    assert stored(desk, "forecasts")["pit"].null_count() == 0


@pytest.mark.parametrize("table", ["risk_contributions", "group_contributions"])
def test_contributions_add_up(desk, table):
    def sums(name):
        rows = stored(desk, name).group_by("model", "level").agg(pl.sum("value_at_risk", "expected_shortfall"))
        return rows.sort("model", "level")

    assert sums(table).height == 8
    assert_frame_equal(sums(table), sums("next_portfolio_forecasts"), rel_tol=1e-9)


def test_stress_and_the_causes_of_breaches(desk):
    stress, pnl = stored(desk, "stress_results"), prices(1).pct_change() * 1e6 - prices(2).pct_change() * 4e5
    spring = 1e6 * (prices(1)["2023-03-31"] / prices(1)["2023-03-01"] - 1)
    assert stress.filter(scenario="spring", symbol="A")["pnl"].item() == pytest.approx(spring)
    assert stress.filter(scenario="old")["pnl"].to_list() == [None, None]
    assert stress.filter(scenario="worst day 1")["pnl"].sum() == pytest.approx(pnl.min())
    worst = pnl.rolling(250).apply(lambda window: window.nsmallest(7).mean()).min()
    assert stress.filter(pl.col("scenario").str.contains("ES"))["pnl"].sum() == pytest.approx(worst)
    causes = stored(desk, "breach_causes").filter(model="hs", level=0.05, rank=1)
    parts = pd.DataFrame({"A": prices(1).pct_change() * 1e6, "B": prices(2).pct_change() * -4e5})
    days = pd.DatetimeIndex(of_hs(desk).filter("hit")["session"].to_list())
    assert causes["symbol"].to_list() == parts.loc[days].idxmin(axis=1).tolist() != []


@pytest.mark.parametrize("proxies", ["", 'proxies = { LATE = "A" }\n'])
def test_a_named_proxy_may_choose_the_worst_sessions_and_peers_may_not(tmp_path, proxies):
    crashed, late = prices(1), prices(3)[15:]
    crashed.iloc[10:] *= 0.7
    book = "[portfolios.BOOK]\npositions = { A = 1000, LATE = 1e6 }\n" + proxies
    stress = stored(refresh(book_home(tmp_path, book + STUDY, A=crashed, LATE=late)), "stress_results")
    pnl = 1000 * crashed.pct_change() + 1e6 * late.pct_change().reindex(crashed.index).fillna(0)
    worst = stress.filter(scenario="worst day 1", symbol="LATE").row(0, named=True)
    expected = (crashed.index[10], 1) if proxies else (pnl.idxmin(), 0)
    assert (pd.Timestamp(worst["to_session"]), worst["proxy_share"]) == expected


def test_the_limit_is_checked(desk):
    def over():
        publish(desk)
        return next(v for alert, v in findings(Store(desk), read_settings(desk)).items() if alert.name == "over_limit")

    assert "over the limit of 1,000" in over()[0]
    edit_settings(desk, "limit = 1_000", "limit = 1_000_000")
    assert over() == []


def test_the_page_has_the_book_s_amounts(desk):
    assert "BOOK" in write_report(desk).read_text()
    page = next(desk.reports_folder.glob("book-*.html")).read_text()
    model = stored(desk, "leaderboard").filter(period="all", level=0.01, rank=1)["model"].item()
    parts = stored(desk, "risk_contributions").filter(model=model, level=0.01)["standalone_var"]
    assert all(f">{part:,.0f}<" in page for part in [*parts, parts.sum()])
    assert all(text in page for text in ("tech", "worst day 5", "The data do not cover this period"))


def test_a_partition_launched_from_the_ui_builds_its_instruments_first(tmp_path):
    home = book_home(tmp_path, VALUES + STUDY)
    with open_instance(home) as instance:
        job, assets = definitions(home).resolve_job_def("forecast"), [dg.AssetKey("portfolio_forecasts")]
        run = job.execute_in_process(instance=instance, asset_selection=assets, partition_key="2023-12|BOOK")
        assert run.success and instance.get_materialized_partitions(assets[0]) == {"2023-12|BOOK"}
    december = of_hs(home)
    assert december.equals(of_hs(refresh(home)).filter(pl.col("session").dt.month() == 12))


def test_dated_quantities_follow_a_split(tmp_path):
    split = prices(1) / np.where(prices(1).index >= "2023-12-11", 4, 1)
    positions = "date,symbol,quantity\n2023-11-15,A,100\n2024-01-10,A,800\n2024-01-10,B,-50\n"
    bars = pd.DataFrame({"close": split, "adj_close": prices(1) / 4})
    made = of_hs(refresh(book_home(tmp_path, FROM_FILE + STUDY, positions, A=bars)))
    later = prices(1).index > "2024-01-10"
    pnl = prices(1).diff() * np.where(later, 200, 100) - 50 * later * prices(2).diff()
    assert made["pnl"].to_numpy() == pytest.approx(pnl["2023-11-16":].to_numpy())


def test_later_prices_and_positions_change_no_forecast_and_rebuild_only_their_months(tmp_path):
    settings = FROM_FILE + STUDY.replace('"riskmetrics"', '"auto"')
    first, more = "date,symbol,value\n2023-01-03,A,100\n2023-01-03,B,-50\n", "2024-01-17,AA,70\n2024-01-17,B,9\n"
    closes = {"A": prices(1), "B": prices(2)["2023-06-01":], "AA": prices(3)}
    home = refresh(book_home(tmp_path / "a", settings, first, **{s: c[:"2024-01-12"] for s, c in closes.items()}))
    before = pl.concat([stored(home, name)[MADE] for name in ("portfolio_forecasts", "next_portfolio_forecasts")])
    (home.root / "book.csv").write_text(first + more)
    for symbol, series in closes.items():
        load(home, series["2024-01-12":].to_csv(), symbol, "more.csv")
    assert {span for step, _, span in built(home) if step == "portfolio_fits"} == {"2024-01", "2024-02"}
    after = stored(home, "portfolio_forecasts")[MADE].filter(pl.col("origin_ts") <= before["origin_ts"].max())
    assert_frame_equal(after, before, check_exact=True, check_row_order=False)
    clean = refresh(book_home(tmp_path / "b", settings, first + more, **closes))
    publish(home), publish(clean)
    for (name, rows), expected in zip(results(home).items(), results(clean).values(), strict=True):
        assert rows.equals(expected), name


def test_a_horizon_s_forecasts_enter_as_their_outcomes_come(tmp_path):
    settings = VALUES + STUDY.replace('"riskmetrics"', '"auto"') + "horizon = 5\n"
    home = refresh(book_home(tmp_path, settings, A=prices(1)[:"2024-01-03"], B=prices(2)[:"2024-01-03"]))
    coming = stored(home, "next_portfolio_forecasts").filter(level=0.05)
    assert coming["target_ts"].dt.date().to_list() == [date(2024, 1, 10)] * 2
    assert stored(home, "risk_contributions").filter(level=0.05)["value_at_risk"].sum() == pytest.approx(
        coming["value_at_risk"].sum()
    )
    for seed, symbol in enumerate("AB", 1):
        load(home, prices(seed)["2024-01-03":].to_csv(), symbol, "more.csv")
    pnl = 1e6 * prices(1).pct_change(5) - 4e5 * prices(2).pct_change(5)
    assert of_hs(refresh(home))["pnl"].to_numpy() == pytest.approx(pnl.to_numpy()[205:])
    later = stored(home, "portfolio_forecasts").filter(level=0.05, origin_ts=coming["origin_ts"][0])
    assert later[MADE].sort("model").equals(coming[MADE].sort("model"))


def test_a_night_is_forecast_from_the_book_s_nights_and_needs_every_open(tmp_path):
    closes = {"A": prices(1), "B": prices(2)}
    gaps = {name: prices(seed).pct_change() / 2 for seed, name in enumerate(closes, 5)}
    bars = {name: pd.DataFrame({"open": own.shift() * (1 + gaps[name]), "close": own}) for name, own in closes.items()}
    settings = VALUES + STUDY.replace('"riskmetrics"', '"auto"') + 'horizon = "overnight"\n'
    home = refresh(book_home(tmp_path / "a", settings, **bars))
    pnl = 1e6 * gaps["A"] - 4e5 * gaps["B"]
    assert of_hs(home)["pnl"].to_numpy() == pytest.approx(pnl.to_numpy()[201:])
    coming = dict(stored(home, "next_portfolio_forecasts").filter(level=0.05)["model", "value_at_risk"].rows())
    assert coming["hs"] == pytest.approx(-pnl[-200:].quantile(0.05))
    assert coming["auto"] == pytest.approx(coming["hs"], rel=0.4)
    tested = stored(home, "backtests").filter(model="auto", period="all", level=0.05, test="du_escanciano_uc")
    assert "pit" in tested["reason"].item()
    home = refresh(book_home(tmp_path / "b", settings, A=bars["A"], B=bars["B"].assign(open=closes["B"].shift())))
    assert of_hs(home).is_empty() and "most opens of B" in str(Store(home).failures())


def test_intraday_quantities_are_held_from_their_date_s_close_and_follow_a_split(tmp_path):
    study = STUDY.replace('"1d"', '"30m"').replace("200", "20")
    home = new_home(tmp_path, "[instruments.A]\nsplits = { 2024-02-06 = 2 }\n" + FROM_FILE + study)
    (tmp_path / "book.csv").write_text("date,symbol,quantity\n2024-02-01,A,100\n")
    bars = small_bars(0, date(2024, 2, 7))
    is_split = pl.first().cast(pl.String) >= "2024-02-06"
    load(home, bars.with_columns(pl.col("open", "high", "low", "close") / (1 + is_split)), "A")
    made = of_hs(refresh(home))
    assert made["session"][0] == date(2024, 2, 2)
    assert made["gross"].to_numpy() == pytest.approx(100 * bars["close"].to_numpy()[-made.height - 1 : -1])


def test_an_intraday_book_runs_to_the_close(tmp_path):
    study = STUDY.replace('"1d"', '"30m"').replace("200", "20").replace('"riskmetrics"', '"auto"')
    home = new_home(tmp_path, VALUES + study + 'horizon = "close"')
    for seed, symbol in enumerate("AB"):
        load(home, small_bars(seed, date(2024, 2, 2)), symbol)
    rest = pl.col("ret").cum_sum(reverse=True).over("symbol", "session").exp() - 1
    moves = stored(refresh(home), "returns").filter(frequency="30m").with_columns(rest)
    moves = moves.pivot("symbol", index="ts", values="ret")
    assert of_hs(home)["pnl"].to_numpy() == pytest.approx((1e6 * moves["A"] - 4e5 * moves["B"]).to_numpy()[20 * 13 :])


def test_an_intraday_book_leaves_out_the_nights(tmp_path):
    study = STUDY.replace('"1d"', '"30m"').replace("200", "20").replace('"hs"', '"hs", "auto", "ccc-const-garch-t"')
    home = new_home(tmp_path, VALUES + study)
    for seed, symbol in enumerate("AB"):
        load(home, small_bars(seed, date(2024, 2, 9)), symbol)
    moves = stored(refresh(home), "returns").filter(frequency="30m").pivot("symbol", index="ts", values="ret")
    pnl = 1e6 * np.expm1(moves["A"]) - 4e5 * np.expm1(moves["B"])
    assert of_hs(home)["pnl"].to_numpy() == pytest.approx(pnl.to_numpy()[20 * 13 :])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("B = ", "BB = ", "names BB, for which no data are loaded. Did you mean B"),
        ("[instruments.B]", '[instruments.B]\ncurrency = "JPY"', "no loaded exchange rate joins them"),
        ('"1d"', '"5m"', "5m returns cannot be made"),
    ],
)
def test_a_mistake_is_one_error_and_costs_no_results(tmp_path, old, new, message):
    home = refresh(book_home(tmp_path, VALUES + 'currency = "USD"\n' + STUDY))
    before = of_hs(home)
    edit_settings(home, old, new)
    with pytest.raises(TailhouseError, match=message):
        refresh(home)
    assert of_hs(home).equals(before)


@pytest.mark.slow
def test_the_commands_serve_a_book_and_forget_one_that_is_removed(tmp_path):
    home = book_home(tmp_path, VALUES + STUDY)
    tailhouse(home, "run", "--symbol", "BOOK")
    assert query(home, "FROM next_portfolio_forecasts").height == 4
    tailhouse(home, "run")
    assert "Nothing to do" in tailhouse(home, "run").stdout
    assert "BOOK: portfolio, 2023-01-03 to 2024-01-31; studies: book\n  up to date" in tailhouse(home, "status").stdout
    edit_settings(home, VALUES + STUDY, STUDY.replace('portfolios = ["BOOK"]', "").replace(', "riskmetrics"', ""))
    tailhouse(home, "run")
    assert set(query(home, "FROM forecasts")["symbol"]) == {"A", "B"}
    assert query(home, "FROM stress_results").is_empty()
