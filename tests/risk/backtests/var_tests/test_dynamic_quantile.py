import numpy as np
import pytest
from scipy import stats


def by_least_squares(hit, var, level):
    y = hit - level
    design = np.column_stack([np.ones(len(y) - 4), var[4:], *(y[4 - lag : -lag] for lag in range(1, 5))])
    coefficients, _, rank, _ = np.linalg.lstsq(design, y[4:], rcond=1e-10)
    return np.square(design @ coefficients).sum() / (level * (1 - level)), rank


@pytest.mark.parametrize("seed", range(30))
def test_statistic_agrees_with_least_squares_even_when_regressors_are_redundant(run, seed):
    rng = np.random.default_rng(seed)
    hit = rng.random(25) < [0, 0.04, 0.2, 0.6, 1][seed % 5]
    var = [1 + rng.random(25), np.full(25, 1.1), 1.0 + np.roll(hit, 1)][seed % 3]
    assert run(-3.0 * hit, var, 0.05)["dq"]["statistic"] == pytest.approx(by_least_squares(hit, var, 0.05)[0])


@pytest.mark.parametrize(("spread", "degrees"), [(1, 6), (0, 5)])
def test_a_constant_var_costs_a_degree_of_freedom(run, spread, degrees):
    rng = np.random.default_rng(1)
    hit, var = rng.random(10_000) < 0.05, 1.1 + spread * rng.random(10_000)
    expected = stats.chi2.sf(by_least_squares(hit, var, 0.05)[0], degrees)
    assert run(-3.0 * hit, var, 0.05)["dq"]["p_value"] == pytest.approx(expected)


def test_simulated_p_value_agrees_with_a_plain_simulation(run):
    rng = np.random.default_rng(2)
    var = 1 + rng.random(80)
    plain = np.array([by_least_squares(rng.random(80) < 0.05, var, 0.05)[0] for _ in range(3000)])
    for _ in range(5):
        row = run(-3.0 * (rng.random(80) < 0.08), var, 0.05)["dq"]
        assert row["p_value"] == pytest.approx(np.mean(plain >= row["statistic"] - 1e-9), abs=0.04)
