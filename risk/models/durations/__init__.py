"""Models of the time between price events."""
