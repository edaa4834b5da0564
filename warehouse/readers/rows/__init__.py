"""From cells to typed rows, sent to their symbols, placed in time and ordered."""
