"""The Zarr metadata of the store's groups and arrays, as zarr itself writes it.

zarr takes a fifth of a second to import, so it loads only when a Zarr group is made.
"""

from collections.abc import Mapping
from typing import Any

DOCUMENT = "zarr.json"
STORE = {"dircomm": "store"}
_ALONG = {"indptr": "bound", "offsets": "bound", "indices": "arc", "data": "arc", "text": "byte"}


def group_metadata(attributes: Mapping[str, Any] | None = None) -> bytes:
    import zarr

    files: dict[str, Any] = {}
    zarr.create_group(files, zarr_format=3, attributes=dict(attributes or {}))
    return bytes(files[DOCUMENT].to_bytes())


def array_metadata(name: str, dtype: str, length: int, chunk: int) -> bytes:
    """Arrays share a dimension's name only if they are sure to share its length."""
    import zarr

    files: dict[str, Any] = {}
    name = name.rpartition("/")[2]
    zarr.create_array(
        files,
        shape=(length,),
        dtype=dtype,
        chunks=(chunk,),
        filters=None,
        compressors=None,
        fill_value=0,
        zarr_format=3,
        chunk_key_encoding={"name": "default", "separator": "."},
        dimension_names=[_ALONG.get(name, f"{name}_index")],
    )
    return bytes(files[DOCUMENT].to_bytes())


def anndata_attributes(nodes: int) -> dict[str, Any]:
    return {"encoding-type": "csr_matrix", "encoding-version": "0.1.0", "shape": [nodes, nodes]}
