"""From a batch's rows to the next version of the graph."""
