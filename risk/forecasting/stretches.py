"""A plan, unrolled into what its forecaster reads and the windows to refit on."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from ..arrays import Integers
from ..estimation.likelihood import Stretch
from ..walk_inputs import Block, EventSeries, Plan, ReturnSeries
from .forecaster import Forecaster
from .windows import block_rows

MOST_JOINED = 64
Series = ReturnSeries | EventSeries


def stretches(forecaster: Forecaster, series: Series, plan: Plan, number: int) -> Iterator[tuple[Stretch, Integers]]:
    """Each with a row for each refit in it: its first target's index, and its first row, n and stop in the stretch.

    Where a stretch has several refits, they have one target each and follow on. ``number`` is the first block's.
    """
    for blocks in _neighbours(plan.blocks, MOST_JOINED if forecaster.runs_on and not plan.step else 1):
        if len(blocks) > 1:
            yield from _together(forecaster, series, blocks, number)
        else:
            yield _alone(forecaster, series, plan, blocks[0], number)
        number += len(blocks)


def _neighbours(blocks: tuple[Block, ...], most: int) -> Iterator[list[Block]]:
    """Blocks of one target go together while each follows on from the last, as the days of a daily study do."""
    group: list[Block] = []
    for block in blocks:
        if group and not (len(group) < most and group[-1].start + 1 == group[-1].stop == block.start == block.stop - 1):
            yield group
            group = []
        group.append(block)
    if group:
        yield group


def _alone(forecaster: Forecaster, series: Series, plan: Plan, block: Block, number: int) -> tuple[Stretch, Integers]:
    whole = forecaster.read(series, block_rows(number, block, series.usable, len(series.ret)))
    targets, n = block.stop - block.start, whole.n
    if not plan.step:
        return whole, np.array([[block.start, 0, n, n + targets]] if targets else [], np.int64)
    moved = np.arange(targets)
    first = 0 * moved if plan.expanding else moved
    return whole, np.column_stack([block.start + moved, first, n + moved - first, n + moved + 1])


def _together(
    forecaster: Forecaster, series: Series, blocks: list[Block], number: int
) -> Iterator[tuple[Stretch, Integers]]:
    size, usable = len(series.ret), series.usable
    if forecaster.reads_row_by_row and isinstance(series, ReturnSeries) and series.factors is None:
        first, last = blocks[0].first, blocks[-1]
        rows = block_rows(number, Block(first, last.start, last.stop), usable, size)
        if isinstance(rows.rows, slice) and all(first <= block.first < block.start for block in blocks):
            windows = [(b.start, b.first - first, b.start - b.first, b.stop - first) for b in blocks]
            yield forecaster.read(series, rows), np.array(windows, np.int64)
            return
    parts = [forecaster.read(series, block_rows(i, block, usable, size)) for i, block in enumerate(blocks, number)]
    index = blocks[0].start
    for _, alike in groupby(parts, lambda part: (part.session_length, part.factor is None)):
        group = list(alike)
        n = np.array([part.n for part in group])
        stop = np.cumsum(n + 1)
        yield Stretch.joined(group), np.column_stack([index + np.arange(n.size), stop - n - 1, n, stop])
        index += n.size
