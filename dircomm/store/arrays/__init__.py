"""Groups of arrays with page checksums, as Zarr or as one small file."""
