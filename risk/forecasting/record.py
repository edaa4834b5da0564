"""What a walk notes at each refit, and the frames that it hands back."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl

from ..arrays import Floats, Integers
from ..distributions import distribution
from ..estimation.covariance import Uncertainty
from ..estimation.criteria import CRITERIA, criteria
from ..estimation.estimator import Estimate
from ..estimation.status import CONVERGED, add_fallback
from ..tails import SIDES, SIGNS, TailForecast
from ..tails.parametric import parametric_tails


@dataclass(frozen=True)
class Walk:
    forecasts: pl.DataFrame
    """One row for each target, level and side."""
    fits: pl.DataFrame
    """One row for each refit."""
    parameters: pl.DataFrame
    """One row for each refit and parameter."""


@dataclass(slots=True)
class Refit:
    """One fit, and its forecasts: each target's return is ``factor``·(``mu`` + ``spread``·z)."""

    index: int
    n: int
    mu: Floats
    spread: Floats
    z: Floats
    status: str = CONVERGED
    fallback: str | None = None
    loglik: float = math.nan
    estimated: int = 0
    persistence: float = math.nan
    parameters: dict[str, float] = field(default_factory=dict)
    std_errors: dict[str, float] = field(default_factory=dict)
    sigma: Floats | None = None
    """The standard deviation to report, where it is not ``spread``."""
    factor: Floats | None = None
    tails: TailForecast | None = None
    """None for the tails of the model's own distribution, which has this ``shape``."""
    shape: list[float] = field(default_factory=list)
    target_statuses: list[str] | None = None
    """Where the targets' statuses are not all ``status``."""

    def note_estimate(self, estimate: Estimate[Any], with_errors: bool) -> None:
        likelihood, x = estimate.likelihood, estimate.x
        self.status, self.fallback = estimate.status, estimate.fallback
        self.loglik, self.estimated = estimate.loglik, x.size
        self.persistence, self.parameters = likelihood.persistence(x), likelihood.parameters(x)
        if with_errors:
            self.std_errors = Uncertainty(likelihood, x).std_errors("robust")

    def note_tails(self, tails: TailForecast) -> None:
        self.tails = tails
        self.parameters |= tails.parameters
        self.std_errors |= tails.std_errors
        if tails.status:
            self.note_fallback(tails.status, "fhs")

    def note_fallback(self, status: str, fallback: str, targets: Integers | None = None) -> None:
        """Record a fallback of the whole fit, or of some targets."""
        if targets is not None:
            self.target_statuses = self.target_statuses or [self.status] * self.z.size
            for target in targets.tolist():
                self.target_statuses[target] = status
        self.status, self.fallback = add_fallback(self.status, self.fallback, status, fallback)


def build_walk(refits: list[Refit], ret: Floats, law: str, levels: tuple[float, ...], report_from: int) -> Walk:
    reported = [refit for refit in refits if refit.index >= report_from]
    forecasts = _forecasts(refits, ret, law, np.array(levels, np.float64), report_from)
    return Walk(forecasts, _fits(reported), _parameters(reported))


def floats(name: str, values: Any) -> pl.Series:
    """A column in which NaN is null."""
    return pl.Series(name, np.asarray(values, np.float64).ravel(), nan_to_null=True)


def joined(arrays: list[Floats]) -> Floats:
    return np.concatenate(arrays) if arrays else np.empty(0)


