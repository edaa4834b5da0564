"""From bytes to a grid of cells: packing, encodings and each form of file."""
