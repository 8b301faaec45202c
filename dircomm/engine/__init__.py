"""Running kernels over a graph's blocks with Dask, within a memory budget."""
