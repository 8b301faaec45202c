"""Updating a partition after a batch, and keeping community ids from one version to the next."""
