import numpy as np
import pandas as pd
import pytest

from tailhouse.risk.portfolio.catching_up import catch_up


def test_sigma_follows_an_average_of_earlier_surprises():
    rng = np.random.default_rng(0)
    residuals, activity = rng.normal(size=300), rng.gamma(4, size=(300, 2))
    activity[250] = 1e3
    shared = (activity / activity[:200].mean(axis=0)).clip(max=6) @ [0.75, 0.25]
    surprises = pd.Series([1, *(shared + np.abs(residuals) / np.abs(residuals[:200]).mean())[:-1] / 2])
    found = catch_up(residuals, activity, np.tile([3.0, -1.0], (300, 1)), 200)
    assert found == pytest.approx(0.6 + 0.4 * surprises.ewm(alpha=0.1, adjust=False).mean())
