"""What a store holds of the graph: arcs, node ids, the batches' rows and the ledger."""
