"""Rolling forecasts of a book from a frame, by the same walk that a study takes."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from ..arrays import Floats
from ..forecasting.horizons import check_model, checked_length
from ..forecasting.horizons.of_arrays import horizon_of
from ..rolling import rolling_plan
from ..spec import ModelError
from ..user_series import dates_of, read_series
from ..walk_inputs import Block, Plan, ReturnSeries, Tails
from . import book_model
from .aggregation import BookSeries, BookWalk
from .pnl import gross_of, held_to_the_end, row_sums, weights_of

MONTH = 21
"""Margins and correlations are estimated again after about this many returns."""


def roll_portfolio(
    returns: Any,
    positions: Any,
    model: str,
    window: int,
    refit_every: int | None = 1,
    levels: Sequence[float] | float = (0.05, 0.01),
    *,
    expanding: bool = False,
    tail_window: int | None = None,
    tail_fraction: float = Tails.fraction,
    log_range: Any = None,
    horizon: int = 1,
) -> pl.DataFrame:
    """Forecast a book's loss, in money, over each row after the first ``window``: a row for each target and level.

    ``returns`` is a pandas or polars frame of log returns in the book's currency, with a column for each instrument.
    End it with a row of NaN to forecast the interval to come. ``positions`` gives each column's value in money: one
    number, or one for each row, as held before that row's return. ``auto`` reads a like frame of ``log_range``.
    With a ``horizon``, the positions are held for so many rows, and ``pnl`` is null where the data end first.
    """
    held = _positions(positions)
    names = sorted(held, key=str)
    logs = _columns("returns", returns, names)
    exposures = np.column_stack([read_series(f"positions in {name}", held[name], len(logs)) for name in names])
    if exposures.shape != logs.shape or not np.isfinite(exposures).all():
        raise ModelError(f"Each position must be one amount of money, or one for each of the {len(logs):,} rows.")
    blocks = rolling_plan(len(logs), window, refit_every, expanding, may_step=False).blocks
    happened = logs[:-1] if np.isnan(logs[-1]).all() else logs
    for name, column in zip(names, happened.T, strict=True):
        if not np.isfinite(column).all():
            raise ModelError(f"The returns of {name} have gaps. Fill them with a proxy's, or drop those rows.")
        if np.median(np.abs(column)) > 0.2:
            raise ModelError(f"The returns of {name} look like prices or percentages. Pass log returns, as decimals.")
    simple, ranges = np.expm1(logs), None if log_range is None else _columns("ranges", log_range, names)
    if ranges is not None and ranges.shape != logs.shape:
        raise ModelError(f"There are {len(ranges):,} rows of ranges and {len(logs):,} of returns. Pass one for each.")
    ret, spec = row_sums(simple * weights_of(exposures)), book_model(model)
    ahead = None
    if isinstance(length := checked_length(horizon), str):
        raise ModelError(f"A frame has no sessions, so it has no horizon {length!r}. Give a number of rows.")
    if length > 1:
        check_model(spec.spec, length)
        ahead = horizon_of(ReturnSeries(ret), length, window, None)[0]
        ahead = replace(ahead, ret=row_sums(held_to_the_end(simple, ahead) * weights_of(exposures)))
    tails, frames = Tails(tuple(np.atleast_1d(levels).tolist()), tail_window, tail_fraction), []
    for at in range(0, len(blocks), step := max(MONTH // (refit_every or MONTH), 1)):
        first, rows = blocks[at].first, slice(blocks[at].first, blocks[at : at + step][-1].stop)
        plan = Plan(tuple(Block(b.first - first, b.start - first, b.stop - first) for b in blocks[at : at + step]))
        book = BookSeries(
            ReturnSeries(ret[rows]), logs[rows], exposures[rows], None if ranges is None else ranges[rows]
        )
        book = replace(book, horizon=ahead and ahead.between(rows.start, rows.stop))
        frames.append(BookWalk(spec, book, plan, tails, {}).walk().forecasts.with_columns(pl.col("index") + first))
    made = pl.concat(frames, how="diagonal_relaxed")
    gross = pl.Series(gross_of(exposures)).gather(made["index"])
    money = pl.col("value_at_risk", "expected_shortfall", "mu", "sigma") * gross
    made = made.select("index", "level", money, "hit", "pit", "status", pnl=pl.col("ret") * gross, gross=gross)
    dates = dates_of(returns)
    return made if dates is None else made.with_columns(date=dates.gather(made["index"]))


def _positions(positions: Any) -> Mapping[Any, Any]:
    held = positions.to_dict() if isinstance(positions, pl.DataFrame) else positions
    if not hasattr(held, "items") or not len(held):
        raise ModelError("Give the positions by the names of the returns' columns, such as {'AAPL': 1_000_000}.")
    return dict(held.items())


def _columns(what: str, frame: Any, names: list[Any]) -> Floats:
    known = list(getattr(frame, "columns", frame if isinstance(frame, Mapping) else ()))
    if absent := [name for name in names if name not in known]:
        raise ModelError(f"The {what} have no column {absent[0]!r}. Pass a frame with a column for each position.")
    return np.column_stack([read_series(f"{what} of {name}", frame[name]) for name in names])
