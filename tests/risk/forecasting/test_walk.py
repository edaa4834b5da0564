import os
import pickle
import subprocess
import sys
from dataclasses import replace
from functools import partial

import numpy as np
import plain_models as plain
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from model_specimens import assert_same, specimens
from scipy import stats

from tailhouse.risk import ModelError, fit, parse_model, roll, walk_returns
from tailhouse.risk.forecasting.walking import walk_plans
from tailhouse.risk.models.volatility import return_forecaster
from tailhouse.risk.models.volatility.searching_run import searching_run
from tailhouse.risk.rolling import rolling_plan
from tailhouse.risk.walk_inputs import Block, Plan, ReturnSeries, Tails

TAILS = Tails((0.05, 0.01))
OUTCOMES = ["ret", "hit", "pit"]
EVERY_PART = [name for name in specimens() if not parse_model(name).is_event]


def walk(model, series, plan):
    return walk_returns(parse_model(model), series, plan, TAILS)


def test_fresh_and_cached_kernels_give_the_same_bits_whatever_the_threads(simulated, tmp_path):
    series = ReturnSeries(np.tile(simulated, 10), **plain.clock(15_000, hours=7))
    models = "arma11-gjr+dowhod-skewt-evt", "auto"
    tasks = [(parse_model(model), series, rolling_plan(15_000, 14_995), TAILS) for model in models]
    code = (
        "import pickle, sys; from tailhouse.risk import walk_returns;"
        "pickle.dump([walk_returns(*task) for task in pickle.load(sys.stdin.buffer)], sys.stdout.buffer)"
    )
    for threads in ("1", "2"):
        environment = os.environ | {"OPENBLAS_NUM_THREADS": threads, "NUMBA_CACHE_DIR": str(tmp_path)}
        output = subprocess.check_output([sys.executable, "-c", code], input=pickle.dumps(tasks), env=environment)
        for task, theirs in zip(tasks, pickle.loads(output), strict=True):
            assert_same(walk_returns(*task), theirs)
        assert any(tmp_path.rglob("*.1.nbc"))
        assert not any(tmp_path.rglob("*.2.nbc")), "A kernel was compiled for two signatures."


def test_the_default_models_run_without_slow_imports():
    code = """
import sys, numpy as np
from tailhouse.risk import parse_model
from tailhouse.risk.forecasting.walking import walk_plans
from tailhouse.risk.walk_inputs import Block, Plan, ReturnSeries, Tails
ret = np.random.default_rng(0).standard_t(5, 400)
plan = Plan(tuple(Block(0, day, day + 1) for day in range(380, 400)))
for model in ("auto", "hs", "ar1-garch-t"):
    walk_plans(parse_model(model), ReturnSeries(ret, log_range=2 * abs(ret)), [plan], Tails((0.05, 0.01)))
slow = {"scipy.stats", "scipy.optimize", "scipy.signal", "scipy.linalg", "pandas", "statsmodels", "arch"}
print(sorted(slow & set(sys.modules)))
"""
    # Compiling imports SciPy's linear algebra, so the first run may; loading from the cache must not.
    runs = [subprocess.check_output([sys.executable, "-c", code], text=True) for _ in range(2)]
    assert runs[0] in ("[]\n", "['scipy.linalg']\n")
    assert runs[1] == "[]\n"


def daily_plan(start, stop, window):
    return Plan(tuple(Block(max(day - window, 0), day, day + 1) for day in range(start, stop)))


