"""The tables that Python writes. Each step reads, calls `risk`, and writes."""
