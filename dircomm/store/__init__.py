"""The store: immutable Zarr groups, named by a chain of manifests. See storage/SPEC.md."""
