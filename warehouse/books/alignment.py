"""Instruments' returns on a book's clock and in its currency, and what stands in for those that are missing."""

import zlib
from typing import NamedTuple

import numpy as np
import polars as pl

from ...risk.arrays import Flags, Floats, Integers
from ..storage.database import Connection
from .holdings import Legs

# Each return goes to the first valuation at or after its end, so no price is used before its time.
_ALIGNED = """
    WITH placed AS (
        SELECT r.symbol, c.row_no, r.ts, r.ret, r.log_range, r.gap
        FROM moves AS r ASOF JOIN clock AS c ON r.ts <= c.ts
        WHERE r.ts > c.from_ts
    )
    SELECT
        l.column_no,
        p.row_no,
        list_sum(list_sort(list(l.sign * p.ret))) AS ret,
        max(p.log_range) FILTER (WHERE l.is_own) AS log_range,
        max(p.gap) FILTER (WHERE l.is_own) AS gap,
        bool_or(l.is_own) AS is_priced,
        count(DISTINCT p.symbol) = max(l.n_legs) AS is_fresh
    FROM placed AS p JOIN legs AS l USING (symbol)
    GROUP BY ALL
"""


class Aligned(NamedTuple):
    """A row for each of the clock's intervals."""

    returns: Floats
    """Simple; zero where no price came."""
    log_ranges: Floats
    gaps: Floats
    """The simple return overnight, in the instrument's own currency; NaN where a price came with no open."""
    is_priced: Flags
    """Whether the instrument had a new price."""
    is_fresh: Flags
    """Whether each rate that converts it had one too."""


def align(database: Connection, clock: pl.DataFrame, moves: pl.DataFrame, columns: list[Legs]) -> Aligned:
    """``clock`` has each interval's ``from_ts`` and ``ts``, and ``moves`` the legs' rows of ``returns``."""
    rows = [(at, *leg, not n, len(own)) for at, own in enumerate(columns) for n, leg in enumerate(own.items())]
    legs = pl.DataFrame(rows, ["column_no", "symbol", "sign", "is_own", "n_legs"], orient="row")
    for name, frame in {"clock": clock.with_row_index("row_no"), "moves": moves, "legs": legs}.items():
        database.register(name, frame.to_arrow())
    found, shape = database.sql(_ALIGNED).pl(), (clock.height, len(columns))
    aligned = Aligned(np.zeros(shape), np.full(shape, np.nan), np.zeros(shape), *np.zeros((2, *shape), np.bool_))
    cells = found["row_no"].to_numpy(), found["column_no"].to_numpy()
    aligned.returns[cells] = np.expm1(found["ret"].to_numpy())
    aligned.log_ranges[cells], aligned.is_fresh[cells] = found["log_range"].to_numpy(), found["is_fresh"].to_numpy()
    aligned.is_priced[cells] = found["is_priced"].to_numpy()
    aligned.gaps[cells] = np.expm1(found["gap"].to_numpy())
    return aligned


def is_unpriced(is_fresh: Flags, days: Integers, patience: int) -> Flags:
    """Where an instrument has had no price yet, or none for more than ``patience`` sessions. ``days`` numbers those."""
    last = np.maximum.accumulate(np.where(is_fresh, days[:, None], -patience - 1), axis=0)
    return days[:, None] - last > patience


def peers_proxy(returns: Floats, is_peer: Flags, stamps: Integers, symbol: str) -> Floats:
    """The peers' mean return, plus or minus their spread about it.

    The mean alone would be calmer than any one of them, and would cancel in a long-short book. The sign is as good as
    random, and is fixed by the symbol and the time.
    """
    count = is_peer.sum(axis=1).clip(1)
    mean = np.cumsum(returns * is_peer, axis=1)[:, -1] / count
    spread = np.sqrt((np.cumsum((returns - mean[:, None]) ** 2 * is_peer, axis=1)[:, -1] + mean**2) / count)
    mixed = stamps.astype(np.uint64) + np.uint64(zlib.crc32(symbol.encode()))
    for multiplier in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB):  # SplitMix64's.
        mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(multiplier)
    return np.maximum(mean + np.where(mixed >> np.uint64(63), spread, -spread), -0.99)
