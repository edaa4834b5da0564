"""``caviar`` and ``gas``."""

import numpy as np
import polars as pl
import pytest
from scipy.optimize import linprog

from tailhouse.risk import fit, parse_model, roll, walk_returns
from tailhouse.risk.models.gas import gas_filter
from tailhouse.risk.rolling import rolling_plan
from tailhouse.risk.walk_inputs import ReturnSeries, Tails

both = pytest.mark.parametrize("model", ["caviar", "gas"])


def long_side(model, ret, window, level):
    walk = walk_returns(parse_model(model), ReturnSeries(ret), rolling_plan(ret.size, window, None), Tails((level,)))
    named = walk.parameters.select("parameter", "value").rows()
    return {name.partition("_long")[0]: value for name, value in named if "_long" in name}, walk.forecasts[::2]


def fz0(rows):
    loss, risk, shortfall = -rows["ret"], rows["value_at_risk"], rows["expected_shortfall"]
    return (rows["hit"] * (loss - risk) / (rows["level"] * shortfall) + risk / shortfall + shortfall.log() - 1).mean()


@pytest.mark.parametrize(
    ("level", "series", "published", "quantile_loss", "hits"),
    [
        (0.01, "GM", [0.3734, 0.7995, 0.2779, 0.4569], 169.22, 7),
        (0.01, "IBM", [0.0558, 0.9423, 0.0499, 0.2512], 179.40, 8),
        (0.01, "SP500", [0.1476, 0.8729, -0.0139, 0.4969], 105.82, 8),
        (0.05, "GM", [0.0760, 0.9326, 0.0398, 0.1218], 548.31, 25),
        (0.05, "IBM", [0.0953, 0.8892, 0.0617, 0.2187], 515.58, 37),
        (0.05, "SP500", [0.0378, 0.9025, 0.0377, 0.2871], 300.82, 32),
    ],
)
def test_caviar_gives_engle_and_manganellis_table_1(real_data, level, series, published, quantile_loss, hits):
    ret = pl.read_csv(real_data / "reference" / "caviar_gm_ibm_sp500.csv.gz")[series].to_numpy()
    found, rows = long_side("caviar", ret, 2892, level)
    assert [found[name] for name in ("omega", "beta", "gamma", "alpha")] == pytest.approx(published, abs=2e-4)
    assert 2892 * found["quantile_loss"] == pytest.approx(quantile_loss, abs=0.01)
    assert rows["hit"].sum() == hits


@pytest.mark.parametrize("tick", [1e-9, 0.5])
def test_caviar_has_the_least_loss_that_linear_programming_finds_even_among_ties(simulated, tick):
    ret, n = tick * np.round(simulated[:301] / tick), 300
    found, _ = long_side("caviar", ret, n, 0.05)
    terms = np.zeros((n, 4))
    terms[0, 3] = -np.sort(ret[:n])[14]
    for t in range(n - 1):
        terms[t + 1] = found["beta"] * terms[t] + [1, max(ret[t], 0), max(-ret[t], 0), 0]
    costs, bounds = [0] * 3 + [0.95] * n + [0.05] * n, [(None, None)] * 3 + [(0, None)] * 2 * n
    equations = np.hstack([terms[:, :3], np.eye(n), -np.eye(n)])
    least = linprog(costs, A_eq=equations, b_eq=-ret[:n] - terms[:, 3], bounds=bounds).fun
    assert n * found["quantile_loss"] == pytest.approx(least, rel=1e-7)


def test_gas_gives_patton_ziegel_and_chens_losses(real_data):
    ret = pl.read_csv(real_data / "reference" / "pzc_sp500_1990_2016.csv.gz")["ret_pct"].to_numpy()
    ret = ret[ret != 0]
    logs, k = np.log(np.maximum(-ret, 1e-300)), np.empty(ret.size)
    within, overall = (gas_filter(logs, n, 0.05, 0.995, 0.007, 1.164, 1.757, k) for n in (2525, 6800))
    # The paper prints 0.603 and 0.850. These are what its coefficients give as they are printed, to three decimals.
    assert (within, (6800 * overall - 2525 * within) / 4275) == pytest.approx((0.608, 0.852), abs=5e-4)
    found, rows = long_side("gas", ret, 2525, 0.05)
    assert gas_filter(logs, 2525, 0.05, *found.values(), k) == pytest.approx(0.603, abs=0.004)
    assert fz0(rows) == pytest.approx(0.850, abs=0.012)


@both
def test_the_true_var_and_es_of_normal_noise_are_found(model):
    rows = roll(np.random.default_rng(0).normal(size=21_000), model, 20_000, None, 0.05)
    assert (rows["value_at_risk"].mean(), rows["expected_shortfall"].mean()) == pytest.approx((1.645, 2.063), rel=0.03)
    assert rows.select("mu", "sigma", "pit").null_count().row(0) == (2000,) * 3


@both
def test_a_refit_deep_in_a_walk_is_the_cold_fit_of_its_window(model, simulated):
    walked = roll(simulated[:660], model, 600).filter(index=659)
    assert walked["value_at_risk"].equals(roll(simulated[59:660], model, 600)["value_at_risk"])


@both
def test_close_levels_never_cross_in_whatever_order_they_are_given(model, simulated):
    levels = [0.03, 0.05, 0.028, 0.032]
    rows = roll(simulated, model, 400, 100, levels).sort("index", "side", "level")
    risk, shortfall = (rows[name].to_numpy().reshape(-1, 4) for name in ("value_at_risk", "expected_shortfall"))
    assert (np.diff(risk) <= 0).all() and (np.diff(shortfall) <= 0).all()
    assert (shortfall >= risk).all() and (risk > 0).all()
    alone = np.column_stack([roll(simulated, model, 400, 100, level)["value_at_risk"] for level in sorted(levels)])
    assert (np.diff(alone) > 0).any()
    assert np.sort(alone) == pytest.approx(np.sort(risk))


@both
def test_a_level_with_too_few_expected_hits_falls_back_on_hs_and_says_so(model, simulated):
    rows, plain = (roll(simulated[:251], name, 250, levels=0.01) for name in (model, "hs"))
    assert set(rows["status"]) == {"tail_too_short"}
    assert rows["value_at_risk"].equals(plain["value_at_risk"])


@both
def test_fit_gives_each_sides_parameters(model, simulated):
    result = fit(simulated, model)
    assert result.status == "converged"
    assert result.params["beta_long_0.01"] == long_side(model, np.append(simulated, 0), 1500, 0.01)[0]["beta"]
