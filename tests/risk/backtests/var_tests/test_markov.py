from itertools import combinations, product

import numpy as np
import pytest
from arch.univariate.backtest import christoffersen_conditional_coverage, christoffersen_independence


def as_series(hit):
    return -2.0 * np.asarray(hit), np.ones(len(hit))


def test_matches_the_mathworks_example(run_hits):
    singles = np.arange(53) * 19 + 5
    rows = run_hits(1043, [*singles, *(singles[:4] + 1)], 0.05)
    found = [rows[test]["statistic"] for test in ("kupiec", "independence", "conditional_coverage")]
    assert found == pytest.approx([0.46147, 0.25866, 0.72013], abs=1e-5)
    assert rows["kupiec"]["p_value"] == pytest.approx(0.49694, abs=1e-5)


@pytest.mark.parametrize("seed", range(20))
def test_statistics_agree_with_arch(run, seed):
    rng = np.random.default_rng(seed)
    series = as_series(rng.random(30) < rng.choice([0, 0.1, 0.5, 0.9, 1]))
    rows = run(*series, 0.05)
    assert rows["independence"]["statistic"] == pytest.approx(christoffersen_independence(*series).stat, abs=1e-9)
    assert rows["conditional_coverage"]["statistic"] == pytest.approx(christoffersen_conditional_coverage(*series).stat)


def test_p_values_agree_with_arch_in_a_long_sample(run):
    series = as_series(np.random.default_rng(0).random(20_000) < 0.05)
    rows = run(*series, 0.05)
    assert rows["independence"]["p_value"] == pytest.approx(christoffersen_independence(*series).pval)
    assert rows["conditional_coverage"]["p_value"] == pytest.approx(christoffersen_conditional_coverage(*series).pval)


@pytest.mark.parametrize("positions", [(0, 1, 2, 7), (1, 4, 7, 10), (3, 4, 5, 6), (0, 3, 6, 11), (2, 3, 6, 9)])
def test_simulated_independence_matches_a_count_of_every_placing(run_hits, positions):
    placings = [np.isin(np.arange(12), chosen) for chosen in combinations(range(12), 4)]
    ratios = np.array([christoffersen_independence(*as_series(hit)).stat for hit in placings])
    row = run_hits(12, positions, 0.1)["independence"]
    assert row["method"] == "monte_carlo"
    assert row["p_value"] == pytest.approx(np.mean(ratios >= row["statistic"] - 1e-9), abs=0.03)


@pytest.mark.parametrize("positions", [(), (0,), (2, 3), (1, 4, 7), (4, 5, 6, 7)])
def test_simulated_conditional_coverage_matches_a_sum_over_every_sequence(run_hits, positions):
    sequences = np.array(list(product([0, 1], repeat=8)))
    chances = np.where(sequences, 0.25, 0.75).prod(axis=1)
    ratios = np.array([christoffersen_conditional_coverage(*as_series(hit), 0.25).stat for hit in sequences])
    row = run_hits(8, positions, 0.25)["conditional_coverage"]
    assert row["p_value"] == pytest.approx(chances[ratios >= row["statistic"] - 1e-9].sum(), abs=0.03)


def test_the_result_tells_bunched_hits_from_evenly_spread_ones(run_hits):
    assert run_hits(500, range(100, 125), 0.05)["independence"]["result"] == "clustered"
    assert run_hits(500, range(0, 500, 20), 0.05)["independence"]["result"] == "spread"
