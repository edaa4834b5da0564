"""How dates and times are written, which zone they are in, and how long a bar is."""
