"""Node ids: numbering them in memory, and the runs in which the store keeps them."""

from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa

from dircomm.arrays import Array, Nodes
from dircomm.buffers import from_numpy
from dircomm.errors import InputError
from dircomm.kernels.ids import Ids, fill_table, find_keys, number_ids
from dircomm.limits import MAX_NODES
from dircomm.store.groups import Group
from dircomm.store.manifest import IdRun
from dircomm.store.snapshot import Snapshot

_PIECE = 1 << 18


def _view(array: pa.Array, buffer: int, dtype: type, count: int) -> Array:
    return np.frombuffer(array.buffers()[buffer], dtype)[array.offset : array.offset + count]


def to_numpy(ids: pa.Array) -> Array:
    """Integer ids as int64, and text ids as Python strings."""
    if pa.types.is_integer(ids.type):
        return _view(ids, 1, np.int64, len(ids)) if len(ids) else np.empty(0, np.int64)
    return np.array(ids.to_pylist(), object)


def _text_array(offsets: Array, text: Array) -> pa.Array:
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(text)]
    return pa.Array.from_buffers(pa.large_string(), len(offsets) - 1, buffers)


def _text_parts(ids: pa.Array) -> tuple[Array, Array]:
    """Offsets from 0, and the bytes that they cut."""
    wide = pa.types.is_large_string(ids.type)
    offsets = _view(ids, 1, np.int64 if wide else np.int32, len(ids) + 1).astype(np.int64)
    text = np.frombuffer(ids.buffers()[2] or b"", np.uint8)[offsets[0] : offsets[-1]]
    return offsets - offsets[0], text.copy()


def _keyed(ids: pa.Array) -> Ids:
    is_text = np.zeros(len(ids), np.bool_)
    if pa.types.is_integer(ids.type):
        return Ids(to_numpy(ids).copy(), is_text, np.zeros(1, np.int64), np.empty(0, np.uint8))
    keyed = Ids(np.empty(len(ids), np.int64), is_text, *_text_parts(ids))
    find_keys(keyed.offsets, keyed.text, keyed.keys, is_text)
    return keyed


def keys_of(ids: pa.Array) -> Array:
    """One int64 for each id: its value, or the hash of its text."""
    return _keyed(ids).keys


