"""A graph as blocks of rows: from memory, from the store or from a spill."""
