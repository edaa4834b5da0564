"""From files to the raw tables: merging with what is loaded, taking files back out, and data quality.

The names load on first use, so that a run with no files to read does not import the readers.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ..readers.load_options import LoadOptions as LoadOptions
    from .assessment import refresh_quality as refresh_quality
    from .intake import load_files as load_files
    from .load_report import LoadReport as LoadReport
    from .unload import unload_file as unload_file

_MODULES = {
    "LoadOptions": "..readers.load_options",
    "LoadReport": ".load_report",
    "load_files": ".intake",
    "refresh_quality": ".assessment",
    "unload_file": ".unload",
}
__all__ = list(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_MODULES[name], __name__), name)
