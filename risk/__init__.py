"""The mathematics, on arrays.

The names load on first use, so that parsing a model's name does not import numba, SciPy or arch.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .arma_order import select_arma as select_arma
    from .backtests import backtest as backtest
    from .backtests import compare_models as compare_models
    from .diagnostics import describe as describe
    from .event_walk import walk_events as walk_events
    from .fitting import fit as fit
    from .forecasting.fit_result import Fit as Fit
    from .models.own import load_model as load_model
    from .portfolio.book_rolling import roll_portfolio as roll_portfolio
    from .rolling import roll as roll
    from .rolling import roll_events as roll_events
    from .spec import ModelError as ModelError
    from .spec import ModelSpec as ModelSpec
    from .spec import parse_model as parse_model
    from .walk import walk_returns as walk_returns

_MODULES = {
    "Fit": "forecasting.fit_result",
    "ModelError": "spec",
    "ModelSpec": "spec",
    "backtest": "backtests",
    "compare_models": "backtests",
    "describe": "diagnostics",
    "fit": "fitting",
    "load_model": "models.own",
    "parse_model": "spec",
    "roll": "rolling",
    "roll_events": "rolling",
    "roll_portfolio": "portfolio.book_rolling",
    "select_arma": "arma_order",
    "walk_events": "event_walk",
    "walk_returns": "walk",
}
__all__ = list(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *_MODULES})
