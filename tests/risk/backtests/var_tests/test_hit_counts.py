import numpy as np
import pytest
from arch.univariate.backtest import kupiec_pof, traffic_light
from scipy import stats


@pytest.mark.parametrize(("hits", "level", "ratio"), [(83, 0.1, 6.2355), (18, 0.01, 4.2306), (9, 0.001, 22.5909)])
def test_kupiec_matches_the_belex15_paper(run_hits, hits, level, ratio):
    assert run_hits(1066, range(hits), level)["kupiec"]["statistic"] == pytest.approx(ratio, abs=1e-4)


@pytest.mark.parametrize(("hits", "t", "ratio"), [(30, -3.708, 9.77), (16, -8.569, 32.74)])
def test_kupiec_matches_alonso_and_serna(run_hits, hits, t, ratio):
    rows = run_hits(1000, range(hits), 0.05)
    assert rows["kupiec_t"]["statistic"] == pytest.approx(t, abs=1e-3)
    assert rows["kupiec"]["statistic"] == pytest.approx(ratio, abs=1e-2)


def test_kupiec_for_historical_simulation_on_the_sp500(run):
    from arch.data import sp500

    returns = np.log(sp500.load()["Adj Close"]["2000":"2011"]).diff().dropna()
    var = -returns.rolling(250).quantile(0.01).shift()
    row = run(returns, var, 0.01)["kupiec"]
    assert (row["n"], row["hits"]) == (2768, 50)
    assert row["statistic"] == pytest.approx(14.67, abs=0.005)


def test_kupiec_agrees_with_arch_in_a_long_sample(run, right_model):
    model = right_model(100_000, 0.01)
    row, theirs = run(**model)["kupiec"], kupiec_pof(model["returns"], model["value_at_risk"], 0.01)
    assert (row["statistic"], row["p_value"]) == pytest.approx((theirs.stat, theirs.pval))
    assert row["method"] == "asymptotic"


def test_few_hits_get_the_exact_law_of_kupiecs_ratio(run_hits):
    # At 250 and 1%, only 7 or more hits have a ratio above that of none.
    row = run_hits(250, [], 0.01)["kupiec"]
    assert row["method"] == "exact"
    assert row["p_value"] == pytest.approx(0.99**250 + stats.binom.sf(6, 250, 0.01))


@pytest.mark.parametrize(("n", "level"), [(250, 0.01), (40, 0.5), (20_000, 0.05)])
@pytest.mark.parametrize("surplus", [0, 0.4, 0.9, 1, 1.15, 2])
def test_binomial_agrees_with_scipy(run_hits, n, level, surplus):
    hits = round(n * level * surplus)
    expected = stats.binomtest(hits, n, level).pvalue
    assert run_hits(n, range(hits), level)["binomial"]["p_value"] == pytest.approx(expected, rel=1e-7, abs=1e-200)


@pytest.mark.parametrize(("hits", "zone"), [(0, "green"), (4, "green"), (5, "yellow"), (9, "yellow"), (10, "red")])
def test_traffic_light_has_basels_zones(run_hits, hits, zone):
    row = run_hits(250, range(hits), 0.01)["traffic_light"]
    theirs = traffic_light(np.where(np.arange(250) < hits, -2.0, 0.0), np.ones(250))
    assert row["result"] == zone
    assert (row["statistic"], row["p_value"]) == pytest.approx((theirs.probability, theirs.type1_error))


def test_a_few_quiet_days_are_not_a_green_light(run_hits):
    assert run_hits(20, [], 0.01)["traffic_light"]["result"] is None
