import numpy as np
import plain_models as plain
import polars as pl
import pytest
from scipy import optimize

from tailhouse.risk import fit, parse_model, roll, walk_returns
from tailhouse.risk.estimation import search
from tailhouse.risk.estimation.newton import climb
from tailhouse.risk.estimation.quadratic import blank_quadratic, step
from tailhouse.risk.rolling import rolling_plan
from tailhouse.risk.spec import VARIANCES
from tailhouse.risk.walk_inputs import Block, Plan, ReturnSeries, Tails

BLACK_MONDAY = 9496
FAMILIES = ["const-garch-normal", "ar1-gjr-skewt-evt", "ar1-egarch-t", "const-aparch-t", "arma11-cgarch-t-fhs"]


def walk(model, returns, plan, **calendar):
    return walk_returns(parse_model(model), ReturnSeries(returns, **calendar), plan, Tails((0.01,)))


def assert_usable(forecasts):
    assert forecasts["value_at_risk"].is_between(0, np.inf, closed="left").fill_null(False).all()
    assert forecasts["pit"].is_between(0, 1).fill_null(False).all()


@pytest.mark.parametrize("variance", [*VARIANCES, "gjr+hod"])
@pytest.mark.filterwarnings("ignore:Model .* ignores")
def test_estimates_and_forecasts_do_not_depend_on_the_unit(simulated, variance):
    model, calendar = f"ar1-{variance}-skewt-evt", plain.clock(simulated.size)
    fits = {unit: fit(unit * simulated, model, **calendar) for unit in (1, 100, 1e-4)}
    forecasts = {unit: roll(unit * simulated, model, 1497, **calendar)["value_at_risk"] / unit for unit in fits}
    for unit in (100, 1e-4):
        assert fits[unit].loglik + simulated.size * np.log(unit) == pytest.approx(fits[1].loglik, abs=1e-6)
        assert fits[unit].sigma / unit == pytest.approx(fits[1].sigma, rel=1e-5)
        for name, value in fits[1].params.items():
            if not name.startswith(("mu", "omega")):
                assert fits[unit].params[name] == pytest.approx(value, rel=1e-5, abs=1e-7), name
        assert forecasts[unit].to_numpy() == pytest.approx(forecasts[1].to_numpy(), rel=1e-4)


def assert_warm_is_cold(model, returns, window, every=1, **calendar):
    warm = walk(model, returns, rolling_plan(returns.size, window), **calendar)
    for index, loglik in warm.fits.select("index", "loglik").rows()[::every]:
        cold = walk(model, returns, Plan((Block(index - window, index, index + 1),)), **calendar)
        assert loglik == pytest.approx(cold.fits["loglik"][0], abs=1e-4)
        risk = warm.forecasts.filter(index=index)["value_at_risk"].to_list()
        assert risk == pytest.approx(cold.forecasts["value_at_risk"].to_list(), rel=2e-3)
    assert set(warm.fits["status"]) == {"converged"}
    return warm


@pytest.mark.parametrize("model", [*FAMILIES, "ar1-garch-t", "arma11-igarch-t"])
def test_a_warm_refit_lands_where_a_cold_fit_does_across_the_1987_crash(sp500_daily, model):
    assert sp500_daily[BLACK_MONDAY] < -0.2
    assert_warm_is_cold(model, sp500_daily[BLACK_MONDAY - 2010 : BLACK_MONDAY + 20], 2000)


def test_a_warm_refit_lands_where_a_cold_fit_does_in_short_windows_as_the_crash_leaves(sp500_daily):
    assert_warm_is_cold("ar1-garch-t", sp500_daily[BLACK_MONDAY - 20 : BLACK_MONDAY + 290], 250)


@pytest.mark.parametrize("model", ["ar1-garch-t", "ar1-gjr-skewt", "ar1-cgarch-t"])
def test_a_warm_refit_lands_where_a_cold_fit_does_on_the_persistence_bound(sp500_intraday, model):
    warm = assert_warm_is_cold(model, sp500_intraday[:5200], 5000, every=25)
    assert (warm.fits["persistence"] == 1).all()


def test_a_warm_refit_with_dummies_lands_where_a_cold_fit_does(simulated):
    assert_warm_is_cold("ar1-gjr+dowhod-t", simulated, 1440, every=10, **plain.clock(simulated.size))


def test_garch_on_its_bound_is_igarch(sp500_intraday):
    garch, igarch = (fit(sp500_intraday, f"ar1-{variance}-t") for variance in ("garch", "igarch"))
    assert garch.params == pytest.approx(igarch.params, rel=1e-5)
    assert garch.std_errors() == pytest.approx(igarch.std_errors(), rel=1e-3)


def test_repeated_steps_reach_the_best_point_of_a_quadratic_in_a_box():
    rng = np.random.default_rng(0)
    for _ in range(30):
        root, aim, x = rng.normal(size=(9, 6)), rng.normal(size=9) * 2, np.zeros(6)
        model = blank_quadratic(6)
        model[:6] = root.T @ root
        for _ in range(8):
            x, _ = step(model, x, root.T @ (aim - root @ x), np.zeros(6), np.ones(6))
        assert x == pytest.approx(optimize.lsq_linear(root, aim, (0, 1), method="bvls").x, abs=1e-9)


