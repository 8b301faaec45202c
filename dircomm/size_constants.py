"""Sizes on which the store, the engine and the memory plan agree."""

BLOCK_ENTRIES = 1 << 20
"""No read of rows holds more entries than this, unless it is of a single row."""
MAX_NODES = 2**31 - 2**16
ROW_BYTES = 52
"""What a row takes in memory, without its entries."""


def entry_bytes(weighted: bool) -> int:
    return 12 if weighted else 4
