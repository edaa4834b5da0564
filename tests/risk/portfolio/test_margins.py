import numpy as np
import pytest
from arch.data import sp500

from tailhouse.risk import parse_model
from tailhouse.risk.portfolio.margins import MarginWindow
from tailhouse.risk.walk import walk_returns
from tailhouse.risk.walk_inputs import Block, Plan, ReturnSeries, Tails

SERIES, BLOCK = ReturnSeries(np.diff(np.log(sp500.load()["Adj Close"].to_numpy()[:1006]))), Block(0, 1000, 1005)


@pytest.mark.parametrize("model", ["auto", "ar1-garch-t", "const-gjr-skewt", "const-egarch-t", "arma11-igarch-normal"])
def test_a_study_s_parameters_give_back_the_margin_s_own_estimate(model):
    walk, known = walk_returns(parse_model(model), SERIES, Plan((BLOCK,)), Tails((0.01,))), {}
    window = MarginWindow(parse_model(model), SERIES, BLOCK)
    margin = window.margin(known)
    assert margin.sigma[1000:] == pytest.approx(walk.forecasts.filter(side="long")["sigma"].to_numpy(), rel=1e-5)
    recovered = window.recover(dict(walk.parameters["parameter", "value"].rows()), None)
    assert recovered.tobytes() == known[window.key].tobytes()
    assert window.margin(known).sigma.tobytes() == margin.sigma.tobytes()
