import subprocess
import sys

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tailhouse.risk.backtests import backtest, compare_models, e_process
from tailhouse.risk.backtests.periods import Track, backtest_periods, compare_periods, track_wealth

PERIODS = {"first": (0, 251), "second": (251, 503), "one day": (503, 504), "all": (0, 900), "again": (0, 900)}


def track_of(model, side="long"):
    return Track(model["level"], side, *(values for name, values in model.items() if name != "level"))


def test_each_period_has_the_rows_of_a_backtest_of_it_alone(right_model):
    models = {"long": right_model(900, 0.05), "short": right_model(900, 0.01, 1)}
    models["long"]["returns"][7] = models["short"]["expected_shortfall"][300] = np.nan
    frame = backtest_periods([track_of(model, side) for side, model in models.items()], PERIODS)
    assert frame.height == 21 * 2 * len(PERIODS)
    for period, (start, stop) in PERIODS.items():
        for side, model in models.items():
            cut = {name: values if name == "level" else values[start:stop] for name, values in model.items()}
            own = frame.filter(period=period, side=side, level=model["level"]).drop("period", "side", "level")
            assert own.equals(backtest(**cut, side=side))


def test_time_at_risk_is_tested_as_a_short_side():
    waits, limit = np.random.default_rng(0).exponential(size=900), np.full(900, -np.log(0.05))
    frame = backtest_periods([Track(0.05, "time", waits, limit)], {"all": (0, 900)})
    assert frame["side"].unique().to_list() == ["time"]
    assert frame.drop("period", "side", "level").equals(backtest(waits, limit, 0.05, side="short"))


def test_a_tracks_wealth_is_its_e_process(right_model):
    model = right_model(900, 0.05)
    model["returns"] *= 1.4
    expected = e_process(model["returns"], model["value_at_risk"], model["expected_shortfall"], 0.05, "short")
    assert expected[-1] > 1
    np.testing.assert_array_equal(track_wealth(track_of(model, "short")), expected)


def test_a_model_that_lacks_a_loss_is_left_out_of_those_periods_only():
    losses, groups = np.random.default_rng(0).standard_normal((900, 3)), np.arange(900) // 2
    losses[300, 1] = np.nan
    frame = compare_periods(losses, groups, PERIODS)
    assert frame.filter(period="first").drop("period").equals(compare_models(losses[:251], groups[:251]))
    whole = frame.filter(period="all").drop("period")
    assert whole["reason"][1] == "no losses"
    assert whole[[0, 2]].equals(compare_models(losses[:, [0, 2]], groups))


VALUES = st.sampled_from(
    [-3.0, -1.0, 0.0, 1e-300, 1e-49, 0.004, 1.0, 2.0, 100.0, 1e49, -1e308, np.inf, -np.inf, np.nan]
)


@pytest.mark.filterwarnings("error")
@settings(max_examples=200, deadline=None, derandomize=True, database=None)
@given(
    st.lists(st.tuples(*[VALUES] * 5), min_size=1, max_size=8),
    st.sampled_from([1, 30]),
    st.sampled_from([0.01, 0.5, 0.99]),
    st.sampled_from(["long", "short"]),
)
def test_no_value_raises_an_error(rows, repeats, level, side):
    track = Track(level, side, *np.array(rows * repeats).T)
    frame = backtest_periods([track], {"all": (0, len(track.outcome))})
    assert frame.height == 21
    assert frame.filter(pl.col("p_value").is_null() & pl.col("reason").is_null()).is_empty()
    assert frame["p_value"].is_between(0, 1).all()
    assert frame["statistic"].is_finite().all()
    assert np.isfinite(track_wealth(track)).all()


SCRIPT = """
import sys, numpy as np
from tailhouse.risk.backtests.periods import Track, backtest_periods, compare_periods
from tailhouse.risk.diagnostics.by_period import describe_periods
rng = np.random.default_rng(0)
x, var, pit, sessions = rng.standard_normal(3000), 1.5 + 0.3 * rng.random(3000), rng.random(3000), np.arange(3000)
losses = rng.standard_normal((3000, 3))
def results(periods):
    frames = [backtest_periods([Track(0.05, "long", x, var, var + 0.4, var, pit)], periods)]
    frames += [compare_periods(losses, sessions, periods), *describe_periods(x, sessions, periods).values()]
    return repr([frame.filter(period="year").rows() for frame in frames])
"""


def test_a_period_alone_in_a_fresh_process_has_the_same_bits_and_loads_no_heavy_library():
    here = {}
    exec(SCRIPT, here)
    expected = here["results"]({"all": (0, 3000), "near": (1, 254), "year": (333, 585)})
    alone = "print(results({'year': (333, 585)}))\n"
    loaded = "print(*{'scipy.stats', 'scipy.optimize', 'pandas', 'statsmodels', 'arch'} & set(sys.modules))"
    there = subprocess.run([sys.executable, "-c", SCRIPT + alone + loaded], capture_output=True, text=True)
    assert there.stdout.splitlines() == [expected, ""], there.stderr
