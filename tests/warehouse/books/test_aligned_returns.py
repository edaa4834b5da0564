from datetime import date

import numpy as np
import pandas as pd
import polars as pl
import pytest
from book_homes import FROM_FILE, MADE, STUDY, VALUES, book_home, of_hs, prices
from homes import built, edit_settings, load, query, refresh, stored

from tailhouse.warehouse.errors import TailhouseError

IN_YEN = '[instruments.B]\ncurrency = "JPY"\n[instruments.YEN]\nrate = "USD/JPY"\n' + VALUES + 'currency = "USD"\n'


def aligned(home, symbol):
    rows = query(refresh(home, "aligned_returns"), "FROM aligned_returns").filter(symbol=symbol)
    return rows.to_pandas().set_index("session").sort_index()


def test_the_table_shows_each_return_and_whether_it_was_stale_or_proxied(tmp_path):
    paused = prices(2).drop(prices(2)["2023-05-08":"2023-05-11"].index)
    rows = aligned(book_home(tmp_path, IN_YEN + STUDY, B=paused, YEN=prices(4)), "B")
    assert rows["local_ret"].dropna().to_numpy() == pytest.approx(np.log(paused).diff()[1:].to_numpy())
    assert rows["ret"].to_numpy() == pytest.approx(
        np.log((paused.reindex(prices(4).index).ffill()) / prices(4)).diff()[1:]
    )
    assert rows.index[rows["is_stale"]].day.tolist() == [8, 9, 10, 11]
    assert rows["proxy"].dropna().to_dict() == dict.fromkeys(
        pd.date_range("2023-05-10", "2023-05-11"), "simulated peers"
    )
    assert rows["model_ret"]["2023-05-12"] == pytest.approx(rows["ret"]["2023-05-12"] / np.sqrt(5))
    assert (rows["model_ret"] != rows["ret"]).sum() == 3


def test_peers_stand_in_by_turns_and_a_later_purchase_takes_no_one_s_turn(tmp_path):
    closes = {"A": prices(1), "B": prices(2), "C": prices(3)}
    late = {name: prices(4)["2024-01-22":] for name in ("AA", "D", "E")}
    first = "date,symbol,value\n" + "".join(f"2023-01-03,{name},1\n" for name in "ABCDE")
    home = book_home(tmp_path, FROM_FILE + STUDY, first, **closes, **late)
    d, e = (aligned(home, name)[:"2024-01-22"] for name in "DE")
    moves = np.log(pd.DataFrame(closes)).diff()
    assert d["model_ret"].tolist() == pytest.approx([moves.loc[day, peer] for day, peer in d["peer"].items()])
    assert set(d["proxy"]) == {"peers"} and (d["peer"] != e["peer"]).all()
    assert d["peer"].value_counts(normalize=True).min() > 0.3
    (tmp_path / "book.csv").write_text(first + "2024-01-25,AA,1\n")
    assert aligned(home, "D")[:"2024-01-22"].equals(d)


def test_too_few_peers_give_the_mean_and_the_spread_with_a_simulated_sign(tmp_path):
    book = "[portfolios.BOOK]\npositions = { A = 1, B = 1, C = 1, D = -1 }\n"
    home = book_home(tmp_path, book + STUDY, C=prices(3)["2024-01-22":], D=prices(4)["2024-01-22":])
    peers = np.log(pd.DataFrame({"A": prices(1), "B": prices(2)})).diff()[1:][:"2024-01-22"]
    mean = peers.mean(axis=1)
    spread = np.sqrt(peers.var(axis=1, ddof=0) + mean**2 / 2)
    c, d = ((aligned(home, name)["model_ret"].to_numpy()[: len(mean)] - mean) / spread for name in "CD")
    assert c.abs().to_numpy() == pytest.approx(1)
    assert max(abs(c.mean()), abs(c.corr(d)), abs(c.autocorr())) < 0.2


def test_a_position_with_no_prices_and_no_peers_is_refused(tmp_path):
    book = '[portfolios.BOOK]\npositions = { B = 1 }\nvalued_at = "A"\n'
    with pytest.raises(TailhouseError, match="B has no price, nor has anything else"):
        refresh(book_home(tmp_path, book + STUDY, B=prices(2)["2023-12-01":]))


