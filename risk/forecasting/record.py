"""The frames that a walk hands back, built once from all its refits."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np
import polars as pl

from ..arrays import Floats, Integers
from ..estimation.criteria import CRITERIA, criteria
from ..tails import SIDES, SIGNS
from ..tails.parametric import parametric_tails
from ..walk_inputs import ReturnSeries
from .forecaster import Forecaster
from .refit import Refit
from .stretches import Series


@dataclass(frozen=True)
class Walk:
    forecasts: pl.DataFrame
    """One row for each target, level and side."""
    fits: pl.DataFrame
    """One row for each refit."""
    parameters: pl.DataFrame
    """One row for each refit and parameter."""


def build_walk(
    refits: list[Refit], report_from: list[int], series: Series, levels: tuple[float, ...], kind: type[Forecaster]
) -> Walk:
    """Each refit has its own plan's ``report_from``."""
    reported = [refit for refit, first in zip(refits, report_from, strict=True) if refit.index >= first]
    reported = [refit for refit in reported if refit.fitted_at is None]
    forecasts = _forecasts(refits, np.array(report_from, np.int64), series, np.array(levels, np.float64), kind)
    fits = _fits(reported, kind)
    return Walk(forecasts, fits, _parameters(reported, fits["index"].to_numpy()))


def floats(name: str, values: Any) -> pl.Series:
    """A column in which NaN is null."""
    values = np.asarray(values, np.float64).ravel()
    return pl.Series(name, values, nan_to_null=bool(np.isnan(values).any()))  # Asking for it wakes other threads.


def texts(name: str, values: Sequence[str | None], places: Integers) -> pl.Series:
    """A column of the values at these places. Gathering wakes other threads, which a month's rows are not worth."""
    if places.size > 1000:
        return pl.Series(name, values, pl.String).gather(places)
    return pl.Series(name, [values[place] for place in places.tolist()], pl.String)


def joined(arrays: list[Floats]) -> Floats:
    return np.concatenate(arrays) if arrays else np.empty(0)


def _forecasts(
    refits: list[Refit], report_from: Integers, series: Series, levels: Floats, kind: type[Forecaster]
) -> pl.DataFrame:
    counts = np.array([refit.z.size for refit in refits], np.int64)
    owner = np.repeat(np.arange(len(refits)), counts)
    first = np.array([refit.index for refit in refits], np.int64)[owner]
    passed = np.array([refit.passed for refit in refits], np.int64)
    index = first + np.arange(owner.size) - (np.cumsum(counts) - counts + passed)[owner]
    fitted_at = np.array([refit.index if refit.fitted_at is None else refit.fitted_at for refit in refits], np.int64)
    fit_index = np.where(np.array([refit.count > 1 for refit in refits], np.bool_)[owner], index, fitted_at[owner])
    kept = np.flatnonzero(index >= np.maximum(report_from[owner], first))
    quantile, shortfall, pit = (values[kept] for values in _tails(refits, levels, counts))
    owner, fit_index, index = owner[kept], fit_index[kept], index[kept]

    ones = np.ones(counts.max(initial=0))
    factor = joined([ones[: refit.z.size] if refit.factor is None else refit.factor for refit in refits])[kept]
    intervals = series.intervals if isinstance(series, ReturnSeries) else None
    scale = factor if intervals is None else factor * np.sqrt(intervals[index])
    mu = scale * joined([refit.mu for refit in refits])[kept]
    spread = scale * joined([refit.spread for refit in refits])[kept]
    sigma = scale * joined([refit.spread if refit.sigma is None else refit.sigma for refit in refits])[kept]
    has_mean = np.array([refit.has_mean for refit in refits], np.bool_)[owner]
    expected_loss = mu[:, None, None] * SIGNS
    # A loss divided by the spread and multiplied back can come out an ulp short, and a tie with it would be a hit.
    stretch = np.where(spread == 1, spread, spread * (1 + 4 * np.finfo(np.float64).eps))[:, None, None]
    value_at_risk = expected_loss + stretch * quantile + 0.0  # Adding zero turns −0 into 0.
    expected_shortfall = expected_loss + stretch * shortfall + 0.0
    realised = np.asarray(series.ret, np.float64)[index]
    margin = realised[:, None, None] * SIGNS - value_at_risk

    target = np.repeat(np.arange(index.size), 2 * levels.size)
    statuses = [status for refit in refits for status in refit.target_statuses or [refit.status] * refit.z.size]
    rows = pl.DataFrame(
        [
            pl.Series("index", index[target]),
            pl.Series("fit_index", fit_index[target]),
            floats("level", np.tile(np.repeat(levels, 2), index.size)),
            texts("side", SIDES, np.arange(target.size) % 2),
            floats("value_at_risk", value_at_risk),
            floats("expected_shortfall", expected_shortfall),
            floats("mu", np.where(has_mean, mu, np.nan)[target]),
            floats("sigma", sigma[target]),
            floats("seasonal_factor", factor[target]),
            floats("ret", realised[target]),
            floats("hit", margin) > 0,
            floats("pit", np.repeat(pit, levels.size, axis=0)),
            texts("status", statuses, kept[target]),
        ]
    )
    own = [_own_column(name, refits, levels.size, kept) for name in kind.forecast_columns]
    return rows.with_columns(own) if own else rows


