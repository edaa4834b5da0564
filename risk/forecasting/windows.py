"""A block's rows of a series, and the checks on what they hold."""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Flags, Floats, Integers, Rows
from ..spec import ModelError
from ..walk_inputs import Block, ReturnSeries, Tails
from .spans import mean_shares, span_factors


@dataclass(slots=True)
class BlockRows:
    """Where in a series a block's window lies, followed by its targets."""

    number: int
    """Of the block's row of ``factors`` or ``profiles``."""
    rows: slice | Integers
    n: int
    """How many rows are the window's."""
    may_end_pending: bool


def block_rows(number: int, block: Block, usable: Flags | None, size: int) -> BlockRows:
    first, start, stop = block.first, block.start, block.stop
    if not 0 <= first <= start <= stop <= size:
        raise ModelError(f"{block} does not lie inside the {size:,} observations. Plan the walk on this series.")
    rows: slice | Integers = slice(first, stop)
    n = start - first
    if usable is not None and np.count_nonzero(usable[first:start]) < n:
        window = first + np.flatnonzero(usable[first:start])
        rows, n = np.concatenate([window, np.arange(start, stop)]), window.size
    if not n:
        raise ModelError(f"Nothing usable precedes observation {start:,}. Load more history, or start later.")
    return BlockRows(number, rows, n, start < stop == size)


def adjusted_returns(series: ReturnSeries, block: BlockRows) -> tuple[Floats, Floats | None]:
    """A copy of the block's returns over their seasonal factors, and those factors."""
    factor = None if series.scale is None else series.scale[block.rows]
    if series.factors is not None and series.cell is not None:
        seasonal = span_factors(series.factors[block.number], series.cell[block.rows], intervals_of(series, block))
        factor = seasonal if factor is None else seasonal * factor
    values = np.array(series.ret[block.rows], np.float64)
    if factor is not None:
        check_finite("seasonal factors", factor, may_end_pending=False)
        check_positive("seasonal factors", factor)
        values /= factor
    check_finite("returns", values, block.may_end_pending)
    return values, factor


def intervals_of(series: ReturnSeries, block: BlockRows) -> Integers | None:
    return None if series.intervals is None else series.intervals[block.rows]


def mean_shares_of(series: ReturnSeries, block: BlockRows) -> Rows | None:
    """``Stretch.mean_shares`` under the series' own seasonal factors."""
    if series.intervals is None or series.factors is None or series.cell is None:
        return mean_shares(intervals_of(series, block), block.n)
    return mean_shares(series.intervals[block.rows], block.n, series.factors[block.number], series.cell[block.rows])


def check_finite(what: str, values: Floats, may_end_pending: bool) -> None:
    pending = may_end_pending and math.isnan(values[-1])
    if np.count_nonzero(np.isfinite(values)) + pending < values.size:
        raise ModelError(f"The {what} hold NaN or infinite values. Drop those observations first.")


def check_positive(what: str, values: Floats) -> None:
    if (values <= 0).any():
        raise ModelError(f"The {what} must be positive, but one is {np.nanmin(values):g}. Drop or mend it first.")


def check_tails(tails: Tails) -> None:
    if not tails.levels or not all(0 < level <= 0.5 for level in tails.levels):
        raise ModelError(
            f"Levels are tail probabilities, above 0 and at most 0.5 (0.01 for 99% VaR), not {list(tails.levels)}."
        )
    if not 0 < tails.fraction < 1:
        raise ModelError(f"The tail fraction must lie between 0 and 1, such as 0.1, not {tails.fraction}.")
    if tails.window is not None and tails.window < 2:
        raise ModelError(f"The tail window must be at least 2 observations, not {tails.window}.")
