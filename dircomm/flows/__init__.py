"""The Prefect plugin."""
