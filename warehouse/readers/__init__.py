"""From a user's file to typed rows, and an account of how the file was understood.

``formats`` opens it as a grid of cells. ``columns`` decides what they mean, with help from ``times`` and ``vendors``.
``rows`` parses and orders them, and ``reading`` runs the lot into one Parquet file for each symbol and kind of row.
"""
