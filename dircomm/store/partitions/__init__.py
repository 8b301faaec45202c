"""What a store holds of its partitions: their labels, history and moves."""
