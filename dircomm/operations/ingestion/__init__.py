"""The steps that `ingest`, `run` and `update` share to store a batch."""