@pytest.mark.parametrize("model", ["auto", "hs", "ar1-garch-t", "const-gjr-normal-evt", "zero-ewma-skewt-fhs"])
@pytest.mark.parametrize("case", ["daily", "step", "holes", "spans and spikes", "factors", "tail window"])
def test_running_on_in_compiled_code_gives_the_bits_of_single_refits(simulated, monkeypatch, model, case):
    ret, days = simulated.copy(), np.arange(1500)
    ret[1100], ret[1200:1215] = -25.0, 0.0
    series = ReturnSeries(ret, log_range=np.where(days % 50, 1.7 * np.abs(ret) + 0.1, np.nan))
    plan, tails = daily_plan(900, 1300, 1000), Tails((0.05, 0.01), 300 if case == "tail window" else None)
    if case == "step":
        series, plan = replace(series, scale=1 + days % 3 / 4), Plan((Block(0, 900, 1300),), step=True)
    elif case == "holes":
        series = replace(series, usable=days % 9 > 0)
    elif case == "spans and spikes":
        spike = np.select([days % 150 == 20, days % 150 == 21], [1, 0], -1)
        series = replace(series, intervals=np.where(days % 37, 1, 3), spike=spike)
    elif case == "factors":
        series = replace(series, cell=days % 2, factors=np.linspace([1, 2], [1.1, 1.9], 400))
    spec = parse_model(model)
    kind, counts = spec.family.forecaster(spec), []

    def counted(*arguments, run_on=kind.run_on):
        counts.append(getattr(refit := run_on(*arguments), "count", 0))
        return refit

    monkeypatch.setattr(kind, "run_on", counted)
    quick = walk_plans(spec, series, [plan], tails)
    assert sum(counts) > 100
    monkeypatch.setattr(kind, "run_on", lambda *arguments: None)
    monkeypatch.setattr(kind, "runs_on", False)
    assert_same(quick, walk_plans(spec, series, [plan], tails))


@pytest.mark.parametrize("model", ["ar1-garch-t", "const-gjr-normal-evt", "zero-garch-skewt-fhs"])
@pytest.mark.parametrize("case", ["rolling", "growing", "noise"])
def test_searching_in_compiled_code_gives_the_bits_of_single_refits(simulated, monkeypatch, model, case):
    ret = np.random.default_rng(0).standard_t(5, 700) if case == "noise" else simulated[:700].copy()
    ret[400], ret[500:515] = -25.0, 0.0
    plan = daily_plan(100, 700, 400) if case == "growing" else Plan((Block(0, 150, 700),), step=True)
    walk, counts = partial(walk_plans, parse_model(model), ReturnSeries(ret), [plan], Tails((0.05, 0.01))), []

    def counted(*arguments):
        counts.append(getattr(refit := searching_run(*arguments), "count", 0))
        return refit

    monkeypatch.setattr(return_forecaster, "searching_run", counted)
    quick = walk()
    assert sum(counts) > 150
    monkeypatch.setattr(return_forecaster.ReturnForecaster, "run_on", lambda *arguments: None)
    assert_same(quick, walk())


@pytest.mark.parametrize("tail", ["", "-fhs"])
def test_a_block_is_the_windows_fit_filtered_on_and_multiplied_back(simulated, tail):
    rng, cell = np.random.default_rng(0), np.arange(1500) % 3
    factors, scale, usable = np.array([[2.0, 1.0, 0.5]]), rng.uniform(0.01, 0.02, 1500), rng.random(1500) > 0.1
    factor = factors[0, cell] * scale
    series = ReturnSeries(simulated * factor, usable, cell=cell, factors=factors, scale=scale)
    result = walk(f"ar1-gjr-t{tail}", series, Plan((Block(100, 1400, 1500),)))

    window = simulated[100:1400][usable[100:1400]]
    n, y, params = window.size, np.append(window, simulated[1400:]), fit(window, "ar1-gjr-t").params
    mean, h = plain.filtered("gjr", params, y, n)
    z, mu, sigma = (y - mean) / np.sqrt(h), factor[1400:] * mean[n:], factor[1400:] * np.sqrt(h[n:])
    law = stats.t(params["nu"], scale=np.sqrt(1 - 2 / params["nu"]))
    assert result.fits.select("index", "n").rows() == [(1400, n)]
    for side, sign in (("long", -1), ("short", 1)):
        losses = sign * z[:n]
        cut = np.quantile(losses, 0.99) if tail else law.isf(0.01)
        beyond = losses[losses >= cut].mean() if tail else law.expect(lb=cut, conditional=True)
        pit = 1 - np.interp(sign * z[n:], np.sort(losses), np.linspace(0, 1, n)) if tail else law.sf(sign * z[n:])
        rows = result.forecasts.filter(side=side, level=0.01)
        assert rows["value_at_risk"].to_numpy() == pytest.approx(sign * mu + sigma * cut, rel=1e-3)
        assert rows["expected_shortfall"].to_numpy() == pytest.approx(sign * mu + sigma * beyond, rel=1e-3)
        assert rows["pit"].to_numpy() == pytest.approx(pit, abs=1e-3)
        assert rows["sigma"].to_numpy() == pytest.approx(sigma, rel=1e-3)
        assert rows["seasonal_factor"].to_list() == factor[1400:].tolist()


