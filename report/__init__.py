"""The HTML report: an index of next forecasts and warnings, and a page of charts for each study and symbol."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .writing import write_report

__all__ = ["write_report"]


def __getattr__(name: str) -> Any:
    """The terminal reads the outlooks too, and need not wait for the templates."""
    if name != "write_report":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from .writing import write_report

    return write_report