def grown(values: Array, size: int) -> Array:
    """`values` with room for `size`. The new room holds zeros and takes no memory until used."""
    if size <= len(values):
        return values
    larger = np.zeros(max(size, len(values) * 3 // 2), values.dtype)
    larger[: len(values)] = values
    return larger


class IdTable:
    """Numbers ids from 0 as they are first seen. The integer 7 and the text "7" are one id."""

    def __init__(self) -> None:
        self.count = 0
        self._table = np.full(1 << 10, -1, np.int32)
        self._known = _keyed(from_numpy(np.empty(0, np.int64)))

    @property
    def text_bytes(self) -> int:
        return int(self._known.offsets[self.count])

    @property
    def keys(self) -> Array:
        return self._known.keys[: self.count]

    def add(self, ids: pa.Array) -> Nodes:
        """The number of each id, with new numbers for new ids."""
        keyed, room = _keyed(ids), self.count + len(ids)
        if room > MAX_NODES:
            raise InputError(f"A network can have at most {MAX_NODES:,} nodes.")
        sizes = room, room, room + 1, self.text_bytes + len(keyed.text)
        self._known = Ids(*map(grown, self._known, sizes))
        self._make_room(room)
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
        self.count = number_ids(self._table, self._known, self.count, keyed, add, numbers)
        return numbers

    def places_in(self, pieces: Iterable[pa.Array]) -> Nodes:
        """For each id of this table, its position in a list that comes in pieces, or -1."""
        places, start = np.full(self.count, -1, np.int32), 0
        self._make_room(self.count)
        for piece in pieces:
            numbers = self._number(_keyed(piece), add=False)
            found = np.flatnonzero(numbers >= 0)
            places[numbers[found]] = found + start
            start += len(piece)
        return places

    def in_order(self, numbers: Array) -> Array:
        """These numbers sorted by id: integers by value, then texts by their bytes."""
        is_text = self._known.is_text[numbers]
        integers, texts = numbers[~is_text], numbers[is_text]
        integers = integers[np.argsort(self._known.keys[integers])]
        if len(texts):
            from pyarrow.compute import sort_indices

            order = _view(sort_indices(self._texts()), 1, np.int64, self.count)
            chosen = np.zeros(self.count, np.bool_)
            chosen[texts] = True
            texts = order[chosen[order]]
        return np.concatenate([integers, texts])

    def _texts(self) -> pa.Array:
        return _text_array(self._known.offsets[: self.count + 1], self._known.text)

    def pieces(self, numbers: Array) -> Iterator[pa.Array]:
        """The ids of numbers that are `in_order`."""
        is_text = self._known.is_text[numbers]
        integers, texts = numbers[~is_text], numbers[is_text]
        for start in range(0, len(integers), _PIECE):
            yield from_numpy(self._known.keys[integers[start : start + _PIECE]])
        for start in range(0, len(texts), _PIECE):
            yield self._texts().take(from_numpy(texts[start : start + _PIECE]))

    def any_text(self, numbers: Array) -> bool:
        return bool(self._known.is_text[numbers].any())


def write_run(snapshot: Snapshot, pieces: Iterable[pa.Array], count: int, text: bool) -> IdRun:
    """Store the ids of `count` consecutive nodes, as text if any of them is."""
    group = snapshot.new_group("ids")
    if text:
        offsets = group.array("offsets", np.int64, count + 1)
        letters = group.array("text", np.uint8, 64 * count)
        offsets.append(np.zeros(1, np.int64))
        for piece in pieces:
            ends, data = _text_parts(piece.cast(pa.large_string()))
            offsets.append(ends[1:] + letters.length)
            letters.append(data)
    else:
        integers = group.array("integers", np.int64, count)
        for piece in pieces:
            integers.append(to_numpy(piece))
    return IdRun(group=group.close(), count=count)


class StoredIds:
    """The ids of a store's nodes, in node order. They are text if any of them is."""

    def __init__(self, snapshot: Snapshot, runs: list[IdRun] | None = None) -> None:
        runs = snapshot.manifest["ids"] if runs is None else runs
        self._runs = [(snapshot.group(run["group"]), run["count"]) for run in runs]
        self.count = sum(count for _, count in self._runs)
        self.is_text = any("text" in group for group, _ in self._runs)
        self.type = pa.large_string() if self.is_text else pa.int64()

    def pieces(self, count: int | None = None) -> Iterator[pa.Array]:
        """The first `count` ids, a few megabytes at a time, each piece in its stored type."""
        left = self.count if count is None else count
        for group, length in self._runs:
            length, left = min(length, left), max(left - length, 0)
            for start in range(0, length, _PIECE):
                yield _read_piece(group, start, min(start + _PIECE, length))

    def read(self, count: int | None = None) -> pa.Array:
        pieces = [p if p.type == self.type else p.cast(self.type) for p in self.pieces(count)]
        return pa.concat_arrays(pieces) if pieces else from_numpy(np.empty(0, np.int64))


def _read_piece(group: Group, start: int, stop: int) -> pa.Array:
    if "integers" in group:
        return from_numpy(group.read("integers", start, stop))
    offsets = group.read("offsets", start, stop + 1)
    return _text_array(offsets - offsets[0], group.read("text", offsets[0], offsets[-1]))


def locate(ids: pa.Array, pieces: Iterable[pa.Array]) -> Nodes:
    """The node number of each of `ids`, or -1, given all the nodes' ids in `pieces`."""
    table = IdTable()
    numbers = table.add(ids) if len(ids) else np.empty(0, np.int32)
    return table.places_in(pieces)[numbers]
