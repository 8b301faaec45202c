"""Updating a partition after a batch, by reading only the rows and the labels near it."""
