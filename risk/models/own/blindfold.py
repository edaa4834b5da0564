"""Running a user's file: one target at a time, on copies that hold nothing later than its origin."""

import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from types import ModuleType
from typing import Any

import numpy as np

from ...arrays import Floats, Integers
from ...estimation.fit_status import CONVERGED
from ...estimation.likelihood import Stretch
from ...forecasting.forecaster import Forecaster
from ...forecasting.refit import Refit
from ...forecasting.windows import BlockRows
from ...spec import ModelError, ModelSpec, OwnModelError
from ...tails import TailForecast
from ...tails.parametric import parametric_tails
from ...walk_inputs import ReturnSeries, Tails
from . import READABLE

_COLUMNS = dict(zip(READABLE, ("log_range", "measure", "slot", "weekday"), strict=True))


@dataclass
class Observed(Stretch):
    """What a user's ``Forecaster`` is given: a window and one target, whose return, range and measure are NaN."""

    log_range: Floats | None = None
    measure: Floats | None = None
    slot: Integers | None = None
    weekday: Integers | None = None
    is_due: bool = True
    """Whether a refit is due. If not, the parameters of the last may be kept."""


class Blindfold(Forecaster):
    def __init__(self, spec: ModelSpec, tails: Tails) -> None:
        super().__init__(spec, tails)
        # Each plan runs the file afresh, so that nothing it keeps in a global can come from another plan's data.
        module = sys.modules[f"tailhouse_own_{spec.name}"] = ModuleType(f"tailhouse_own_{spec.name}")
        with self._blaming():
            exec(compile(spec.source or "", str(spec.file), "exec", dont_inherit=True), vars(module))
            if not set(getattr(module, "READS", ())) <= spec.reads <= {"returns", *READABLE}:
                raise ModelError(f"Write READS as a plain list of some of {list(READABLE)}")
            if hasattr(module, "FORECASTER"):
                self._refit: Callable[[Observed, int, bool], Refit] = module.FORECASTER(spec, tails).refit
            elif hasattr(module, "forecast"):
                self._forecast, self._refit = module.forecast, self._both_sides
            else:
                raise ModelError("It defines neither the function forecast(returns, levels) nor FORECASTER")

    def read(self, series: ReturnSeries, block: BlockRows) -> Observed:
        plain = super().read(series, block)
        observed = Observed(plain.values, plain.n, factor=plain.factor)
        for name in (_COLUMNS[what] for what in READABLE if what in self.spec.reads):
            if (column := getattr(series, name)) is None:
                raise OwnModelError(f"{self.spec.file}: its READS asks for `{name}`, which was not given.")
            setattr(observed, name, column[block.rows])
        return observed

    def refit(self, stretch: Observed, index: int, with_errors: bool) -> Refit:
        n, outcomes = stretch.n, stretch.values[stretch.n :].tolist()
        with self._blaming():
            each = [
                self._checked(self._refit(_hidden(stretch, i), index + i, with_errors and not i), outcome)
                for i, outcome in enumerate(outcomes)
            ]
        mu, spread, z, sigma = (np.concatenate([getattr(one, name) for one in each]) for name in _BY_TARGET)
        refit = replace(each[0], n=n, mu=mu, spread=spread, z=z, sigma=sigma, target_statuses=None)
        tables = ([getattr(one.tails, name) for one in each] for name in ("quantile", "shortfall", "pit"))
        quantile, shortfall, pit = map(np.concatenate, tables)
        refit.tails = TailForecast(quantile, shortfall, pit)
        if any(one.status != CONVERGED for one in each):
            refit.target_statuses = [one.status for one in each]
        return refit

    def _both_sides(self, stretch: Observed, index: int, with_errors: bool) -> Refit:
        """A short position in the returns is a long one in their negatives."""
        risk = np.full((2, 1, len(self.tails.levels), 2), np.nan)
        for side, sign in enumerate((1.0, -1.0)):
            answer = self._forecast(sign * stretch.window, np.array(self.tails.levels))
            if not isinstance(answer, tuple | list) or len(answer) != 2:
                raise ModelError(
                    f"forecast gave {type(answer).__name__}. Return the pair (VaR, ES), where ES may be None"
                )
            for i, (what, given) in enumerate(zip(("VaR", "ES"), answer, strict=True)):
                if what == "ES" and given is None:
                    continue
                values = np.atleast_1d(np.asarray(given, np.float64))
                if values.shape != risk.shape[2:3]:
                    raise ModelError(
                        f"Its {what} has shape {values.shape}. Give one for each of {risk.shape[2]} levels"
                    )
                if not np.isfinite(values).all():
                    raise ModelError(f"Its {what} is {values.tolist()}. Give finite numbers")
                risk[i, 0, :, side] = values
        return Refit.outright(stretch.n, risk[0], risk[1])

    def _checked(self, one: Any, outcome: float) -> Refit:
        """A copy with every array by target, and the target's ``z`` and ``pit``, which the user's code cannot know."""
        if not isinstance(one, Refit) or not (one.tails or one.law):
            raise ModelError("refit must return a Refit that has tails or a law, as Refit.outright does")
        given = one.mu, one.spread, one.spread if one.sigma is None else one.sigma
        mu, spread, sigma = (np.array(values, np.float64) for values in given)
        if not mu.shape == spread.shape == sigma.shape == (1,):
            raise ModelError(f"Its Refit has shape {mu.shape}. Forecast the one target that follows the window")
        if not (np.isfinite(mu[0]) and 0 < spread[0] < np.inf) or sigma[0] <= 0 or sigma[0] == np.inf:
            raise ModelError(f"Its mu is {mu[0]} and its spread {spread[0]}. Give finite ones, and a positive spread")
        z, levels = (outcome - mu) / spread, np.array(self.tails.levels)
        if one.tails:
            quantile, shortfall = (np.array(it, np.float64) for it in (one.tails.quantile, one.tails.shortfall))
            pit = np.full((1, 2), np.nan)
        elif one.law:
            quantile, shortfall, pit = parametric_tails(one.law, np.array([one.shape]), levels, np.array([0]), z)
        shape = 1, levels.size, 2
        if not {quantile.shape, shortfall.shape} <= {shape, shape[1:]}:
            raise ModelError(f"Its VaR and ES have shapes {quantile.shape} and {shortfall.shape}, and not {shape}")
        _check_risk(quantile := quantile.reshape(shape), shortfall := shortfall.reshape(shape))
        refit = Refit(one.n, mu, spread, z, sigma=sigma, has_mean=bool(one.has_mean), status=str(one.status))
        refit.tails, refit.fallback = TailForecast(quantile, shortfall, pit), one.fallback and str(one.fallback)
        refit.loglik, refit.estimated, refit.persistence = float(one.loglik), int(one.estimated), float(one.persistence)
        refit.parameters, refit.std_errors = (
            {str(name): float(value) for name, value in named.items()} for named in (one.parameters, one.std_errors)
        )
        if not np.isfinite(list(refit.parameters.values())).all():
            raise ModelError(f"Its parameters are {refit.parameters}. Give finite numbers")
        return refit

    @contextmanager
    def _blaming(self) -> Iterator[None]:
        try:
            yield
        except (Exception, SystemExit) as error:
            lines = [it.lineno for it in traceback.extract_tb(error.__traceback__) if it.filename == self.spec.file]
            where = f"{self.spec.file}, line {lines[-1]}" if lines else self.spec.file
            kind = "" if isinstance(error, ModelError) else type(error).__name__
            raise OwnModelError(": ".join(filter(None, [where, kind, str(error).rstrip(".")])) + ".") from error


_BY_TARGET = "mu", "spread", "z", "sigma"


def _hidden(stretch: Observed, target: int) -> Observed:
    """Copies, because a view would still lead to the whole series."""
    n = stretch.n
    own = Observed(np.append(stretch.values[target : target + n], np.nan), n, is_due=not target)
    for name in _COLUMNS.values():
        if (column := getattr(stretch, name)) is not None:
            last = column[target + n] if name in ("slot", "weekday") else np.nan
            setattr(own, name, np.append(column[target : target + n], last))
    return own


def _check_risk(value_at_risk: Floats, expected_shortfall: Floats) -> None:
    if not np.isfinite(value_at_risk).all() or np.isinf(expected_shortfall).any():
        raise ModelError("Its VaR is NaN, or its VaR or ES is infinite. Give finite numbers")
    if (value_at_risk.sum(axis=2) < 0).any():
        raise ModelError("Its VaR is negative. Give a loss as a positive number")
    if (expected_shortfall < value_at_risk - 1e-9 * np.abs(value_at_risk)).any():
        raise ModelError("Its ES is below its VaR. Give the mean loss beyond the VaR")
