"""Sizes on which the store, the engine and the memory plan agree."""

BLOCK_ENTRIES = 1 << 20
"""No read of rows holds more entries than this, unless it is of a single row."""
MAX_NODES = 2**31 - 2**16
