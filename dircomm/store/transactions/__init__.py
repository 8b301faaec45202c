"""Reading a store at one manifest, and committing the next."""
