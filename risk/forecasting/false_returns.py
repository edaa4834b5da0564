"""Returns that turn out to say nothing of the risk: a spike, and the zeros of a price that has stalled.

Each is forecast and scored like any other. Once it is known for what it is, it is left out of windows and filters.
"""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Floats, Integers
from ..walk_inputs import Block, EventSeries, ReturnSeries
from .windows import BlockRows, block_rows

SHORTEST_STALL = 3
CHANCE = 1e-6
"""A stall is a run of zeros that the window's share of zeros makes less likely than this."""
RARE_RUNS = 4
"""So many of a window's longest runs may be stalls themselves, and have no say in what is usual."""
FEWEST_MOVES = 20
"""A window with fewer returns that are not zero is a price at rest, and has no stalls."""
NEVER = np.iinfo(np.int64).max


class CleanSpell(NamedTuple):
    """Those of a block's targets that leave out the same rows."""

    rows: BlockRows
    """The window, the block's earlier targets, and then these."""
    start: int
    stop: int
    whole_n: int
    """The length of the window with nothing left out."""
    is_stalled: bool = False
    """Whether the price has stalled at the origin of the first of them."""


class FalseReturns:
    """Those of one series. What a block makes of them depends on its own rows alone."""

    def __init__(self, series: ReturnSeries | EventSeries) -> None:
        self._series, self._spike = series, None
        self._doubts: list[int] = []
        """How many rows before each might be false. Empty if none is, so that most series pay nothing."""
        if isinstance(series, ReturnSeries):
            self._spike = series.spike
            doubtful = np.zeros(len(series.ret), np.bool_) if series.spike is None else series.spike >= 0
            starts, stops = _runs(np.asarray(series.ret) == 0)
            for start, stop in np.column_stack([starts, stops])[stops - starts >= SHORTEST_STALL].tolist():
                doubtful[start:stop] = True
            self._doubts = [0, *np.cumsum(doubtful).tolist()] if doubtful.any() else []

    def may_be_in(self, first: int, stop: int) -> bool:
        return 0 <= first <= stop < len(self._doubts) and self._doubts[stop] > self._doubts[first]

    def pieces(self, number: int, block: Block) -> Iterator[CleanSpell]:
        whole = block_rows(number, block, self._series.usable, len(self._series.ret))
        first, start, stop, n = block.first, block.start, block.stop, whole.n
        found = self._known_from(block, whole) if self.may_be_in(first, stop) else None
        if found is None:
            yield CleanSpell(whole, start, stop, n)
            return
        rows, (known, is_stall) = np.r_[whole.rows], found
        by_row = known[rows - first]
        cuts = np.unique(by_row[(by_row > start) & (by_row < stop)]).tolist()
        for since, until in pairwise([start, *cuts, stop]):
            kept = by_row[: n + until - start] > since
            if not kept[:n].any():
                kept[:n] = True
            own = BlockRows(
                number, rows[: kept.size][kept], int(kept[:n].sum()), whole.may_end_pending and until == stop
            )
            yield CleanSpell(
                own, since, until, n, bool(is_stall[since - 1 - first] and known[since - 1 - first] <= since)
            )

    def _known_from(self, block: Block, whole: BlockRows) -> tuple[Integers, Flags] | None:
        """For the rows from the block's first: the first target that leaves each out, and whether for a stall."""
        ret, first, stop = np.asarray(self._series.ret), block.first, block.stop
        starts, stops = _runs(ret[first:stop] == 0)
        shortest = shortest_stall(ret[whole.rows][: whole.n])
        stalls = np.flatnonzero(stops - starts >= shortest)
        spikes = stalls[:0] if self._spike is None else np.flatnonzero(self._spike[first:stop] >= 0)
        if not stalls.size + spikes.size:
            return None
        known, is_stall = np.full(stop - first, NEVER), np.zeros(stop - first, np.bool_)
        if self._spike is not None:
            known[spikes] = first + spikes + self._spike[first + spikes] + 1
        for since, until in zip(starts[stalls].tolist(), stops[stalls].tolist(), strict=True):
            known[since:until] = first + np.maximum(np.arange(since, until) + 1, since + shortest)
            is_stall[since:until] = True
        return known, is_stall


def shortest_stall(window: Floats) -> int:
    """How many zeros in a row are too many to be chance, and twice as many as the window often has."""
    moves = np.count_nonzero(window)
    if moves < FEWEST_MOVES:
        return NEVER
    starts, stops = _runs(window == 0)
    usual = np.sort(stops - starts)[:-RARE_RUNS]
    if not usual.size:
        return SHORTEST_STALL
    by_chance = math.log(CHANCE) / math.log(usual.sum() / (usual.sum() + moves))
    return max(SHORTEST_STALL, math.ceil(by_chance), 2 * int(usual[-1]))


def _runs(flags: Flags) -> tuple[Integers, Integers]:
    """Where each run of true flags starts and stops."""
    padded = np.zeros(flags.size + 2, np.bool_)
    padded[1:-1] = flags
    edges = np.flatnonzero(padded[1:] != padded[:-1])
    return edges[::2], edges[1::2]
