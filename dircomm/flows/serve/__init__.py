"""What `dircomm serve` runs: a deployment, and a Prefect server if there is none."""
