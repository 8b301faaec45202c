"""From cells to typed columns: which column is which, and whether each row is an arc."""
