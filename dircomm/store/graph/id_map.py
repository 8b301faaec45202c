"""Numbering node ids in memory."""

from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa

from dircomm import arrow_buffers
from dircomm.arrays import Array, Mask, Nodes
from dircomm.arrow_buffers import from_numpy
from dircomm.errors import InputError
from dircomm.kernels.id_hash_table import Ids, fill_table, find_keys, number_ids
from dircomm.size_constants import MAX_NODES

_PIECE, _PIECE_BYTES = 1 << 18, 1 << 22


def piece_length(count: int, text_bytes: int) -> int:
    """How many of these ids make a few megabytes."""
    return max(min(_PIECE, _PIECE_BYTES * count // max(text_bytes, 1)), 1)


def to_numpy(ids: pa.Array) -> Array:
    """Integer ids as int64, and text ids as Python strings."""
    if pa.types.is_integer(ids.type):
        return arrow_buffers.to_numpy(ids, np.int64)
    return np.array(ids.to_pylist(), object)


def text_array(offsets: Array, text: Array) -> pa.Array:
    parts = [None, pa.py_buffer(offsets), pa.py_buffer(text)]
    return pa.Array.from_buffers(pa.large_string(), len(offsets) - 1, parts)


def text_parts_of(ids: pa.Array) -> tuple[Array, Array]:
    """Offsets from 0, and the bytes that they cut."""
    wide = pa.types.is_large_string(ids.type)
    offsets = np.frombuffer(ids.buffers()[1], np.int64 if wide else np.int32)
    offsets = offsets[ids.offset : ids.offset + len(ids) + 1].astype(np.int64)
    text = np.frombuffer(ids.buffers()[2] or b"", np.uint8)[offsets[0] : offsets[-1]]
    return offsets - offsets[0], np.require(text, requirements="W")  # one type for the kernels


def keyed_ids(ids: pa.Array) -> Ids:
    is_text = np.zeros(len(ids), np.bool_)
    if pa.types.is_integer(ids.type) or not len(ids):
        return Ids(
            np.require(arrow_buffers.to_numpy(ids, np.int64), requirements="W"),
            is_text,
            np.zeros(1, np.int64),
            np.empty(0, np.uint8),
        )
    keyed = Ids(np.empty(len(ids), np.int64), is_text, *text_parts_of(ids))
    find_keys(keyed.offsets, keyed.text, keyed.keys, is_text)
    return keyed


def joined(pieces: Iterable[pa.Array], text: bool = False) -> pa.Array:
    """Pieces of ids as one array, which is text if any of them is."""
    pieces = list(pieces)
    kind = pa.large_string() if text or any(p.type != pa.int64() for p in pieces) else pa.int64()
    pieces = pieces or [from_numpy(np.empty(0, np.int64))]
    return pa.concat_arrays([p if p.type == kind else p.cast(kind) for p in pieces])


def keys_of(ids: pa.Array) -> Array:
    """One int64 for each id: its value, or the hash of its text."""
    return keyed_ids(ids).keys


def grown(values: Array, size: int, used: int | None = None) -> Array:
    """`values` with room for `size`. The new room holds zeros and takes no memory until used.

    Only the first `used` values are kept, if that is given.
    """
    if size <= len(values):
        return values
    larger = np.zeros(max(size, len(values) * 3 // 2), values.dtype)
    kept = values[:used]
    larger[: len(kept)] = kept
    return larger


class IdMap:
    """Numbers ids from 0 as they are first seen. The integer 7 and the text "7" are one id."""

    def __init__(self) -> None:
        self.count, self._has_texts = 0, False
        self._table = np.full(1 << 10, -1, np.int32)
        self._known = keyed_ids(from_numpy(np.empty(0, np.int64)))

    @property
    def text_bytes(self) -> int:
        return int(self._known.offsets[self.count])

    @property
    def keys(self) -> Array:
        return self._known.keys[: self.count]

    def add(self, ids: pa.Array) -> Nodes:
        """The number of each id, with new numbers for new ids."""
        keyed, room = keyed_ids(ids), self.count + len(ids)
        if room > MAX_NODES:
            raise InputError(f"A network can have at most {MAX_NODES:,} nodes.")
        self._make_room(room)
        sizes = room, room, room + 1, self.text_bytes + len(keyed.text)
        used = self.count, self.count, self.count + 1 if self.text_bytes else 0, self.text_bytes
        for name, size, length in zip(Ids._fields, sizes, used, strict=True):
            # One by one, so that only one of them is held twice.
            larger = grown(getattr(self._known, name), size, length)
            self._known = self._known._replace(**{name: larger})
        return self._number(keyed, add=True)

    def rest(self) -> None:
        """Free the hash table until it is next needed."""
        self._table = np.empty(0, np.int32)

    def _make_room(self, room: int) -> None:
        if 2 * room >= len(self._table):
            # A small table is kept emptier, as most look-ups in it are misses.
            wanted = max(2 * room, min(16 * room, (1 << 19) - 1))
            self.rest()
            self._table = np.full(1 << wanted.bit_length(), -1, np.int32)
            fill_table(self._table, self.keys)

    def _number(self, keyed: Ids, add: bool) -> Nodes:
        numbers = np.empty(len(keyed.keys), np.int32)
        known = self._known, self.count, self._has_texts
        self.count = number_ids(self._table, *known, keyed, add, numbers)
        self._has_texts = self._has_texts or (add and bool(keyed.is_text.any()))
        return numbers

    def find(self, ids: pa.Array) -> Nodes:
        """The number of each id, or -1."""
        self._make_room(self.count)
        return self._number(keyed_ids(ids), add=False)

    def places_in(self, pieces: Iterable[pa.Array]) -> Nodes:
        """For each id of this table, its position in a list that comes in pieces, or -1."""
        places, start = np.full(self.count, -1, np.int32), 0
        for piece in pieces:
            numbers = self.find(piece)
            found = np.flatnonzero(numbers >= 0)
            places[numbers[found]] = found + start
            start += len(piece)
        return places

    def in_order(self, chosen: Mask) -> Nodes:
        """The chosen numbers sorted by id: integers by value, then texts by their bytes."""
        is_text = self._known.is_text[: self.count]
        integers = np.flatnonzero(chosen & ~is_text).astype(np.int32)
        integers = integers[np.argsort(self._known.keys[integers])]
        if not (chosen := chosen & is_text).any():
            return integers
        from pyarrow.compute import sort_indices

        order = arrow_buffers.to_numpy(sort_indices(self._texts()), np.int64).astype(np.int32)
        pa.default_memory_pool().release_unused()
        return np.concatenate([integers, order[chosen[order]]])

    def _texts(self) -> pa.Array:
        return text_array(self._known.offsets[: self.count + 1], self._known.text)

    def pieces(self, numbers: Array) -> Iterator[pa.Array]:
        """The ids of numbers that are `in_order`."""
        count = len(numbers) - int(np.count_nonzero(self._known.is_text[numbers]))
        step = piece_length(self.count, self.text_bytes)
        for part in numbers[:count], numbers[count:]:
            for start in range(0, len(part), step):
                yield self.take(part[start : start + step])

    def take(self, numbers: Array) -> pa.Array:
        """The ids of any numbers. They are text if any of them is."""
        integers, is_text = from_numpy(self._known.keys[numbers]), self._known.is_text[numbers]
        if not is_text.any():
            return integers
        texts = self._texts().take(from_numpy(numbers))
        if is_text.all():
            return texts
        from pyarrow.compute import if_else

        return if_else(from_numpy(is_text), texts, integers.cast(pa.large_string()))

    def any_text(self, numbers: Array) -> bool:
        return bool(self._known.is_text[numbers].any())


def locate(ids: pa.Array, pieces: Iterable[pa.Array]) -> Nodes:
    """The node number of each of `ids`, or -1, given all the nodes' ids in `pieces`."""
    table = IdMap()
    numbers = table.add(ids) if len(ids) else np.empty(0, np.int32)
    return table.places_in(pieces)[numbers]
