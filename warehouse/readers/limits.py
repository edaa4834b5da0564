"""Limits on input. Each is far above real use, and a file past one is refused before it can fill memory or disk."""

LINE_BYTES = 1 << 20
COLUMNS = 2_000
NESTING = 4
"""Layers of compression and archives around one file."""
EXPANSION = 200
"""Unpacked size over packed size, once past ``FREE_EXPANSION`` bytes."""
FREE_EXPANSION = 32 << 20
ARCHIVE_MEMBERS = 20_000
SHEET_CELLS = 20_000_000
ROWS_PER_BYTE = 100
"""Of a Parquet file with more than a million rows."""
SYMBOLS = 1_000
"""Loaded from one file."""
JSON_BYTES = 64 << 20
"""Of one JSON document, which is parsed whole. JSON Lines has no such limit."""
JSON_NESTING = 8
"""Arrays and objects inside each other."""
