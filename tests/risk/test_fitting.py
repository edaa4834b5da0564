import pickle
import sys

import numpy as np
import pandas as pd
import plain_models as plain
import polars as pl
import pytest
from statsmodels.tools import eval_measures

from tailhouse.risk import ModelError, fit, roll, select_arma
from tailhouse.risk.compiled import Kernel
from tailhouse.risk.spec import VARIANCES


def test_any_kind_of_series_gives_the_same_fit(simulated):
    series = simulated, simulated.tolist(), pl.Series(simulated), pd.Series(simulated), np.repeat(simulated, 2)[::2]
    assert len({fit(values, "ar1-garch-t").loglik for values in series}) == 1


def test_criteria_count_only_estimated_parameters(simulated):
    for model, k in (("zero-ewma-normal", 0), ("const-igarch-t-evt", 4), ("arma11-gjr-skewt", 9)):
        result = fit(simulated, model)
        expected = [rule(result.loglik, 1500, k) for rule in (eval_measures.aic, eval_measures.bic, eval_measures.hqic)]
        assert [result.aic, result.bic, result.hqic] == pytest.approx(expected)


def test_the_decay_is_set_by_name_or_by_keyword(simulated):
    named, keyword = fit(simulated, "zero-ewma0.97-t"), fit(simulated, "zero-ewma-t", decay=0.97)
    squares = pd.Series(np.append(np.mean(simulated**2), simulated[:-1] ** 2))
    assert named.params == keyword.params
    assert named.sigma**2 == pytest.approx(squares.ewm(alpha=0.03, adjust=False).mean().to_numpy())
    assert roll(simulated, "zero-ewma-t", 1495, decay=0.97).equals(roll(simulated, "zero-ewma0.97-t", 1495))


def test_the_summary_shows_each_estimate_with_its_error(simulated):
    result = pickle.loads(pickle.dumps(fit(simulated, "const-ewma-t-evt")))
    lines = {line.split()[0]: line.split()[1:] for line in result.summary("opg").splitlines() if line}
    assert lines["const-ewma-t-evt"] == ["on", "1,500", "observations:", "converged"]
    assert lines["decay"] == ["0.94"]
    for name in ("mu", "nu", "xi_long"):
        shown = [float(number) for number in lines[name][:2]]
        assert shown == pytest.approx([result.params[name], result.std_errors("opg")[name]], rel=1e-5)


def test_bad_arguments_name_the_cause(simulated):
    with pytest.raises(ModelError, match="NaN or infinite"):
        fit(pl.Series([0.1, None, 0.2]), "const-garch-t")
    with pytest.raises(ModelError, match="hessian, opg, robust"):
        fit(simulated, "hs").std_errors("sandwich")
    with pytest.raises(ModelError, match="aic, bic, hqic"):
        select_arma(simulated, criterion="r2")
    with pytest.raises(ModelError, match="No order can be fitted"):
        select_arma(np.zeros(100))


@pytest.mark.parametrize(
    ("terms", "order"), [({}, (0, 0)), ({"ar1": 0.3, "ar2": -0.3}, (2, 0)), ({"ar1": 0.7, "ma1": 0.4}, (1, 1))]
)
def test_the_simulated_arma_order_is_chosen(terms, order):
    returns = plain.simulate(terms | {"omega": 0.05, "alpha": 0.1, "beta": 0.85, "nu": 6}, 3000, seed=8)
    choice = select_arma(returns, "const-garch-t")
    assert (choice.p, choice.q) == order
    assert choice.table.height == 9
    assert choice.table["bic"].is_sorted()


@pytest.mark.filterwarnings("ignore:Model .* ignores")
def test_each_kernel_is_compiled_for_one_signature_only(simulated, simulated_waits):
    for model in ["hs", "arma11-gjr+dow-skewt-evt", *(f"ar1-{variance}-t-fhs" for variance in VARIANCES)]:
        roll(simulated[:400], model, 397, 2, **plain.clock(400))
    fit(simulated_waits, "acd21-exp").std_errors()
    modules = [module for name, module in sys.modules.items() if name.startswith("tailhouse.risk.")]
    kernels = [value for module in modules for value in vars(module).values() if isinstance(value, Kernel)]
    assert len(kernels) > 20
    assert [kernel for kernel in kernels if len(kernel.dispatcher.signatures) > 1] == []
