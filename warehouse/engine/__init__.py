"""What is stale, and building it."""
