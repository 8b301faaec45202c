"""Rewriting a store's files: to merge them, to close holes, or to forget nodes."""
