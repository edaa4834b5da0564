"""Settings, file readers, calendars, the store and the catalog."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .storage.catalog import connect

__all__ = ["connect"]


def __getattr__(name: str) -> Any:
    # Imported on first use, so that worker processes and `--help` do not pay for DuckDB.
    if name == "connect":
        from .storage.catalog import connect

        return connect
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
