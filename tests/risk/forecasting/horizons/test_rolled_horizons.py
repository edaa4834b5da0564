"""``roll`` beyond one interval, against arch and against sums worked out plainly."""

import numpy as np
import polars as pl
import pytest
from arch.univariate import APARCH, ARX, EGARCH, GARCH, Normal, SkewStudent, StudentsT
from polars.testing import assert_frame_equal
from scipy import stats

from tailhouse.risk import ModelError, fit, roll
from tailhouse.risk.distributions import distribution
from tailhouse.risk.models.volatility import paths
from tailhouse.risk.models.volatility.simulated_sums import _linear_part

MODELS = ["auto", "hs", "arma11-gjr-t-evt", "const-cgarch-normal", "zero-ewma-normal-fhs"]
NUMBERS = ["index", "level", "side", "value_at_risk", "expected_shortfall", "mu", "sigma"]
SLOTS = 13


def simulated(n, seed=0):
    model = ARX(None, lags=1, volatility=GARCH(1, 1, 1), distribution=StudentsT(seed=seed))
    return model.simulate([0.03, 0.15, 0.04, 0.04, 0.12, 0.86, 8.0], n)["data"].to_numpy()


def coming(ret, model, **options):
    return roll(np.append(ret, np.nan), model, ret.size, levels=(0.05, 0.01), **options)


def archs_forecast(ret, model, volatility, law, **options):
    named = fit(ret, model).params
    named = named | {"mu": named["mu"] * (1 - named["ar1"])}
    order = ("mu", "ar1", "omega", "alpha", "gamma", "beta", "delta", "nu", "skew")
    values = [named[name] for name in order if name in named]
    fixed = ARX(ret, lags=1, volatility=volatility, distribution=law, rescale=False).fix(values)
    return fixed.forecast(horizon=10, reindex=False, **options), named["ar1"]


@pytest.mark.parametrize(("variance", "theirs"), [("garch", GARCH()), ("gjr", GARCH(1, 1, 1))])
@pytest.mark.parametrize(("law", "their_law"), [("t", StudentsT), ("normal", Normal)])
def test_the_sums_mean_and_variance_are_archs_analytic_ones(variance, theirs, law, their_law):
    ret, model = simulated(2000), f"ar1-{variance}-{law}"
    forecast, phi = archs_forecast(ret, model, theirs, their_law())
    weights = (1 - phi ** np.arange(10, 0, -1)) / (1 - phi)
    ours = coming(ret, model, horizon=10).row(0, named=True)
    assert ours["sigma"] ** 2 == pytest.approx(forecast.residual_variance.to_numpy()[0] @ weights**2, rel=1e-4)
    assert ours["mu"] == pytest.approx(forecast.mean.to_numpy().sum(), rel=1e-4)


@pytest.mark.parametrize(
    ("model", "volatility", "law", "method"),
    [
        ("ar1-gjr-t", GARCH(1, 1, 1), StudentsT, "simulation"),
        ("ar1-garch-skewt", GARCH(), SkewStudent, "simulation"),
        ("ar1-egarch-normal", EGARCH(1, 1, 1), Normal, "simulation"),
        ("ar1-aparch-normal", APARCH(1, 1, 1), Normal, "simulation"),
        ("ar1-gjr-normal-fhs", GARCH(1, 1, 1), Normal, "bootstrap"),
        ("ar1-gjr-normal-evt", GARCH(1, 1, 1), Normal, "bootstrap"),
    ],
)
def test_simulated_tails_are_archs(model, volatility, law, method, monkeypatch):
    monkeypatch.setattr(paths, "PATHS", 100_000)
    ret, options = simulated(2000), {"simulations": 100_000, "random_state": np.random.RandomState(0)}
    forecast, _ = archs_forecast(ret, model, volatility, law(seed=1), method=method, **options)
    sums = forecast.simulations.values[0].sum(axis=1)
    for row in coming(ret, model, horizon=10).iter_rows(named=True):
        losses = -sums if row["side"] == "long" else sums
        cut = np.quantile(losses, 1 - row["level"])
        assert row["value_at_risk"] == pytest.approx(cut, rel=0.03)
        assert row["expected_shortfall"] == pytest.approx(losses[losses > cut].mean(), rel=0.04)
        assert row["sigma"] == pytest.approx(sums.std(), rel=0.02)


