"""Containers that change a little at a time, built from immutable files."""