@pytest.mark.parametrize("expanding", [False, True])
def test_a_step_moves_the_blocks_own_window_and_factors(simulated, expanding):
    usable, factors = np.arange(1500) % 4 > 0, np.array([[1.0, 2.0], [3.0, 1.0]])
    series = ReturnSeries(simulated, usable, cell=np.arange(1500) % 2, factors=factors)
    blocks = Block(0, 200, 210), Block(10, 210, 220)
    expected = []
    for block, by_cell in zip(blocks, factors, strict=True):
        rows = [i for i in range(block.first, block.start) if usable[i]]
        for target in range(block.start, block.stop):
            expected.append(by_cell[target % 2] * np.quantile([-simulated[i] / by_cell[i % 2] for i in rows], 0.95))
            rows = [*rows[not expanding :], target]
    result = walk("hs", series, Plan(blocks, step=True, expanding=expanding))
    assert result.forecasts.filter(side="long", level=0.05)["value_at_risk"].to_list() == pytest.approx(expected)
    assert result.fits["index"].to_list() == list(range(200, 220))


@pytest.mark.parametrize("model", ["hs", "ar1-garch-t", "ar1-garch-t-evt"])
def test_report_from_only_leaves_rows_out(simulated, model):
    plan = rolling_plan(1500, 1000, 200)
    whole, late = (walk(model, ReturnSeries(simulated), replace(plan, report_from=first)) for first in (0, 1250))
    assert late.forecasts.equals(whole.forecasts.filter(pl.col("index") >= 1250))
    assert late.forecasts["fit_index"].unique().sort().to_list() == [1200, 1400]
    assert late.fits.equals(whole.fits.tail(1))
    assert late.parameters["std_error"].null_count() == 0


@pytest.mark.parametrize("model", ["hs", "zero-garch-t"])
def test_a_walk_with_nothing_to_report_keeps_its_columns(simulated, model):
    full, empty = (walk(model, ReturnSeries(simulated), plan) for plan in (rolling_plan(1500, 1499), Plan(())))
    for name in ("forecasts", "fits", "parameters"):
        assert getattr(empty, name).equals(getattr(full, name).clear())
        assert getattr(empty, name).schema == getattr(full, name).schema


def test_the_first_refit_has_the_parameters_and_standard_errors_of_fit(simulated):
    result, alone = (
        walk("ar1-gjr-t-evt", ReturnSeries(simulated), rolling_plan(1500, 1498)),
        fit(simulated[:1498], "ar1-gjr-t-evt"),
    )
    first = result.parameters.filter(index=1498)
    assert dict(first.select("parameter", "value").rows()) == pytest.approx(alone.params, rel=2e-3, abs=1e-4)
    assert dict(first.select("parameter", "std_error").rows()) == pytest.approx(alone.std_errors(), rel=5e-3)
    measures = result.fits.select("aic", "bic", "hqic", "persistence").row(0)
    assert measures == pytest.approx((alone.aic, alone.bic, alone.hqic, alone.persistence), abs=1e-4)


def test_rows_are_ordered_and_a_pending_target_has_no_outcome(simulated):
    frame = roll(np.append(simulated, np.nan), "ar1-garch-t-evt", 1499, levels=[0.01, 0.05])
    keys = [(index, level, side) for index in (1499, 1500) for level in (0.01, 0.05) for side in ("long", "short")]
    assert frame.select("index", "level", "side").rows() == keys
    assert frame.null_count().row(0, named=True) == {name: 4 * (name in OUTCOMES) for name in frame.columns}


