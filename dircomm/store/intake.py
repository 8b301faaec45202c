"""The first half of an ingest: reading a batch to its end, before the store is touched."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np

from dircomm.arrays import UNIT, Array, Floats, Nodes
from dircomm.errors import InputError
from dircomm.limits import BLOCK_ENTRIES
from dircomm.readers.batch import Arcs
from dircomm.store.ids import IdTable, grown, keys_of
from dircomm.store.sorter import Spool, Spooled, overlapped

MAX_TOTAL_WEIGHT = 1e300
_PIECE = BLOCK_ENTRIES // 4


def too_heavy() -> InputError:
    return InputError(
        f"The weights add up to more than {MAX_TOTAL_WEIGHT:g}. Scale them down, or use "
        "--no-weight to count each row as 1."
    )


class Census:
    """Counts distinct ids in little memory, by keeping a random share of them that halves."""

    def __init__(self) -> None:
        self._sample, self._halvings = np.empty(0, np.uint64), 0

    def add(self, keys: Array) -> None:
        hashes = keys.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
        hashes = (hashes ^ hashes >> np.uint64(29)) * np.uint64(0xBF58476D1CE4E5B9)
        self._sample = np.union1d(self._sample, hashes[hashes <= 2**64 - 1 >> self._halvings])
        while len(self._sample) > 1 << 15:
            self._halvings += 1
            self._sample = self._sample[self._sample <= 2**64 - 1 >> self._halvings]

    @property
    def at_most(self) -> int:
        """The sampling error is under 1%, so a margin of 4% is safe."""
        return int((len(self._sample) << self._halvings) * (1.04 if self._halvings else 1))


class Intake:
    """A batch's rows, set aside with provisional node numbers.

    `unweighted` is the weight of a row that has none. When `fits` turns false the rows are only
    counted, so that the caller can name a budget that would do.
    """

    def __init__(
        self, folder: Path | None, unweighted: float, fits: Callable[["Intake"], bool]
    ) -> None:
        self.folder, self._unweighted, self._fits = folder, unweighted, fits
        self.ids = IdTable()
        self.rows = self.arcs = 0
        self._weight = 0.0
        self.counts = [np.zeros(0, np.int64), np.zeros(0, np.int64)]
        """How many rows name each id as their source, and as their target."""
        self.census: Census | None = None
        self._spool = Spool(folder)
        self._pieces: list[tuple[Spooled, Spooled, Spooled]] = []

    @property
    def nodes(self) -> int:
        return self.census.at_most if self.census else self.ids.count

    @property
    def id_bytes(self) -> int:
        bytes_each = self.ids.text_bytes / max(self.ids.count, 1)
        return int(bytes_each * self.nodes * (1.25 if self.census else 1))

    @property
    def longest_row(self) -> int:
        """A bound on the number of arcs at one node."""
        repeats = 2 * self.arcs if self.census else sum(c.max(initial=0) for c in self.counts)
        return min(int(repeats), 2 * self.nodes)

    def take(self, pieces: Iterable[Arcs], threads: int) -> None:
        for _ in overlapped(self._take, _sliced(pieces), threads):
            pass

    def _take(self, arcs: Arcs) -> None:
        self.rows += len(arcs.source)
        if self.census:
            self.arcs += len(arcs.source)
            self.census.add(np.concatenate([keys_of(arcs.source), keys_of(arcs.target)]))
            return
        self._keep([self.ids.add(arcs.source), self.ids.add(arcs.target)], arcs.weight)
        if not self._fits(self):
            self.census = Census()
            self.census.add(self.ids.keys)

    def _keep(self, ends: list[Nodes], weights: Floats | None) -> None:
        if weights is None:
            weights = UNIT if self._unweighted == 1 else np.full(len(ends[0]), self._unweighted)
        elif not weights.all():
            ends, weights = [end[weights > 0] for end in ends], weights[weights > 0]
        if (weights == 1).all():
            weights = UNIT
        elif self._unweighted == 1:  # weights to add, refused before a store is created for them
            self._weight += float(np.minimum(weights, 2 * MAX_TOTAL_WEIGHT).sum())
            if self._weight > MAX_TOTAL_WEIGHT:
                raise too_heavy()
        for side, end in enumerate(ends):
            self.counts[side] = grown(self.counts[side], self.ids.count)
            np.add.at(self.counts[side], end, 1)
        self.arcs += len(ends[0])
        put = self._spool.put
        self._pieces.append((put(ends[0]), put(ends[1]), put(np.ascontiguousarray(weights))))

    def pieces(self, numbers: Nodes) -> Iterator[tuple[Nodes, Nodes, Floats]]:
        """Sources, targets and weights, with `numbers` in place of the provisional ones."""
        get = self._spool.get
        for sources, targets, weights in self._pieces:
            yield numbers.take(get(sources)), numbers.take(get(targets)), get(weights)

    def close(self) -> None:
        self._spool.close()


def _sliced(pieces: Iterable[Arcs]) -> Iterator[Arcs]:
    for source, target, weight in pieces:
        for start in range(0, len(source), _PIECE):
            part = slice(start, start + _PIECE)
            yield Arcs(source[part], target[part], None if weight is None else weight[part])
