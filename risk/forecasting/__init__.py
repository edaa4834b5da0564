"""Plans of refits, the walk through them, and its record."""
