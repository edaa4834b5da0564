"""Running SQL models: the built-in ones as steps, and analysts' own over the whole warehouse."""
