"""Where a store's bytes live: a disk or an object store, and the caches that wrap one."""
