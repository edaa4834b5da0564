import numpy as np
import pandas as pd
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy.stats import norm

from tailhouse.risk import ModelError, roll, roll_portfolio
from tailhouse.risk.portfolio import book_model
from tailhouse.risk.portfolio.aggregation import BookSeries, BookWalk
from tailhouse.risk.portfolio.contributions import contributions
from tailhouse.risk.portfolio.correlation import Dynamics, _pair_loss, book_variances, fit_dcc, second_moments
from tailhouse.risk.walk_inputs import Block, Plan, ReturnSeries, Tails

MODELS = ["hs", "riskmetrics", "auto", "const-garch-t", "ccc-const-garch-t", "dcc-const-gjr-t-fhs", "dcc-auto"]
BOOK = {"A": 1e6, "B": -4e5, "C": 2e5}


def returns(n=330):
    shocks = np.random.default_rng(0).standard_t(6, (n, 4)) / 100
    return pd.DataFrame(shocks[:, :3] + shocks[:, 3:], pd.bdate_range("2020-01-01", periods=n), list(BOOK))


def simulated_dcc(a, b, n, size):
    rng, target = np.random.default_rng(1), 0.4 + 0.6 * np.eye(size)
    q, z, paths = target, np.empty((n, size)), []
    for t in range(n):
        paths.append(q / np.sqrt(np.outer(np.diag(q), np.diag(q))))
        z[t] = np.linalg.cholesky(paths[-1]) @ rng.standard_normal(size)
        q = (1 - a - b) * target + a * np.outer(z[t], z[t]) + b * q
    return z, target, np.array(paths)


def stata_margins(real_data, parameters, first_variance):
    """Residuals, and the margins' log-likelihood, at published parameters."""
    stocks, z, loglik = pd.read_csv(real_data / "reference/stata_stocks.csv.gz"), [], 0.0
    for name, (mu, omega, alpha, beta) in zip(("toyota", "nissan"), parameters, strict=True):
        e = 100 * stocks[name].to_numpy() - mu
        h = [first_variance(np.mean(e**2), omega, alpha + beta)]
        for shock in e[:-1]:
            h.append(omega + alpha * shock**2 + beta * h[-1])
        z.append(e / np.sqrt(h))
        loglik += norm.logpdf(e, scale=np.sqrt(h)).sum()
    return np.column_stack(z), loglik


def pair_loglik(z, target, dynamics):
    """What correlation adds to the Gaussian log-likelihood of two series of residuals, where Q̄ is ``target``."""
    x, y = (np.ascontiguousarray(z[:, [i]]) for i in range(2))
    return -_pair_loss(x, y, np.array([[target[0, 0]], [target[1, 1]], [target[0, 1]]]), dynamics.a, dynamics.b)[0]


def test_dcc_gives_rmgarch_s_estimates_and_likelihood(real_data):
    margins = (0.040368, 0.028452, 0.070391, 0.920455), (0.018490, 0.058844, 0.092924, 0.895593)
    z, loglik = stata_margins(real_data, margins, lambda square, omega, persistence: square)
    assert loglik + pair_loglik(z, np.cov(z.T), Dynamics(0.043275, 0.894212)) == pytest.approx(-7258.104, abs=0.002)
    assert fit_dcc(z)[:2] == pytest.approx((0.043275, 0.894212), abs=5e-4)


def test_dcc_gives_stata_s_likelihood_but_for_its_start_up(real_data):
    margins = (0.0327834, 0.0374049, 0.0686004, 0.9183872), (0.001907, 0.0665498, 0.0960886, 0.8914556)
    z, loglik = stata_margins(real_data, margins, lambda square, omega, persistence: omega + persistence * square)
    target = np.array([[1, 0.6653973], [0.6653973, 1]])
    assert loglik + pair_loglik(z, target, Dynamics(0.0468196, 0.8659869)) == pytest.approx(-7258.856, abs=1.5)


def test_ccc_gives_stata_s_likelihood(real_data):
    margins = (0.0277462, 0.0344153, 0.0666384, 0.9210688), (0.0079682, 0.0603765, 0.0851778, 0.9016613)
    z, loglik = stata_margins(real_data, margins, lambda square, omega, persistence: omega + persistence * square)
    target = np.array([[1, 0.6512249], [0.6512249, 1]])
    assert loglik + pair_loglik(z, target, Dynamics()) == pytest.approx(-7282.961, abs=0.001)


def test_pairs_recover_the_dynamics_and_the_filter_the_variances():
    z, target, paths = simulated_dcc(0.03, 0.94, 3000, 12)
    assert fit_dcc(z)[:2] == pytest.approx((0.03, 0.94), abs=0.012)
    assert second_moments(z) == pytest.approx(np.tril(z.T @ z / len(z)))
    amounts = np.random.default_rng(2).normal(size=z.shape)
    found = book_variances(z, amounts, np.tril(target), 0.03, 0.94)[0]
    assert found == pytest.approx(np.einsum("ti,tij,tj->t", amounts, paths, amounts))


def test_pnl_and_riskmetrics_are_those_of_pandas():
    frame = returns()
    made = roll_portfolio(frame, BOOK, "riskmetrics", 300, levels=0.01)
    simple, money = np.expm1(frame), pd.Series(BOOK)
    assert made["pnl"].to_numpy() == pytest.approx((simple @ money).to_numpy()[300:])
    decay = 0.06 * 0.94 ** np.arange(329)[::-1]
    covariance = simple[:-1].T @ simple[:-1].mul(decay, axis=0)
    assert made["value_at_risk"][-1] == pytest.approx(norm.ppf(0.99) * np.sqrt(money @ covariance @ money))
    assert made["date"][-1] == frame.index[-1]


