"""A plan, unrolled into the refits it asks for."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Integers
from ..spec import ModelError
from ..walk_inputs import Block, Plan, Tails


def block_rows(block: Block, usable: NDArray[np.bool_] | None, size: int) -> tuple[slice | Integers, int]:
    """The rows of a block's window followed by its targets, and how many are the window's."""
    if not 0 <= block.first <= block.start <= block.stop <= size:
        raise ModelError(f"{block} does not lie inside the {size:,} observations. Plan the walk on this series.")
    rows: slice | Integers = slice(block.first, block.stop)
    n = block.start - block.first
    if usable is not None and not usable[block.first : block.start].all():
        window = block.first + np.flatnonzero(usable[block.first : block.start])
        rows, n = np.concatenate([window, np.arange(block.start, block.stop)]), window.size
    if not n:
        raise ModelError(f"Nothing usable precedes observation {block.start:,}. Load more history, or start later.")
    return rows, n


def block_refits(plan: Plan, block: Block, n: int) -> Iterator[tuple[int, slice, int]]:
    """For each refit: its first target's index, its stretch of ``block_rows``, and how much of that is the window."""
    targets = block.stop - block.start
    if plan.step:
        for moved in range(targets):
            dropped = 0 if plan.expanding else moved
            yield block.start + moved, slice(dropped, n + moved + 1), n + moved - dropped
    elif targets:
        yield block.start, slice(0, n + targets), n


def check_finite(what: str, values: Floats, may_end_pending: bool) -> None:
    pending = may_end_pending and np.isnan(values[-1])
    if not np.isfinite(values[:-1] if pending else values).all():
        raise ModelError(f"The {what} hold NaN or infinite values. Drop those observations first.")


def check_positive(what: str, values: Floats) -> None:
    if (values <= 0).any():
        raise ModelError(f"The {what} must be positive, but one is {np.nanmin(values):g}. Drop or mend it first.")


def check_tails(tails: Tails) -> None:
    if not tails.levels or not all(0 < level < 1 for level in tails.levels):
        raise ModelError(f"Levels are tail probabilities between 0 and 1, such as 0.01, not {list(tails.levels)}.")
    if not 0 < tails.fraction < 1:
        raise ModelError(f"The tail fraction must lie between 0 and 1, such as 0.1, not {tails.fraction}.")
    if tails.window is not None and tails.window < 2:
        raise ModelError(f"The tail window must be at least 2 observations, not {tails.window}.")
