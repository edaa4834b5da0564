"""What each vendor's files do not say about themselves."""
