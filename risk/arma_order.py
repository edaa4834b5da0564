"""Choose the orders of an ARMA mean by an information criterion."""

from dataclasses import dataclass
from itertools import product
from typing import Any, Literal

import polars as pl
from numpy.typing import ArrayLike

from .estimation.criteria import CRITERIA
from .fitting import fit
from .forecasting.fit_result import Fit
from .spec import ModelError, parse_model


@dataclass(frozen=True)
class ArmaOrder:
    p: int
    q: int
    fit: Fit
    """The chosen model; its name is ``fit.spec.name``."""
    table: pl.DataFrame
    """Every order tried, best first: ``model, p, q, status, loglik, aic, bic, hqic``."""


def select_arma(
    returns: ArrayLike,
    model: str = "const-garch-normal",
    max_p: int = 2,
    max_q: int = 2,
    criterion: Literal["aic", "bic", "hqic"] = "bic",
    **options: Any,
) -> ArmaOrder:
    """Fit ``model`` with every ARMA mean up to (``max_p``, ``max_q``) in place of its own; ``options`` go to ``fit``.

    Every order's likelihood covers the same observations, so the criteria compare. A fit that converged beats one that
    did not.
    """
    if criterion not in CRITERIA:
        raise ModelError(f"Unknown criterion {criterion!r}. Use one of {', '.join(CRITERIA)}.")
    if not (0 <= max_p <= 9 and 0 <= max_q <= 9):
        raise ModelError(f"Orders up to ({max_p}, {max_q}) cannot be named. Use max_p and max_q from 0 to 9.")
    if parse_model(model).is_event or "-" not in model:
        raise ModelError(f"Model {model!r} has no mean to choose. Use one like 'const-garch-t'.")
    rest = model.split("-", 1)[1]
    orders = product(range(max_p + 1), range(max_q + 1))
    fits = [fit(returns, f"{_mean_name(p, q)}-{rest}", **options) for p, q in orders]
    if not any(one.params for one in fits):
        raise ModelError(
            f"No order can be fitted to these returns: {fits[0].status}. Pass a longer or livelier series."
        )
    fits.sort(key=lambda one: (not one.params, one.status == "not_converged", getattr(one, criterion)))
    rows = [(one.spec.name, one.spec.p, one.spec.q, one.status, one.loglik, one.aic, one.bic, one.hqic) for one in fits]
    table = pl.DataFrame(rows, ["model", "p", "q", "status", "loglik", *CRITERIA], orient="row").fill_nan(None)
    return ArmaOrder(fits[0].spec.p, fits[0].spec.q, fits[0], table)


def _mean_name(p: int, q: int) -> str:
    return f"arma{p}{q}" if q else f"ar{p}" if p else "const"