def test_component_paths_are_those_of_the_plain_recursion():
    named, rng = {"omega": 0.02, "rho": 0.98, "phi": 0.05, "alpha": 0.1, "beta": 0.6}, np.random.default_rng(0)
    h, q, total, normal = 3.0, 1.5, 0.0, distribution("normal")
    for z in rng.standard_normal((10, 200_000)):
        total, square = total + np.sqrt(h) * z, h * z * z
        later = 0.02 + 0.98 * q + 0.05 * (square - h)
        h, q = later + 0.1 * (square - q) + 0.6 * (h - q), later
    step, decks = (
        paths.recursion_of("cgarch", named, normal, ()),
        paths.shuffled(paths.law_shocks(normal, (), 100_000), 10),
    )
    sums = paths.simulate(step, 3.0, 1.5, 1.0, np.ones(10), decks, 7)
    assert np.quantile(sums, 0.01) == pytest.approx(np.quantile(total, 0.01), rel=0.025)
    assert paths.expected_variance(*step, 3.0, 1.5, np.ones(10)) == pytest.approx(total.var(), rel=0.01)


def test_the_quick_exponential_and_logarithm_are_numpys():
    x = np.linspace(-60, 60, 241) + 0.123
    np.testing.assert_allclose([paths._exp(it) for it in x], np.exp(x), rtol=1e-8)
    np.testing.assert_allclose([paths._log(it) for it in np.exp(x)], x, atol=1e-9)


def test_the_linear_part_is_an_arma_run_forward():
    rng, ar, ma = np.random.default_rng(0), np.array([0.5, -0.2]), np.array([0.3, 0.1])
    y, e, factors, shocks, weights = (
        *rng.normal(size=(2, 4)).tolist(),
        rng.uniform(1, 2, 6),
        rng.normal(size=6),
        np.empty(6),
    )
    mean = _linear_part(ar, ma, np.array(y), np.array(e), factors, weights)
    for shock in shocks:
        y, e = [*y, ar @ y[:-3:-1] + ma @ e[:-3:-1] + shock], [*e, shock]
    assert mean + weights @ shocks == pytest.approx(factors @ y[4:])


def test_paths_carry_the_factors_ahead_and_their_errors_average_out():
    slot = np.tile(np.arange(40), 30)
    factors = 1 + ((slot - 15) / 15) ** 2
    ret = factors * np.random.default_rng(0).standard_normal(slot.size)
    rows = roll(ret, "zero-flat-normal", 800, None, 0.01, seasonal_factors=factors, slot=slot, horizon="close")
    left = np.sqrt(np.cumsum(factors[39::-1] ** 2))[::-1][slot[rows["index"]]]
    sigma = left * np.sqrt(np.mean((ret / factors)[:800] ** 2))
    np.testing.assert_allclose(rows["sigma"], sigma, rtol=1e-5)
    errors = rows["value_at_risk"].to_numpy() / (sigma * stats.norm.isf(0.01)) - 1
    assert abs(errors.mean()) < 0.004
    assert 0.005 < errors.std() < 0.02


def test_hs_takes_the_windows_overlapping_sums():
    ret = simulated(320)
    rows = roll(ret, "hs", 300, levels=0.05, horizon=10).filter(side="long")
    sums = np.convolve(ret, np.ones(10), "valid")
    np.testing.assert_allclose(rows["value_at_risk"], [-np.quantile(sums[i : i + 291], 0.05) for i in range(20)])
    np.testing.assert_allclose(rows["ret"][:11], sums[300:])
    assert rows["ret"][11:].null_count() == rows["hit"][11:].null_count() == 9


def test_hs_overnight_is_the_quantile_of_the_nights():
    ret, gap = simulated(320), simulated(320, 1)
    rows = roll(ret, "hs", 300, levels=0.05, horizon="overnight", gap=gap).filter(side="short")
    np.testing.assert_allclose(rows["value_at_risk"], [np.quantile(gap[i : i + 300], 0.95) for i in range(20)])
    np.testing.assert_array_equal(rows["ret"], gap[300:])


def test_a_weekend_is_a_longer_night():
    rng, weekday = np.random.default_rng(0), np.arange(1510) % 5 + 1
    gap = rng.standard_normal(1510) * np.where(weekday == 1, 2.0, 1.0)
    rows = roll(rng.standard_normal(1510), "auto", 1500, None, 0.01, horizon="overnight", gap=gap, weekday=weekday)
    var = rows.filter(side="long")["value_at_risk"].to_numpy()
    assert var[::5].mean() / np.delete(var, [0, 5]).mean() == pytest.approx(2, rel=0.15)


