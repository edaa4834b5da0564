"""What ``tailhouse.toml`` says: instruments, portfolios and studies, and which studies run on what."""
