"""What a walk forward is given: a series, and the blocks that say when to refit on which window."""

from dataclasses import dataclass

from .arrays import Flags, Floats, Integers


@dataclass(frozen=True)
class Block:
    """Fit on the usable observations in ``[first, start)``, then forecast ``start`` to ``stop - 1`` one at a time."""

    first: int
    start: int
    stop: int


@dataclass(frozen=True)
class Plan:
    """A walk forward. The first block's fit starts cold, and each later one from the fit before it."""

    blocks: tuple[Block, ...]
    step: bool = False
    """Refit before every target of a block, on the block's window moved on by one observation each time."""
    expanding: bool = False
    """With ``step``, the window grows instead of sliding."""
    report_from: int = 0
    """Targets and refits before this observation are filtered through, but left out of the result."""


@dataclass(frozen=True)
class Tails:
    """Which tail probabilities to forecast, and from how much of the standardised residuals."""

    levels: tuple[float, ...]
    window: int | None = None
    fraction: float = 0.10


@dataclass(frozen=True)
class ReturnSeries:
    """Returns in time order. The last may be NaN: it has not happened yet, and is forecast like any other.

    Under block ``b`` observation ``i`` is divided by ``factors[b, cell[i]] * scale[i]``.
    """

    ret: Floats
    usable: Flags | None = None
    """Which observations a block's window may hold; all by default. Its own targets always count."""
    weekday: Integers | None = None
    """ISO weekday of the session, 1 to 7, for the dummies."""
    hour: Integers | None = None
    """Whole hours from the session's open to the interval's start, for the dummies."""
    cell: Integers | None = None
    factors: Floats | None = None
    scale: Floats | None = None
    slot: Integers | None = None
    """The interval's place in its session, from 0, for ``auto``."""
    log_range: Floats | None = None
    """ln(high / low) of the interval, NaN where it is not known, for ``auto``. Of a span, that of its last interval."""
    intervals: Integers | None = None
    """How many intervals each return spans; 1 by default. A span covers so many cells, or slots, up to its own."""
    spike: Integers | None = None
    """−1 for a true return. A false one is left out by the forecasts of the rows after ``i + spike[i]``."""
    measure: Floats | None = None
    """The realised variance within each return's last interval, NaN where it is not known."""


@dataclass(frozen=True)
class EventSeries:
    """Price events in time order. The last may have NaN ``seconds`` and ``ret``: it has not happened yet."""

    seconds: Floats
    ret: Floats
    price: Floats
    """The anchor: the price at which the wait began."""
    threshold: float
    usable: Flags | None = None
    weekday: Integers | None = None
    """ISO weekday of the session, 1 to 7."""
    since_open: Floats | None = None
    """Seconds from the session's open to the start of the wait."""
    profiles: Floats | None = None
    """``profiles[b, weekday - 1, h]``: block ``b``'s mean wait in hour ``h`` from the open, NaN where it has none."""
