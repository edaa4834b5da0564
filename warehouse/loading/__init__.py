"""From files to the raw tables: merging with what is loaded, taking files back out, and data quality."""

from ..readers.options import LoadOptions
from .assessment import refresh_quality
from .load import load_files
from .report import LoadReport
from .unload import unload_file

__all__ = ["LoadOptions", "LoadReport", "load_files", "refresh_quality", "unload_file"]