def test_one_long_position_has_its_instrument_s_var():
    alone = roll(returns()["A"], "hs", 300).filter(side="long")["value_at_risk"].to_numpy()
    book = roll_portfolio(returns(), {"A": 1e6}, "hs", 300)["value_at_risk"].to_numpy()
    assert book == pytest.approx(-1e6 * np.expm1(-alone), rel=1e-4)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("size", [0, 1e6])
def test_a_position_and_its_opposite_have_no_risk(model, size):
    made = roll_portfolio(returns().assign(B=lambda frame: frame["A"]), {"A": size, "B": -size}, model, 300)
    assert made.select(pl.col("value_at_risk", "expected_shortfall", "pnl").abs().max()).row(0) == (0, 0, 0)


@pytest.mark.parametrize("model", MODELS)
def test_no_forecast_sees_a_later_return_or_position(model):
    frame, later = returns(), np.arange(330) > 310
    before = roll_portfolio(frame[:311].mask(frame[:311].index.to_series() == frame.index[310]), BOOK, model, 300)
    frame.iloc[310:] *= -3
    held = {**BOOK, "A": np.where(later, -5e5, 1e6), "AA": later * 1e6}
    after = roll_portfolio(frame.assign(AA=frame["B"] ** 2), held, model, 300)
    columns = ["value_at_risk", "expected_shortfall", "status"]
    assert_frame_equal(before[columns], after.filter(pl.col("index") <= 310)[columns], check_exact=True)


def last_forecast(model, exposures):
    simple = np.expm1(returns().to_numpy())
    book = BookSeries(ReturnSeries(simple @ exposures), returns().to_numpy(), np.tile(exposures, (330, 1)))
    walker = BookWalk(book_model(model), book, Plan((Block(0, 328, 329), Block(1, 329, 330))), Tails((0.05,)), {})
    sizes = walker.walk().forecasts.select("value_at_risk", "expected_shortfall").row(-1)
    return np.array(sizes) * np.abs(exposures).sum(), contributions(walker)


@pytest.mark.parametrize("model", MODELS)
def test_contributions_add_up_and_stand_alone_vars_are_single_books(model):
    sizes, parts = last_forecast(model, np.array([1e6, -4e5, 2e5]))
    assert parts.select("value_at_risk", "expected_shortfall").sum().row(0) == pytest.approx(sizes, rel=1e-10)
    assert parts["standalone_var"][1] == pytest.approx(last_forecast(model, np.array([0, -4e5, 0]))[0][0], rel=1e-3)


@pytest.mark.parametrize(("model", "at", "column"), [("riskmetrics", 0, "marginal_var"), ("hs", 1, "marginal_es")])
def test_a_marginal_is_the_change_for_one_more_unit(model, at, column):
    sizes, parts = last_forecast(model, np.array([1e6, -4e5, 2e5]))
    more = last_forecast(model, np.array([1e6, -4e5 + 1, 2e5]))[0]
    assert parts[column][1] == pytest.approx((more - sizes)[at], rel=1e-4)


@pytest.mark.parametrize(
    ("frame", "held", "model", "message"),
    [
        (returns(), {"Z": 1}, "hs", "no column 'Z'"),
        (returns().shift(5), BOOK, "hs", "have gaps"),
        (returns() * 100, BOOK, "hs", "percentages"),
        (returns(), [1, 2, 3], "hs", "by the names"),
        (returns(), BOOK, "dcc-caviar", "needs a volatility"),
    ],
)
def test_slips_are_refused(frame, held, model, message):
    with pytest.raises(ModelError, match=message):
        roll_portfolio(frame, held, model, 300)


@pytest.mark.parametrize("model", ["hs", "riskmetrics", "auto", "dcc-const-gjr-t-fhs"])
def test_a_horizon_holds_the_positions_and_grows_about_as_root_time(model):
    near, far = (roll_portfolio(returns(), BOOK, model, 300, levels=0.05, horizon=days) for days in (1, 9))
    pnl = np.expm1(returns().rolling(9).sum().shift(-8)) @ pd.Series(BOOK)
    assert far["pnl"].to_numpy() == pytest.approx(pnl.to_numpy()[300:], nan_ok=True)
    assert (far["value_at_risk"] / near["value_at_risk"]).mean() == pytest.approx(3, rel=0.3)
    early = roll_portfolio(returns()[:305], BOOK, model, 300, levels=0.05, horizon=9)
    assert early["value_at_risk"].equals(far["value_at_risk"][:5])


@pytest.mark.parametrize("model", ["auto", "dcc-const-gjr-t-fhs"])
@pytest.mark.parametrize("horizon", [1, 5])
def test_a_loss_of_just_the_var_has_the_level_as_its_pit(model, horizon):
    frame = returns(300 + horizon)
    var = roll_portfolio(frame, BOOK, model, 300, levels=0.04, horizon=horizon)["value_at_risk"][0]
    frame.iloc[300:] = 0.0
    frame.iloc[300, 0] = np.log1p(-var / BOOK["A"])
    assert roll_portfolio(frame, BOOK, model, 300, levels=0.04, horizon=horizon)["pit"][0] == pytest.approx(0.04)
