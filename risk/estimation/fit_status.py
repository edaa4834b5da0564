"""How a fit's status and fallback are recorded."""

CONVERGED = "converged"
STALLED = "stalled"
"""Of a forecast, never of a fit: the price has stopped, and the risk is that from before it did."""


def add_fallback(status: str, fallback: str | None, trouble: str, remedy: str) -> tuple[str, str]:
    """A fit's status is that of its first trouble, and its fallback lists every remedy."""
    return trouble if status == CONVERGED else status, remedy if fallback in (None, remedy) else f"{fallback}, {remedy}"