def _forecasts(refits: list[Refit], ret: Floats, law: str, levels: Floats, report_from: int) -> pl.DataFrame:
    counts = np.array([refit.z.size for refit in refits], np.int64)
    owner = np.repeat(np.arange(len(refits)), counts)
    fit_index = np.array([refit.index for refit in refits], np.int64)[owner]
    index = fit_index + np.arange(owner.size) - (np.cumsum(counts) - counts)[owner]
    kept = np.flatnonzero(index >= report_from)
    owner, fit_index, index = owner[kept], fit_index[kept], index[kept]

    factor = joined([np.ones(refit.z.size) if refit.factor is None else refit.factor for refit in refits])[kept]
    mu = factor * joined([refit.mu for refit in refits])[kept]
    spread = factor * joined([refit.spread for refit in refits])[kept]
    sigma = factor * joined([refit.spread if refit.sigma is None else refit.sigma for refit in refits])[kept]
    quantile, shortfall, pit = _tails(refits, law, levels, owner, kept)
    expected_loss = mu[:, None, None] * SIGNS
    # A loss divided by the spread and multiplied back can come out an ulp short, and a tie with it would be a hit.
    stretch = np.where(spread == 1, spread, spread * (1 + 4 * np.finfo(np.float64).eps))[:, None, None]
    value_at_risk = expected_loss + stretch * quantile[owner] + 0.0  # Adding zero turns −0 into 0.
    expected_shortfall = expected_loss + stretch * shortfall[owner] + 0.0
    realised = ret[index]
    margin = realised[:, None, None] * SIGNS - value_at_risk

    target = np.repeat(np.arange(index.size), 2 * levels.size)
    statuses = [status for refit in refits for status in refit.target_statuses or [refit.status] * refit.z.size]
    return pl.DataFrame(
        [
            pl.Series("index", index[target]),
            pl.Series("fit_index", fit_index[target]),
            floats("level", np.tile(np.repeat(levels, 2), index.size)),
            pl.Series("side", SIDES).gather(np.arange(target.size) % 2),
            floats("value_at_risk", value_at_risk),
            floats("expected_shortfall", expected_shortfall),
            floats("mu", mu[target]),
            floats("sigma", sigma[target]),
            floats("seasonal_factor", factor[target]),
            floats("ret", realised[target]),
            floats("hit", margin) > 0,
            floats("pit", np.repeat(pit, levels.size, axis=0)),
            pl.Series("status", statuses, pl.String).gather(kept[target]),
        ]
    )


def _tails(
    refits: list[Refit], name: str, levels: Floats, owner: Integers, kept: Integers
) -> tuple[Floats, Floats, Floats]:
    """Standardised quantiles and shortfalls by refit, level and side, and the kept targets' pits by side."""
    quantile, shortfall = np.empty((2, len(refits), levels.size, 2))
    pit = np.empty((owner.size, 2))
    is_parametric = np.array([refit.tails is None for refit in refits], np.bool_)
    if is_parametric.any():
        law = distribution(name)
        shapes = np.array([refit.shape or law.start for refit in refits])
        z = joined([refit.z for refit in refits])[kept]
        quantile, shortfall, pit = parametric_tails(law, shapes, levels, owner, z)
    if given := [refit.tails for refit in refits if refit.tails]:
        quantile[~is_parametric] = [tails.quantile for tails in given]
        shortfall[~is_parametric] = [tails.shortfall for tails in given]
        pits = np.concatenate([refit.tails.pit if refit.tails else np.empty((refit.z.size, 2)) for refit in refits])
        pit = np.where(is_parametric[owner, None], pit, pits[kept])
    return quantile, shortfall, pit


def _fits(refits: list[Refit]) -> pl.DataFrame:
    scores = np.array([criteria(refit.loglik, refit.estimated, refit.n) for refit in refits]).reshape(-1, len(CRITERIA))
    return pl.DataFrame(
        [
            pl.Series("index", [refit.index for refit in refits], pl.Int64),
            pl.Series("n", [refit.n for refit in refits], pl.Int64),
            floats("loglik", [refit.loglik for refit in refits]),
            pl.Series("status", [refit.status for refit in refits], pl.String),
            pl.Series("fallback", [refit.fallback for refit in refits], pl.String),
            *(floats(name, column) for name, column in zip(CRITERIA, scores.T, strict=True)),
            floats("persistence", [refit.persistence for refit in refits]),
        ]
    )


def _parameters(refits: list[Refit]) -> pl.DataFrame:
    return pl.DataFrame(
        [
            pl.Series("index", [refit.index for refit in refits for _ in refit.parameters], pl.Int64),
            pl.Series("parameter", [name for refit in refits for name in refit.parameters], pl.String),
            floats("value", [value for refit in refits for value in refit.parameters.values()]),
            floats(
                "std_error", [refit.std_errors.get(name, math.nan) for refit in refits for name in refit.parameters]
            ),
        ]
    )
