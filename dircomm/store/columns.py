"""Long vectors that change a little at a time: read by page, and saved as layers of patches.

A layer is a group. Its array NAME is the whole column, unless NAME_at lists the places that it
patches. A later layer wins.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from dircomm.arrays import Array, Nodes, distinct, runs_of, sparse_zeros
from dircomm.store.folding import foldable
from dircomm.store.groups import FENCED_FROM, Group
from dircomm.store.manifest import GroupRef, bytes_in
from dircomm.store.snapshot import Snapshot

_SHIFT = 8
_PAGE = 1 << _SHIFT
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
        self._loaded = np.zeros(0, np.bool_)
        self._is_whole = False
        self._written = [_NOWHERE]

    @classmethod
    def of(cls, name: str, values: Array, fill: int = -1) -> "Column":
        column = cls(name, values.dtype, fill, len(values), [])
        column._values, column._is_whole, column.is_new = values, True, True
        return column

    def __getitem__(self, places: Array) -> Array:
        return self.loaded(places).take(places)

    def __setitem__(self, places: Array, values: Any) -> None:
        if len(places):
            self.loaded(places)[places] = values
            self.length = max(self.length, int(places.max()) + 1)
            self._written += [] if self.is_new else [places.astype(np.int32)]

    def add(self, places: Array, amounts: Array | int) -> None:
        """Places may repeat."""
        self[places] = self[places]
        np.add.at(self._values, places, np.asarray(amounts, self.dtype))

    @property
    def written(self) -> Nodes:
        """The places that have been set, ascending."""
        self._written = [distinct(*self._written)]
        return self._written[0][: self._written[0].searchsorted(self.length)]

    def whole(self) -> Array:
        """All values, without a copy."""
        if not self._is_whole and len(self._values):
            self._make_room(self.length)
            self._load(np.flatnonzero(~self._loaded))
        elif not self._is_whole:
            self._values = self.base.read(self.name) if self.base else self._values
            self._is_whole = True
            self._make_room(self.length)
            for patch in self.patches:
                self._values[patch.read(places_name(self.name))] = patch.read(self.name)
        self._is_whole = True
        self._make_room(self.length)
        return self._values[: self.length]

    def loaded(self, places: Array) -> Array:
        """A vector for kernels, which holds the right values at least at these places."""
        if not len(self._values) and self.length <= FENCED_FROM:
            self.whole()
        self._make_room(max(self.length, int(places.max(initial=-1)) + 1))
        if not self._is_whole:
            wanted = np.zeros_like(self._loaded)
            wanted[places >> _SHIFT] = True
            self._load(np.flatnonzero(wanted > self._loaded))
        return self._values

    def _make_room(self, size: int) -> None:
        old = self._values
        if size <= len(old):
            return
        if self._is_whole:
            more = np.full(size - len(old) + size // 64, self.fill, self.dtype)
            self._values = np.concatenate([old, more])
            return
        pages = np.flatnonzero(self._loaded)
        self._loaded = np.zeros((size + size // 4 >> _SHIFT) + 1, np.bool_)
        self._values = sparse_zeros(len(self._loaded) * _PAGE, self.dtype)
        self._values.reshape(-1, _PAGE)[pages] = old.reshape(-1, _PAGE)[pages]
        self._loaded[pages] = True

    def _load(self, pages: Array) -> None:
        if not len(pages):
            return
        starts, by_page = pages << _SHIFT, self._values.reshape(-1, _PAGE)
        stored = np.empty(0, self.dtype)
        if self.base:
            stops = np.minimum(starts + _PAGE, self.base.length(self.name))
            stored = self.base.gather(self.name, starts, stops)
        full, rest = divmod(len(stored), _PAGE)
        by_page[pages[:full]] = stored[: full * _PAGE].reshape(-1, _PAGE)
        by_page[pages[full:]] = self.fill
        by_page[pages[full : full + 1], :rest] = stored[full * _PAGE :]
        for patch in self.patches:
            places, values = self._patch_within(patch, starts)
            wanted = pages.take(starts.searchsorted(places, "right") - 1) == places >> _SHIFT
            self._values[places[wanted]] = values[wanted]
        self._loaded[pages] = True

    def _patch_within(self, patch: Group, starts: Array) -> tuple[Array, Array]:
        """At least those entries of a patch that lie in the pages from `starts`."""
        at = places_name(self.name)
        if patch.length(at) < FENCED_FROM + 16 * len(starts):
            return patch.held(at), patch.held(self.name)
        bounds = patch.search(at, np.column_stack([starts, starts + _PAGE]).ravel() - 1)[0] + 1
        lows, highs = bounds[::2], bounds[1::2]
        return patch.gather(at, lows, highs), patch.gather(self.name, lows, highs)

    def listed(self, layers: list[Group] | None = None) -> tuple[Nodes, Array]:
        """The places that patches, or those among `layers`, or `written` name, and their values."""
        paths = None if layers is None else {layer.ref["path"] for layer in layers}
        patches = [p for p in self.patches if paths is None or p.ref["path"] in paths]
        places = np.concatenate([*(p.held(places_name(self.name)) for p in patches), self.written])
        values = np.concatenate([*(p.held(self.name) for p in patches), self._values[self.written]])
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
    layers: list[GroupRef],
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
        stay = len(layers) + 1 - foldable([*map(bytes_in, layers), size], _SMALL_LAYER)
    folded, group = [snapshot.group(ref) for ref in layers[stay:]], snapshot.new_group(kind)
    for name, column in columns.items():
        if column.is_new or (column.base and column.base.ref in layers[stay:]):
            group.put(name, column.whole())
            continue
        places, values = column.listed(folded)
        if len(places):
            group.put_sorted(places_name(name), places)
            group.put(name, values)
    for name, values in extras.items():
        group.put(name, values)
    return [*layers[:stay], group.close()]