def test_a_later_rate_changes_no_forecast_and_rebuilds_only_its_months(tmp_path):
    settings = IN_YEN + STUDY.replace('"riskmetrics"', '"auto"')
    home = refresh(book_home(tmp_path, settings, YEN=prices(4)[:"2024-01-12"]))
    before = stored(home, "portfolio_forecasts")[[*MADE, "session"]]
    load(home, (prices(4)["2024-01-13":] * 1.2).to_csv(), "YEN", "more.csv")
    assert {span for step, _, span in built(home) if step == "aligned_returns"} == {"2024-01"}
    after, is_earlier = stored(home, "portfolio_forecasts")[before.columns], pl.col("session") <= date(2024, 1, 16)
    assert after.filter(is_earlier).equals(before.filter(is_earlier)) and not after.equals(before)


def test_prices_are_converted_and_none_is_from_after_the_valuation(tmp_path):
    given = '[instruments.TOKYO]\ncurrency = "JPY"\n[instruments.YEN]\nrate = "USD/JPY"\n'
    book = '[portfolios.BOOK]\ncurrency = "USD"\npositions = { A = 1e6, TOKYO = 5e5 }\n'
    tokyo, yen, a = prices(3, "XTKS"), prices(4), prices(1)
    home = refresh(book_home(tmp_path, given + book + STUDY, TOKYO=tokyo, YEN=yen))
    pnl = 1e6 * a.pct_change() + 5e5 * (tokyo.reindex(a.index, method="ffill") / yen).pct_change()
    assert of_hs(home)["pnl"].to_numpy() == pytest.approx(pnl.to_numpy()[201:])
    # Tokyo was shut on 8 January.
    assert of_hs(home).filter(session=date(2024, 1, 9))["stale_share"].item() == pytest.approx(1 / 3)
    edit_settings(home, "positions", 'valued_at = "TOKYO"\npositions')
    a, yen = (series.shift(1, "D").reindex(tokyo.index, method="ffill") for series in (a, yen))
    pnl = 1e6 * a.pct_change() + 5e5 * (tokyo / yen).pct_change()
    assert of_hs(refresh(home))["pnl"].to_numpy() == pytest.approx(pnl.to_numpy()[201:])


def test_a_rate_that_stops_leaves_the_local_returns_and_says_so(tmp_path):
    given = '[instruments.B]\ncurrency = "JPY"\n[instruments.YEN]\nrate = "USD/JPY"\n'
    home = refresh(book_home(tmp_path, given + VALUES + 'currency = "USD"\n' + STUDY, YEN=prices(4)[:"2023-02-01"]))
    part = stored(home, "risk_contributions").filter(symbol="B", model="hs", level=0.05).row(0, named=True)
    assert (part["proxy"], part["proxy_share"], part["is_stale"]) == ("local currency", 1, True)
    assert part["standalone_var"] == pytest.approx(4e5 * prices(2).pct_change()[-200:].quantile(0.95))


@pytest.mark.parametrize("days", [slice("2023-12-01", None), slice(None, "2023-03-01")])
def test_a_late_or_delisted_instrument_is_not_riskless(tmp_path, days):
    home = refresh(book_home(tmp_path, VALUES + STUDY, B=prices(2)[days]))
    part = stored(home, "risk_contributions").filter(symbol="B", model="hs", level=0.05).row(0, named=True)
    assert part["standalone_var"] > 4000 and part["proxy"] == "simulated peers" and part["proxy_share"] >= 0.8
    assert stored(home, "next_portfolio_forecasts")["proxy_share"][0] == pytest.approx(part["proxy_share"] * 4 / 14)
    edit_settings(home, "positions", 'proxies = { B = "A" }\npositions')
    part = stored(refresh(home), "risk_contributions").filter(symbol="B", model="hs", level=0.05).row(0, named=True)
    assert part["proxy"] == "A" and part["value_at_risk"] < 0
