"""Numbers as the reader sees them."""

import math

from ..warehouse.wording import counted

MISSING = "–"


def percent(share: float | None) -> str:
    """Three significant digits, and at least two decimals."""
    return MISSING if share is None else f"{100 * share:.{max(2, _decimals(100 * share))}f}%"


def money(amount: float | None) -> str:
    return MISSING if amount is None else f"{amount:,.{0 if abs(amount) >= 100 else max(2, _decimals(amount))}f}"


def confidence(level: float) -> str:
    """A level of 0.01 is a 99% VaR."""
    return f"{100 * (1 - level):.10g}%"


def breaches(number: int) -> str:
    return counted(number, "breach", "breaches")


def expected(number: float) -> str:
    """A mean count, with fewer decimals as it grows."""
    return f"{number:,.0f}" if number >= 20 else f"{number:.1f}" if number >= 1 else f"{number:.2g}"


def _decimals(value: float) -> int:
    return min(8, 2 - math.floor(math.log10(abs(value)))) if value else 0
