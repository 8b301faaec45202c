"""Where a store's bytes live: a disk or an object store, and the wrappers that make one faster."""
