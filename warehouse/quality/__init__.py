"""Findings about data that could be read but look wrong."""
