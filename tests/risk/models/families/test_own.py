"""A user's own model, on arrays."""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from tailhouse.risk import ModelError, load_model, roll

MANUAL = (Path(__file__).parents[4] / "docs" / "families.md").read_text("utf-8")
SIMPLE, FULL = re.findall(r"```python\n(.*?)```", MANUAL, re.DOTALL)
FORECASTER = """
import numpy as np
from tailhouse.risk.forecasting.forecaster import Forecaster
from tailhouse.risk.forecasting.refit import Refit
READS = ["ranges"]
class FORECASTER(Forecaster):
    def refit(self, stretch, index, with_errors):
        {}
"""


@pytest.fixture
def saved(tmp_path):
    def save(source):
        (tmp_path / "mine.py").write_text(source, "utf-8")
        return load_model(tmp_path / "mine.py")

    return save


def test_the_manuals_arch_model_agrees_with_the_built_in_one(saved, simulated):
    ours, theirs = (roll(simulated[:1003] / 100, model, 1000) for model in ("const-gjr-normal-fhs", saved(SIMPLE)))
    for name in ("value_at_risk", "expected_shortfall"):
        assert theirs[name].to_numpy() == pytest.approx(ours[name].to_numpy(), rel=0.02)


def test_the_manuals_forecaster_holds_its_parameter_between_refits_and_gets_a_pit(saved, simulated):
    ret, ranges = simulated[:110], np.abs(simulated[:110]) + 1
    rows = roll(ret, saved(FULL), 100, 5, 0.01, log_range=ranges).filter(side="long")
    ratios = np.repeat([ret[t - 100 : t].std() / ranges[t - 100 : t].mean() for t in (100, 105)], 5)
    sigma = ratios * [ranges[t - 20 : t].mean() for t in range(100, 110)]
    assert rows["value_at_risk"].to_numpy() == pytest.approx(stats.norm.isf(0.01) * sigma)
    assert rows["pit"].to_numpy() == pytest.approx(stats.norm.cdf(ret[100:] / sigma))


@pytest.mark.parametrize("refit_every", [1, 3, None])
def test_a_function_gets_the_window_up_to_its_origin_and_cannot_spoil_it(saved, simulated, refit_every):
    source = "def forecast(returns, levels):\n    returns.sort()\n    return -returns[0], None"
    rows = roll(simulated[:60], saved(source), 20, refit_every, 0.05)
    windows = [simulated[t - 20 : t] for t in range(20, 60)]
    assert rows["value_at_risk"].to_list() == [loss for window in windows for loss in (-window.min(), window.max())]
    assert rows["expected_shortfall"].null_count() == 80


def test_a_forecaster_that_looks_at_all_that_it_can_reach_sees_nothing_after_the_origin(saved, simulated):
    seen = "sum(np.nansum(np.abs(a if a.base is None else a.base)) for a in vars(stretch).values() if np.ndim(a))"
    model = saved(FORECASTER.format(f"return Refit.outright(9, *np.full((2, 1, 1, 2), {seen}))"))
    size = np.abs(simulated[:60])
    rows = roll(simulated[:60], model, 20, None, 0.05, log_range=size).filter(side="long")
    assert rows["value_at_risk"].to_list() == pytest.approx([2 * size[t - 20 : t].sum() for t in range(20, 60)])


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("def forecast(returns, levels):\n    return 1 / 0", ", line 2: ZeroDivisionError"),
        ("def forecast(returns, levels:", ": SyntaxError.*line 1"),
        ("import no_such_package", ", line 1: ModuleNotFoundError"),
        ("raise SystemExit(3)", ", line 1: SystemExit"),
        ("x = 1", ": It defines neither"),
        ("forecast = lambda returns, levels: levels", ": forecast gave ndarray"),
        ("forecast = lambda returns, levels: (1.0, 2.0)", r": Its VaR has shape \(1,\)"),
        ("forecast = lambda returns, levels: ([1, 1], [2, float('nan')])", r": Its ES is \[2.0, nan\]"),
        ("forecast = lambda returns, levels: ([-1, -1], None)", ": Its VaR is negative"),
        ("forecast = lambda returns, levels: ([2, 2], [1, 1])", ": Its ES is below"),
        ("READS = ['volume']", ": Write READS as"),
        ("READS = ['measures']\nforecast = None", ": its READS asks for `measure`"),
        (FORECASTER.format("return 1"), ": refit must return a Refit"),
        (FORECASTER.format("return Refit.outright(9, *np.ones((2, 1, 3, 2)))"), ": Its VaR and ES have shapes"),
        (FORECASTER.format("return Refit.outright(9, *np.full((2, 1, 2, 2), np.nan))"), ": Its VaR is NaN"),
    ],
)
@pytest.mark.filterwarnings("ignore:Model 'mine' ignores")
def test_a_fault_names_the_file_and_the_cause(saved, simulated, source, message):
    with pytest.raises(ModelError, match=r"mine\.py" + message):
        roll(simulated[:25], saved(source), 20, log_range=np.ones(25))
