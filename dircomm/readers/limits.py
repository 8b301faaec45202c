"""Bounds far above real use. They keep a damaged or hostile file from exhausting the machine."""

MAX_LINE_BYTES = 4 << 20
MAX_ID_BYTES = 16 << 10
MAX_COLUMNS = 16_384
MAX_DEPTH = 64
MAX_DECLARED_NODES = 500_000_000
MAX_WORKBOOK_BYTES = 2 << 30