@pytest.mark.parametrize("model", FAMILIES)
@pytest.mark.parametrize("status", ["constant", "mostly_zero", "too_short"])
def test_a_window_without_an_estimate_falls_back_on_historical_simulation(simulated, model, status):
    sparse = simulated[:520] * (np.random.default_rng(0).random(520) > 0.7)
    returns = {"constant": np.zeros(520), "mostly_zero": sparse, "too_short": np.resize([-1.0, 0.5, 2.0], 30)}[status]
    plan = rolling_plan(returns.size, returns.size - 20, 10)
    result = walk(model, returns, plan)
    assert result.fits.select("status", "fallback", "loglik").rows()[0] == (status, "hs", None)
    assert result.forecasts["value_at_risk"].equals(walk("hs", returns, plan).forecasts["value_at_risk"])
    assert_usable(result.forecasts)
    assert (fit(returns[:-20], model).status, fit(returns[:-20], model).params) == (status, {})


def test_a_variance_that_follows_a_run_of_zeros_down_is_not_used(simulated):
    # Too many runs to be stalls, which would be left out.
    halted = np.concatenate([*(np.append(part, np.zeros(60)) for part in np.split(simulated[:700], 5)), [1.0]])
    result = walk("ar1-garch-t", halted, rolling_plan(1001, 1000))
    assert result.fits.select("status", "fallback").row(0) == ("variance_collapsed", "hs")
    assert result.forecasts["value_at_risk"].min() > 1


def test_a_filter_that_collapses_between_refits_marks_only_those_targets(simulated):
    halted = np.concatenate([simulated[:700], 1e-9 * simulated[:400], simulated[700:750]])
    result = walk("zero-ewma-normal", halted, rolling_plan(halted.size, 700, None))
    failed = result.forecasts.filter(status="filter_failed")
    assert result.fits.select("status", "fallback").row(0) == ("filter_failed", "ewma")
    assert 950 < failed["index"].min() < failed["index"].max() == 1100
    assert failed["sigma"].to_numpy() == pytest.approx(np.sqrt(np.mean(simulated[:700] ** 2)))


@pytest.mark.parametrize("model", FAMILIES)
def test_one_hopeless_window_leaves_its_neighbours_alone(simulated, model):
    returns = np.concatenate([simulated[:700], np.zeros(700), simulated[700:1401]])
    blocks = tuple(Block(first, first + 700, first + 701) for first in (0, 700, 1400))
    result = walk(model, returns, Plan(blocks))
    assert result.fits["status"].to_list() == ["converged", "constant", "converged"]
    assert result.forecasts.tail(2).equals(walk(model, returns, Plan(blocks[2:])).forecasts)
    assert_usable(result.forecasts)


@pytest.mark.filterwarnings("ignore:Model .* ignores")
def test_a_target_in_an_empty_category_takes_the_mean_intercept(simulated):
    calendar = plain.clock(simulated.size)
    calendar["weekday"][1495] = 6
    result = walk("const-garch+dow-t", simulated, rolling_plan(1500, 1490, None), **calendar)
    assert result.fits.select("status", "fallback").row(0) == ("empty_category", "mean_intercept")
    marked = result.forecasts.filter(pl.col("status") != "converged")
    assert marked["index"].to_list() == [1495, 1495]
    assert marked["mu"][0] == pytest.approx(
        result.parameters.filter(pl.col("parameter").str.starts_with("mu"))["value"].mean()
    )
    assert fit(simulated, "const-garch+dow-t", **calendar).status == "empty_category"


def test_dummies_cover_a_market_that_never_closes():
    calendar = {"weekday": np.arange(6720) // 96 % 7 + 1, "hour": np.arange(6720) // 4 % 24}
    returns = plain.simulate({"omega": 0.2, "alpha": 0.1, "beta": 0.7}, 6720, seed=4)
    result = fit(returns, "zero-garch+dowhod-normal", **calendar)
    assert (result.status, len(result.params)) == ("converged", 7 * 24 + 2)
    assert "omega_sun_h23" in result.params


@pytest.mark.parametrize("variance", [variance for variance in VARIANCES if variance not in ("flat", "figarch")])
def test_no_fit_worse_than_constant_variance_is_called_converged(variance):
    for seed in range(8):
        noise = np.random.default_rng(seed).standard_t(3, 250)
        result, flat = fit(noise, f"const-{variance}-t"), fit(noise, "const-flat-t")
        assert result.loglik > flat.loglik - 1e-4 or (result.status, result.fallback) == ("worse_than_flat", None)
        assert result.fallback != "flat" or result.params == pytest.approx(flat.params, rel=1e-4)


def test_a_warm_fit_that_falls_behind_constant_variance_is_not_called_converged(simulated):
    returns = simulated.copy()
    returns[1480] = 40.0
    fits = walk("zero-ewma-normal", returns, rolling_plan(1500, 1470)).fits
    flat = np.array([fit(returns[index - 1470 : index], "zero-flat-normal").loglik for index in fits["index"]])
    expected = np.where(fits["loglik"].to_numpy() > flat, "converged", "worse_than_flat").tolist()
    assert fits["status"].to_list() == expected
    assert len(set(expected)) == 2


def test_a_climb_cut_short_is_not_called_converged(simulated, monkeypatch):
    monkeypatch.setattr(search, "climb", lambda *start: climb(*start, most_steps=2))
    result = walk("ar1-gjr-t", simulated, rolling_plan(1500, 1497))
    assert result.fits.select("status", "fallback").unique().rows() == [("not_converged", "best_point")]
    assert_usable(result.forecasts)