def test_a_horizon_that_ends_in_a_gap_runs_to_the_next_price():
    ret, intervals = simulated(60), np.ones(60, int)
    intervals[52] = 4
    rows = roll(ret, "hs", 50, levels=0.05, horizon=3, intervals=intervals).filter(side="long")
    assert rows["intervals"][:4].to_list() == [6, 5, 4, 3]
    np.testing.assert_allclose(rows["ret"][:4], [ret[50:53].sum(), ret[51:53].sum(), ret[52], ret[53:56].sum()])


def test_auto_forecasts_the_last_slot_as_it_does_one_step_ahead():
    ret, slot = simulated(SLOTS * 64), np.tile(np.arange(SLOTS), 64)
    close, step = (roll(ret, "auto", SLOTS * 60, SLOTS, slot=slot, horizon=it) for it in ("close", 1))
    is_last = pl.col("index") % SLOTS == SLOTS - 1
    assert_frame_equal(close.filter(is_last).drop("intervals"), step.filter(is_last), rel_tol=1e-9)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("every", [1, 7])
@pytest.mark.parametrize("horizon", [5, "close", "overnight"])
@pytest.mark.filterwarnings("ignore:Model .* ignores")
def test_no_forecast_sees_past_its_origin(model, every, horizon):
    size, cut = SLOTS * 25, SLOTS * 24 + 4

    def rolled(ret, gap):
        more = {"close": {"slot": np.arange(ret.size) % SLOTS}, "overnight": {"gap": gap}}.get(horizon, {})
        return roll(ret, model, SLOTS * 23, every, horizon=horizon, **more)

    ret, gap = simulated(size), simulated(size, 1)
    whole = rolled(ret, gap)
    for ending in (np.full(1, np.nan), 3 * simulated(size - cut, 2)):
        other = rolled(np.append(ret[:cut], ending), np.append(gap[:cut], ending))
        earlier = (rows.filter(pl.col("index") <= cut).select(NUMBERS) for rows in (whole, other))
        assert_frame_equal(*earlier, check_exact=True)
    assert (whole["expected_shortfall"] > whole["value_at_risk"]).all()
    assert (whole["hit"] == (whole["pit"] < whole["level"])).all()


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("horizon", [10, "overnight"])
def test_forecasts_do_not_depend_on_the_unit(model, horizon):
    ret, gap = simulated(503), simulated(503, 1)
    one, other = (
        roll(by * ret, model, 500, horizon=horizon, gap=None if horizon == 10 else by * gap) for by in (1, 0.01)
    )
    np.testing.assert_allclose(one["value_at_risk"], 100 * other["value_at_risk"], rtol=2e-3)


@pytest.mark.parametrize("model", MODELS)
def test_a_peg_that_breaks_lifts_the_horizons_var(model):
    ret = np.concatenate([np.zeros(200), simulated(12)])
    rows = roll(ret, model, 190, None, 0.01, horizon=5)
    assert rows["value_at_risk"].is_finite().all()
    assert model == "hs" or rows["value_at_risk"][-1] > 1


def test_a_horizon_of_one_changes_nothing():
    ret = simulated(320)
    assert_frame_equal(roll(ret, "auto", 300, horizon=1), roll(ret, "auto", 300), check_exact=True)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ("auto", {"horizon": 0}, "not a horizon"),
        ("auto", {"horizon": "week"}, "not a horizon"),
        ("auto", {"horizon": 2.0}, "not a horizon"),
        ("auto", {"horizon": 60}, "too short for a horizon"),
        ("auto", {"horizon": "close"}, "Pass slot"),
        ("auto", {"horizon": "overnight"}, "Pass gap"),
        ("auto", {"horizon": "overnight", "gap": np.zeros(120)}, "not real ones"),
        ("auto", {"gap": np.ones(120)}, "gap is for"),
        ("caviar", {"horizon": 10}, "cannot forecast the horizon 10"),
        ("const-figarch-t", {"horizon": 10}, "cannot forecast the horizon 10"),
    ],
)
def test_what_cannot_be_done_is_refused(model, options, message):
    with pytest.raises(ModelError, match=message):
        roll(simulated(120), model, 100, **options)
