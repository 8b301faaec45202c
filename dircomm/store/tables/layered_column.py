"""Long vectors that change a little at a time: read where asked, and saved as layers of patches.

A layer is a group. Its array NAME is the whole column, unless NAME_at lists the places that it
patches. A later layer wins.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from dircomm.arrays import Array, Nodes, distinct, runs_of
from dircomm.store.arrays.reader import Group
from dircomm.store.manifest import GroupRef
from dircomm.store.tables.merge_policy import count_to_merge
from dircomm.store.transactions.snapshot import Snapshot

_WHOLE_SHARE = 32
"""Once one value in so many is wanted, reading all of them costs no more."""
_SMALL_LAYER = 1 << 14
_NOWHERE = np.empty(0, np.int32)


def places_name(name: str) -> str:
    return f"{name}_at"


class Column:
    """Index it with arrays of places. It grows as it is set, and is `fill` where nothing is."""

    def __init__(
        self, name: str, dtype: DTypeLike, fill: int, length: int, layers: list[Group]
    ) -> None:
        self.name, self.dtype, self.fill, self.length = name, np.dtype(dtype), fill, length
        layers = [layer for layer in layers if name in layer]
        whole = [k for k, layer in enumerate(layers) if places_name(name) not in layer]
        self.base = layers[whole[-1]] if whole else None
        self.patches = layers[whole[-1] + 1 :] if whole else layers
        self.is_new = False
        """Whether it was given whole, and so shares nothing with any layer."""
        self._values: Array = np.empty(0, self.dtype)
        self._places: Nodes | None = _NOWHERE
        """The ascending places whose values are held, or None once all are."""
        self._written = [_NOWHERE]

    @classmethod
    def of(cls, name: str, values: Array, fill: int = -1) -> "Column":
        column = cls(name, values.dtype, fill, len(values), [])
        column._values, column._places, column.is_new = values, None, True
        return column

    def __getitem__(self, places: Array) -> Array:
        slots = self._slots(places)
        return self._values.take(slots)

    def __setitem__(self, places: Array, values: Any) -> None:
        slots = self._slots(places, writing=True)
        self._values[slots] = values

    def add(self, places: Array, amounts: Array | int) -> None:
        """Places may repeat."""
        slots = self._slots(places, writing=True)
        np.add.at(self._values, slots, np.asarray(amounts, self.dtype))

    @property
    def written(self) -> Nodes:
        """The places that have been set, ascending."""
        self._written = [distinct(*self._written)]
        return self._written[0][: self._written[0].searchsorted(self.length)]

    def whole(self) -> Array:
        """All values, without a copy."""
        if self._places is not None:
            places, values = self._places, self._values
            self._values = self.base.read(self.name) if self.base else values[:0]
            self._places = None
            self._make_room(max(self.length, int(places.max(initial=-1)) + 1))
            for patch in self.patches:
                self._values[patch.read(places_name(self.name))] = patch.read(self.name)
            self._values[places] = values
        self._make_room(self.length)
        return self._values[: self.length]

    def _make_room(self, size: int) -> None:
        if size > len(self._values):
            more = np.full(size - len(self._values) + size // 64, self.fill, self.dtype)
            self._values = np.concatenate([self._values, more])

    def _slots(self, places: Array, writing: bool = False) -> Array:
        """Where in `_values` these places are, once they have been read."""
        if not len(places):
            return _NOWHERE
        end = int(places.max()) + 1
        if writing:
            self.length = max(self.length, end)
            self._written += [] if self.is_new else [places.astype(np.int32)]
        if self._places is None or _WHOLE_SHARE * (len(self._places) + len(places)) > self.length:
            self.whole()
            self._make_room(end)
            return places
        places = places.astype(np.int32, copy=False)
        slots = self._places.searchsorted(places)
        is_held = slots < len(self._places)
        if len(self._places):
            is_held &= self._places.take(slots, mode="clip") == places
        if is_held.all():
            return slots
        new = distinct(places[~is_held])
        gaps = self._places.searchsorted(new)
        self._values = np.insert(self._values, gaps, self._stored(new))
        self._places = np.insert(self._places, gaps, new)
        return self._places.searchsorted(places)

    def _stored(self, places: Nodes) -> Array:
        values = np.full(len(places), self.fill, self.dtype)
        if self.base:
            count = places.searchsorted(np.int32(self.base.length(self.name)))
            values[:count] = self.base.take(self.name, places[:count])
        for patch in self.patches:
            found, equal = patch.search(places_name(self.name), places)
            if equal.any():
                values[equal] = patch.take(self.name, found[equal])
        return values

    def listed(self, layers: list[Group] | None = None) -> tuple[Nodes, Array]:
        """The places that patches, or those among `layers`, or `written` name, and their values."""
        paths = None if layers is None else {layer.ref.path for layer in layers}
        patches = [p for p in self.patches if paths is None or p.ref.path in paths]
        places = np.concatenate([*(p.held(places_name(self.name)) for p in patches), self.written])
        values = np.concatenate([*(p.held(self.name) for p in patches), self[self.written]])
        order = np.argsort(places, kind="stable")
        newest = order[runs_of(places[order])[1:] - 1]
        return places[newest], values[newest]

    def keys(self) -> Iterator[str]:
        """The files that reading all of it needs."""
        if self.base:
            yield from self.base.keys([self.name])
        for patch in self.patches:
            yield from patch.keys([self.name, places_name(self.name)])


def differing(this: Column, that: Column) -> Nodes | None:
    """The places at which two versions of a column may differ, or None if they share no base."""
    if this.name != that.name or not this.base or this.base is not that.base:
        return None
    own = (
        column.listed([p for p in column.patches if p not in other.patches])
        for column, other in ((this, that), (that, this))
    )
    return distinct(*(places for places, _ in own))


def write_layer(
    snapshot: Snapshot,
    kind: str,
    layers: Sequence[GroupRef],
    columns: Mapping[str, Column],
    extras: Mapping[str, Array],
) -> list[GroupRef]:
    """The layers after the changes to `columns`, which were opened on `layers`.

    The last is new. It takes in those below that are not much larger, and alone has the `extras`.
    """
    if any(column.is_new for column in columns.values()):
        stay = 0
    else:
        size = sum(len(c.written) * (4 + c.dtype.itemsize) for c in columns.values())
        stay = (
            len(layers)
            + 1
            - count_to_merge([*(layer.size for layer in layers), size], _SMALL_LAYER)
        )
    merged, group = [snapshot.group(ref) for ref in layers[stay:]], snapshot.new_group(kind)
    for name, column in columns.items():
        if column.is_new or (column.base and column.base.ref in layers[stay:]):
            group.put(name, column.whole())
            continue
        places, values = column.listed(merged)
        if len(places):
            group.put_sorted(places_name(name), places)
            group.put(name, values)
    for name, values in extras.items():
        group.put(name, values)
    return [*layers[:stay], group.close()]
