"""Communities in directed networks that keep growing and may not fit in memory."""

__version__ = "0.1.0"
