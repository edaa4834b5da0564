"""A plan, unrolled into what its forecaster reads and the windows to refit on."""

from collections.abc import Callable, Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ..arrays import Integers
from ..estimation.likelihood import Stretch
from ..walk_inputs import Block, EventSeries, Plan, ReturnSeries
from .false_returns import CleanSpell, FalseReturns
from .forecaster import Forecaster
from .windows import BlockRows, block_rows

MOST_JOINED = 64
Series = ReturnSeries | EventSeries


class Leg(NamedTuple):
    """A stretch, and the refits in it. Where it has several, they have one target each and follow on."""

    stretch: Stretch
    windows: Integers
    """A row for each refit: its first target's index, and its first row, n and stop in the stretch."""
    is_stalled: bool = False
    """Whether the price has stalled at the origin of the first target."""
    passed: int = 0
    """Rows after the window that were forecast before, and are only filtered through."""
    fitted_at: int | None = None
    """The index of an earlier refit on the same window."""


def legs(forecaster: Forecaster, series: Series, false: FalseReturns, plan: Plan, number: int) -> Iterator[Leg]:
    """``number`` is the first block's."""
    intervals = series.intervals if isinstance(series, ReturnSeries) else None
    spans = set() if intervals is None else set(np.flatnonzero(intervals > 1).tolist())

    def is_plain(target: int) -> bool:
        return target not in spans and not false.may_be_in(target - 1, target)

    for blocks in _neighbours(plan.blocks, MOST_JOINED if forecaster.runs_on and not plan.step else 1, is_plain):
        if len(blocks) > 1:
            yield from _together(forecaster, series, false, blocks, number)
        else:
            yield from _alone(forecaster, series, plan, false.pieces(number, blocks[0]))
        number += len(blocks)


def _read(forecaster: Forecaster, series: Series, block: BlockRows) -> Stretch:
    stretch = forecaster.read(series, block)
    if forecaster.looks_ahead:
        rows = block.rows
        stretch.rows = np.arange(rows.start, rows.stop) if isinstance(rows, slice) else rows
        stretch.blocks = np.full(stretch.values.size, block.number)
    return stretch


def _neighbours(blocks: tuple[Block, ...], most: int, is_plain: Callable[[int], bool]) -> Iterator[list[Block]]:
    """Blocks of one plain target go together while each follows on from the last, as the days of a daily study do."""
    group: list[Block] = []
    may_grow = False
    for block in blocks:
        joins = block.start + 1 == block.stop and is_plain(block.start)
        if group and not (may_grow and joins and len(group) < most and group[-1].stop == block.start):
            yield group
            group = []
        group.append(block)
        may_grow = joins
    if group:
        yield group


def _alone(forecaster: Forecaster, series: Series, plan: Plan, pieces: Iterator[CleanSpell]) -> Iterator[Leg]:
    fitted_at, fitted_n = None, 0
    for piece in pieces:
        start, targets, n = piece.start, piece.stop - piece.start, piece.rows.n
        earlier = fitted_at if n == fitted_n else None
        fitted_at, fitted_n = start if earlier is None else earlier, n
        if earlier is not None and not plan.step and piece.stop <= plan.report_from:
            continue
        whole = _read(forecaster, series, piece.rows)
        size = whole.values.size
        if not plan.step:
            windows = np.array([[start, 0, n, size]] if targets else [], np.int64)
            yield Leg(whole, windows, piece.is_stalled, size - n - targets, earlier)
            continue
        at = np.arange(size - targets, size)
        first = 0 * at if plan.expanding else np.maximum(at - piece.whole_n, 0)
        yield Leg(whole, np.column_stack([start + np.arange(targets), first, at - first, at + 1]), piece.is_stalled)


def _together(
    forecaster: Forecaster, series: Series, false: FalseReturns, blocks: list[Block], number: int
) -> Iterator[Leg]:
    first, last = blocks[0].first, blocks[-1]
    pieces = (next(false.pieces(i, block)).rows for i, block in enumerate(blocks, number))
    if forecaster.reads_row_by_row and isinstance(series, ReturnSeries) and series.factors is None:
        rows = block_rows(number, Block(first, last.start, last.stop), series.usable, len(series.ret))
        is_whole = isinstance(rows.rows, slice) and not false.may_be_in(first, last.stop)
        if is_whole and all(first <= block.first < block.start for block in blocks):
            windows = [(b.start, b.first - first, b.start - b.first, b.stop - first) for b in blocks]
            yield Leg(_read(forecaster, series, rows), np.array(windows, np.int64))
            return
    parts = [_read(forecaster, series, rows) for rows in pieces]
    index = blocks[0].start
    for _, alike in groupby(parts, lambda part: (part.session_length, part.factor is None)):
        group = list(alike)
        n = np.array([part.n for part in group])
        stop = np.cumsum(n + 1)
        yield Leg(Stretch.joined(group), np.column_stack([index + np.arange(n.size), stop - n - 1, n, stop]))
        index += n.size
