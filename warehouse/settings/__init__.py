"""What `tailhouse.toml` says: instruments, studies and presets."""
