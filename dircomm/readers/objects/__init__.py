"""Data frames, matrices and graph objects as tables."""
