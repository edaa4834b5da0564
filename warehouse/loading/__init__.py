"""From files to the raw tables: merging with what is loaded, taking files back out, and data quality."""

from ..readers.load_options import LoadOptions
from .assessment import refresh_quality
from .intake import load_files
from .load_report import LoadReport
from .unload import unload_file

__all__ = ["LoadOptions", "LoadReport", "load_files", "refresh_quality", "unload_file"]
