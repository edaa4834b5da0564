import numpy as np
import polars as pl
import pytest
from arch.data import sp500

from tailhouse.risk import fit, roll
from tailhouse.risk.tails.pareto import fit_pareto


@pytest.fixture(scope="module")
def dem_gbp(daily_column):
    return fit(daily_column("dem_gbp", "return_pct"), "const-garch-normal")


def test_garch_gives_fiorentini_calzolari_and_panattonis_estimates(dem_gbp):
    published = {"mu": -0.00619041, "omega": 0.0107613, "alpha": 0.153134, "beta": 0.805974}
    assert dem_gbp.params == pytest.approx(published, rel=2e-5)
    assert dem_gbp.loglik == pytest.approx(-1106.607881, abs=1e-6)


@pytest.mark.parametrize(
    ("kind", "published"),
    [
        ("hessian", [0.00846212, 0.00285271, 0.0265228, 0.0335527]),
        ("opg", [0.00843359, 0.00132298, 0.0139737, 0.0165604]),
        ("robust", [0.00918935, 0.00649319, 0.0535317, 0.0724614]),
    ],
)
def test_garch_gives_their_standard_errors(dem_gbp, kind, published):
    assert list(dem_gbp.std_errors(kind).values()) == pytest.approx(published, rel=1e-4)


def test_aparch_gives_laurents_estimates(daily_column):
    published = {"mu": 0.04016, "omega": 0.04028, "alpha": 0.15189, "gamma": 0.46892, "beta": 0.84713, "delta": 1.33403}
    assert fit(daily_column("nikkei", "return_pct"), "const-aparch-normal").params == pytest.approx(published, rel=1e-3)


@pytest.mark.parametrize(
    ("law", "published", "nu"),
    [("t", [0.5908, -0.2686, 0.1393, 0.3934], 5.77), ("normal", [0.5409, -0.2145, 0.1448, 0.4075], None)],
)
def test_arma_igarch_gives_the_belex15_estimates(real_data, law, published, nu):
    prices = (
        pl.read_csv(real_data / "daily" / "belex15_2005_2018.csv", separator=";", infer_schema=False)
        .select(
            date=pl.nth(0).str.to_date("%d.%m.%Y"),
            close=pl.nth(1).str.replace_many([".", ","], ["", "."]).cast(pl.Float64),
        )
        .filter(pl.col("date") <= pl.date(2009, 12, 25))
        .sort("date")
    )
    result = fit(100 * prices["close"].log().diff().drop_nulls(), f"arma11-igarch-{law}")
    assert result.n == 1066
    assert [result.params[name] for name in ("ar1", "ma1", "omega", "alpha")] == pytest.approx(published, abs=0.005)
    assert result.params.get("nu") == pytest.approx(nu, abs=0.05)


@pytest.mark.parametrize(
    ("law", "published"),
    [
        ("exp", {"omega": 0.129, "alpha": 0.056, "beta": 0.905}),
        ("weibull", {"omega": 0.125, "alpha": 0.056, "beta": 0.906, "shape": 0.880}),
        ("gengamma", {"omega": 0.111, "alpha": 0.056, "beta": 0.912}),
    ],
)
def test_acd_gives_tsays_estimates(real_data, law, published):
    durations = pl.read_csv(real_data / "ticks" / "tsay" / "ibm_1990_adjusted_durations_5d.csv.gz").to_series()
    params = fit(durations, f"acd11-{law}").params
    assert {name: params[name] for name in published} == pytest.approx(published, abs=0.002)


def test_the_pareto_tail_of_the_danish_fires(daily_column):
    losses = daily_column("danish_fire", "loss").to_numpy()
    tail = fit_pareto(losses[losses > 10] - 10, 10.0, losses.size)
    assert tail.excesses.size == 109
    found = tail.xi, tail.psi, tail.value_at_risk(0.01), tail.expected_shortfall(0.01)
    assert found == pytest.approx((0.49699, 6.9755, 27.290, 58.240), rel=5e-5)


@pytest.mark.parametrize(
    ("model", "level", "hits"), [("hs", 0.01, 50), ("hs", 0.05, 160), ("zero-ewma-normal-fhs", 0.01, 41)]
)
def test_historical_simulation_of_the_sp500_has_the_known_hits(model, level, hits):
    returns = np.log(sp500.load()["Adj Close"]["2000":"2011"]).diff().dropna()
    long = roll(returns, model, window=250, levels=[level]).filter(side="long")
    assert (long.height, long["hit"].sum()) == (2768, hits)