def _own_column(name: str, refits: list[Refit], levels: int, kept: Integers) -> pl.Series:
    values = [(refit.columns or {})[name] for refit in refits]
    by_target = np.concatenate(values)[kept] if values else np.empty(0)
    return floats(name, np.repeat(by_target, 2 if by_target.ndim == 2 else 2 * levels))


def _spread(values: list[Any], counts: list[int], *shape: int) -> Floats:
    """Each value for as many rows as its count, unless it already has that many."""
    table, start = np.empty((sum(counts), *shape)), 0
    for value, count in zip(values, counts, strict=True):
        table[start : start + count] = value
        start += count
    return table


def _tails(refits: list[Refit], levels: Floats, sizes: Integers) -> tuple[Floats, Floats, Floats]:
    """Standardised quantiles and shortfalls by target, level and side, and pits by target and side."""
    quantile, shortfall = np.empty((2, sizes.sum(), levels.size, 2))
    pit = np.empty((len(quantile), 2))
    laws = [None if refit.tails else refit.law for refit in refits]
    for law in dict.fromkeys(laws):
        is_chosen = np.array([other is law for other in laws], np.bool_)
        chosen, targets, counts = list(compress(refits, is_chosen)), is_chosen.repeat(sizes), sizes[is_chosen]
        if law is None:
            given = [refit.tails for refit in chosen if refit.tails]
            quantile[targets] = _spread([tails.quantile for tails in given], counts.tolist(), levels.size, 2)
            shortfall[targets] = _spread([tails.shortfall for tails in given], counts.tolist(), levels.size, 2)
            pit[targets] = np.concatenate([tails.pit for tails in given])
            continue
        fits = [refit.count for refit in chosen]
        shapes = _spread([refit.shape for refit in chosen], fits, len(law.start))
        fit = np.arange(len(shapes)).repeat((counts // fits).repeat(fits))
        cut, mean, pit[targets] = parametric_tails(law, shapes, levels, fit, joined([refit.z for refit in chosen]))
        quantile[targets], shortfall[targets] = cut[fit], mean[fit]
    return quantile, shortfall, pit


def _fits(refits: list[Refit], kind: type[Forecaster]) -> pl.DataFrame:
    counts = [refit.count for refit in refits]
    owner = np.arange(len(refits)).repeat(counts)
    first = np.array([refit.index for refit in refits], np.int64) - np.cumsum(counts, dtype=np.int64) + counts
    n, loglik = _spread([refit.n for refit in refits], counts), _spread([refit.loglik for refit in refits], counts)
    scores = criteria(loglik, np.array([refit.estimated for refit in refits])[owner], n)
    own = {name: [(refit.columns or {}).get(name, math.nan) for refit in refits] for name in kind.fit_columns}
    return pl.DataFrame(
        [
            pl.Series("index", first[owner] + np.arange(owner.size), pl.Int64),
            pl.Series("n", n.astype(np.int64)),
            floats("loglik", loglik),
            texts("status", [refit.status for refit in refits], owner),
            texts("fallback", [refit.fallback for refit in refits], owner),
            *(floats(name, column) for name, column in zip(CRITERIA, scores, strict=True)),
            floats("persistence", _spread([refit.persistence for refit in refits], counts)),
            *(floats(name, _spread(values, counts)) for name, values in own.items()),
        ]
    )


def _parameters(refits: list[Refit], index: Integers) -> pl.DataFrame:
    """``index`` has a row for each fit."""
    widths = np.array([len(refit.parameters) for refit in refits], np.int64).repeat([refit.count for refit in refits])
    names: list[str] = []
    values, errors, start = np.empty(widths.sum()), np.full(widths.sum(), np.nan), 0
    for refit in refits:
        width = len(refit.parameters)
        stop = start + width * refit.count
        for i, value in enumerate(refit.parameters.values(), start):
            values[i:stop:width] = value
        if refit.std_errors:
            errors[start:stop] = [refit.std_errors.get(name, math.nan) for name in refit.parameters]
        names += list(refit.parameters) * refit.count
        start = stop
    return pl.DataFrame(
        [
            pl.Series("index", index.repeat(widths)),
            pl.Series("parameter", names, pl.String),
            floats("value", values),
            floats("std_error", errors),
        ]
    )
