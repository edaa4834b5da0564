"""Findings about data that could be read but look wrong."""

CHECKS_VERSION = 6
"""Raise it when the same data would give other findings, so that stored ones are made again."""
REMADE = ("data_quality", "_summary")
"""Loading writes these tables, but can make them again from the loaded rows."""