def test_a_loss_equal_to_the_value_at_risk_is_no_hit():
    frame = roll(np.resize([0.003, -0.003, 0.0007], 400), "hs", 300)
    assert frame["value_at_risk"].unique().to_list() == [0.003]
    assert not frame["hit"].any()


def test_rounding_in_a_seasonal_factor_does_not_make_a_tie_a_hit():
    returns = np.resize([0.003, -0.003, 0.0007], 303)
    for factor in np.linspace(0.1, 3, 100):
        assert not roll(returns, "hs", 300, seasonal_factors=np.full(303, factor))["hit"].any()


def test_a_tail_without_a_mean_has_no_expected_shortfall():
    wild = np.random.default_rng(0).standard_t(0.6, 2001)
    frame = roll(wild, "zero-flat-normal-evt", 2000)
    assert frame["expected_shortfall"].null_count() == 4
    assert frame["value_at_risk"].is_finite().all()


@settings(derandomize=True, deadline=None, max_examples=60)
@given(
    st.integers(0, 2**32),
    st.sampled_from([name for name in EVERY_PART if "figarch" not in name]),
    st.sampled_from([2.5, 5.0, 50.0]),
    st.sampled_from([0.0, 0.2, 0.6]),
    st.sampled_from([1e-6, 1.0, 1e3]),
)
def test_forecasts_of_any_noise_are_coherent(seed, model, nu, zeros, unit):
    rng = np.random.default_rng(seed)
    returns = unit * rng.standard_t(nu, 330) * (rng.random(330) >= zeros)
    clock = {name: values for name, values in plain.clock(330).items() if f"{name}s" in parse_model(model).reads}
    if "measures" in parse_model(model).reads:
        clock["measure"] = unit**2 * rng.chisquare(10, 330) / 10
    frame = roll(returns, model, 300, 15, **clock)
    risk, pit, mu = (frame[name].to_numpy().reshape(30, 2, 2) for name in ("value_at_risk", "pit", "mu"))
    assert np.isfinite(risk).all()
    assert (risk[:, 1] >= risk[:, 0]).all()
    assert (risk.sum(axis=2) > 0).all()
    assert (frame["expected_shortfall"] >= frame["value_at_risk"]).all()
    if model in ("caviar", "gas"):  # They forecast the tail alone.
        assert np.isnan(mu).all() and np.isnan(pit).all()
        return
    assert np.isfinite(mu).all()
    assert ((pit >= 0) & (pit <= 1)).all()
    assert (frame["hit"] == (frame["pit"] < frame["level"])).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"window": 1500}, "does not suit 1,500 observations"),
        ({"window": 100.5}, "whole number"),
        ({"refit_every": 0}, "not a count"),
        ({"levels": [99]}, "tail probabilities"),
        ({"levels": []}, "tail probabilities"),
        ({"tail_fraction": 10}, "tail fraction"),
        ({"tail_window": 0}, "tail window"),
        ({"model": "ar1-garch+dow-t"}, "needs the weekday"),
        ({"model": "ar1-garch+dow-t", "weekday": np.zeros(1500)}, "from 1 to 7"),
        ({"model": "hs@tod"}, "only a study can estimate"),
        ({"model": "acd11-exp-fhs"}, "forecasts price events"),
        ({"decay": 0.9}, "EWMA's λ"),
        ({"seasonal_factors": np.zeros(1500)}, "must be positive"),
        ({"returns": np.r_[np.ones(1400), np.nan, np.ones(99)]}, "NaN or infinite"),
        ({"returns": np.ones((1500, 2))}, "shape"),
        ({"returns": ["a"]}, "must hold numbers"),
    ],
)
def test_bad_arguments_name_the_cause(simulated, change, message):
    with pytest.raises(ModelError, match=message):
        roll(**{"returns": simulated, "model": "hs", "window": 1000} | change)
