"""The type in which ids come back, though a store holds only integers and text.

A kind is "text", the name of an Arrow type, or one of `OBJECT_KINDS`.
"""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from dircomm.arrays import Array
from dircomm.arrow_buffers import from_numpy, from_texts, to_mask, to_numpy
from dircomm.errors import InputError
from dircomm.readers.batch import LayoutRecord, first_of
from dircomm.readers.columns.id_text import OBJECT_KINDS, spelled, uuid_bytes
from dircomm.readers.table import quote

SIDES = ("source", "target")
"""A bipartite store holds each id after its side and a colon. Both words are equally long."""
_UUIDS = {"extension<arrow.uuid>": pa.uuid(), "fixed_size_binary[16]": pa.binary(16)}


@dataclass(frozen=True)
class IdType:
    """Gives ids back as they went in. With no `kind`, they come as the store holds them."""

    kind: str | None = None
    bipartite: bool = False

    @property
    def has_objects(self) -> bool:
        """Whether the ids went in as Python objects, which only `to_numpy` can give."""
        return self.kind in OBJECT_KINDS

    def plain(self) -> "IdType":
        """The same ids as integers or text alone, which is all that a text file can hold."""
        is_whole = re.fullmatch(r"u?int(8|16|32)|int64|halffloat|float|double", self.kind or "")
        return replace(self, kind="int64" if is_whole else self.kind and "text")

    def columns(self, ids: pa.Array) -> dict[str, pa.Array]:
        """The column `node`, and in a bipartite store `side`."""
        if not self.bipartite:
            return {"node": self.to_arrow(ids)}
        import pyarrow.compute as pc

        ids, width = ids.cast(pa.large_string()), len(SIDES[0])
        nodes = IdType(self.kind).to_arrow(pc.utf8_slice_codeunits(ids, width + 1))
        return {"node": nodes, "side": pc.utf8_slice_codeunits(ids, 0, width)}

    def to_arrow(self, ids: pa.Array) -> pa.Array:
        """One distinct value for each node. In a bipartite store that is text like `source:7`."""
        if self.kind is None:
            return ids
        with suppress(ValueError, pa.ArrowException):  # a rival writer may have added other ids
            return converted(ids, "text" if self.bipartite else self.kind)
        return ids

    def to_numpy(self, ids: pa.Array) -> Array:
        """Numbers, or else objects. In a bipartite store each is a pair of id and side."""
        values: Iterable[object]
        if self.bipartite:
            nodes, sides = IdType("text", True).columns(ids).values()
            values = zip(IdType(self.kind).to_numpy(nodes).tolist(), sides.to_pylist(), strict=True)
        elif self.kind in OBJECT_KINDS:
            values = map(OBJECT_KINDS[self.kind], converted(ids, "text").to_pylist())
        else:
            typed = ids if self.kind in _UUIDS else self.to_arrow(ids)
            if pa.types.is_integer(typed.type) or pa.types.is_floating(typed.type):
                return to_numpy(typed, np.dtype(str(typed.type).removesuffix("float") or "f4").type)
            values = typed.to_pylist()
        return np.fromiter(values, object, len(ids))


def id_type(earlier: Sequence[LayoutRecord]) -> IdType:
    """The type of a store's ids, given the readings of its batches."""
    bipartite = any(record.get("bipartite") for record in earlier)
    if chosen := first_of(earlier, "chosen_ids"):
        return IdType("text" if chosen == "text" else "int64", bipartite)
    kinds = {record.get("ids") for record in earlier}
    if None in kinds or len(kinds) < 2:
        return IdType(None if None in kinds else next(iter(kinds), None), bipartite)
    return IdType("text" if "text" in kinds else "int64", bipartite)


def kind_of(column: pa.Array, typed: bool) -> str | None:
    """The kind of id that a column declares. The cells of a text file declare none."""
    kind = column.type.value_type if pa.types.is_dictionary(column.type) else column.type
    if isinstance(kind, pa.OpaqueType):
        return kind.type_name or None
    if pa.types.is_nested(kind):
        return "objects"
    if "string" in str(kind):
        return "text" if typed else None
    return str(kind) if _arrow_type(str(kind)) else "text"


def _arrow_type(kind: str) -> pa.DataType | None:
    if decimal := re.fullmatch(r"decimal(\d+)\((\d+), (-?\d+)\)", kind):
        return getattr(pa, f"decimal{decimal[1]}")(int(decimal[2]), int(decimal[3]))
    with suppress(ValueError):
        return _UUIDS.get(kind) or pa.type_for_alias(kind)
    return None


def converted(ids: pa.Array, kind: str) -> pa.Array:
    """Stored ids as an array of one kind. Raises ValueError if they cannot be."""
    wanted = pa.uuid() if kind == "UUID" else _arrow_type(kind) or pa.large_string()
    if ids.type == wanted:
        return ids
    if pa.types.is_integer(wanted):
        return ids.cast(wanted)
    texts = ids.cast(pa.large_string())
    if wanted == pa.uuid():
        return pa.ExtensionArray.from_storage(wanted, uuid_bytes(texts))
    return uuid_bytes(texts) if wanted == pa.binary(16) else texts.cast(wanted)


def as_stored(nodes: Iterable[object], earlier: Sequence[LayoutRecord] = ()) -> pa.Array:
    """Python values, or words from the command line, as a store spells them.

    A node of a bipartite store is a pair of id and side, or text like `source:7`.
    """
    if id_type(earlier).bipartite:
        return with_checked_sides(from_texts(map(_with_side, nodes)))
    if isinstance(nodes, np.ndarray) and nodes.dtype.kind == "i":
        return from_numpy(nodes.astype(np.int64))
    return from_texts(map(spelled, nodes))


def _with_side(node: object) -> str:
    if isinstance(node, tuple) and len(node) == 2 and node[1] in SIDES:
        return f"{node[1]}:{spelled(node[0])}"
    return spelled(node)


def on_side(ids: pa.Array, side: pa.Array | str) -> pa.Array:
    """Ids as a bipartite store holds them."""
    import pyarrow.compute as pc

    sides = from_texts([side])[0] if isinstance(side, str) else side
    return pc.binary_join_element_wise(sides, ids.cast(pa.string()), from_texts([":"])[0])


def with_checked_sides(ids: pa.Array) -> pa.Array:
    import pyarrow.compute as pc

    sided = to_mask(pc.match_substring_regex(ids.cast(pa.string()), f"^({'|'.join(SIDES)}):"))
    if not sided.all():
        node = str(ids[int(sided.argmin())].as_py())
        raise InputError(
            f"The network is bipartite, so node {quote(node)} needs its side. Write "
            f"{quote(f'source:{node}')} or {quote(f'target:{node}')}, or add a column called side."
        )
    return ids
