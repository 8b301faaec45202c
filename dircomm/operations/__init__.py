"""The work behind each method of `Network`, one module a verb."""
