"""Sorting more arcs than fit in memory, by dealing them into piles of rows.

A pile that is too large to sort is dealt again. So every file is written and read from end to end,
few are open at once, each goes as soon as it has been read, and memory does not follow the arcs.
"""

import math
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dircomm.arrays import Array, Floats, Nodes, Offsets, runs_of
from dircomm.kernels.csr import cut, deal
from dircomm.size_constants import BLOCK_ENTRIES
from dircomm.store.graph import exact_sum
from dircomm.store.graph.segments import narrowest
from dircomm.store.ingest.pipelining import ahead
from dircomm.store.ingest.spill_files import IN_MEMORY, Pile

_MOST_PILES = 64
"""Three sorters have files open at once, and macOS allows a process 256."""
_DIGIT_BITS = 11
_AS_THEY_ARE = np.empty(0, np.uint8)


class Sorted(NamedTuple):
    """Distinct arcs by row, then column, with the weights of repeats added up."""

    rows: Nodes
    columns: Nodes
    weights: Floats


class ArcSorter:
    """Sorts arcs whose rows lie within `runs`, which come from `runs_for`. Empty weights mean 1.

    `columns` bounds the columns. It is None if the arcs of each row come distinct and in order.
    """

    def __init__(self, runs: Offsets, columns: int | None, folder: Path | None) -> None:
        self._columns, self._folder, self._first = columns, folder, int(runs[0])
        self._runs = _grouped(runs)
        count, rows = len(self._runs), [own[-1] - own[0] for own in self._runs]
        self._pile_of_row = np.repeat(np.arange(count, dtype=np.uint8), rows)
        self._piles = [Pile(folder, IN_MEMORY // count) for _ in range(count)]

    def add(self, keys: Offsets, weights: Floats) -> None:
        """Arcs as row << 32 | column."""
        bounds = np.zeros(len(self._piles) + 2, np.int64)
        dealt = np.empty_like(keys), np.empty_like(weights)
        deal(keys, weights, self._first << 32, 32, -1, self._pile_of_row, bounds, *dealt)
        keys, narrow = dealt[0], narrowest(dealt[1])
        for pile, (start, stop) in zip(self._piles, pairwise(bounds.tolist()), strict=False):
            if start < stop:
                pile.put(keys[start:stop], narrow[start:stop])

    @contextmanager
    def parts(self, threads: int) -> Iterator[Iterator[Sorted]]:
        """Everything that was added, in order, in parts that hold whole rows. Call it once."""
        with closing(self._parts()) as parts, ahead(parts, threads) as ready:
            yield ready

    def _parts(self) -> Generator[Sorted, None, None]:
        for pile, runs in zip(self._piles, self._runs, strict=True):
            if pile.size > _part_size() and len(runs) > 2:
                with closing(ArcSorter(runs, self._columns, self._folder)) as finer:
                    finer._take_over(pile)
                    yield from finer._parts()
            elif pile.size > _part_size() and self._columns:
                yield _sum_hub(pile, int(runs[0]), self._columns)
            elif pile.size:
                yield self._sort(pile, int(runs[0]), int(runs[-1] - runs[0]))
            pile.close()

    def _take_over(self, pile: Pile) -> None:
        for keys, weights in pile.pieces(_part_size()):
            self.add(keys, weights)
        pile.close()

    def _sort(self, pile: Pile, first: int, rows: int) -> Sorted:
        """By digits, the least first. It takes a few nanoseconds an arc, and NumPy up to fifty."""
        ((keys, weights),) = pile.pieces(pile.size)
        spare = np.empty_like(keys), np.empty_like(weights)
        for shift, mask in [*_digits(self._columns or 1, 0), *_digits(rows, 32)]:
            bounds = np.zeros(mask + 3, np.int64)
            deal(keys, weights, first << 32, shift, mask, _AS_THEY_ARE, bounds, *spare)
            (keys, weights), spare = spare, (keys, weights)
        if self._columns and (keys[1:] == keys[:-1]).any():
            del spare
            bounds = runs_of(keys)
            keys = keys[bounds[:-1]]
            weights = exact_sum.sum_runs(weights, bounds) if len(weights) else np.diff(bounds) * 1.0
        columns = keys.astype(np.int32)
        keys >>= 32
        return Sorted(keys.astype(np.int32), columns, weights)

    def close(self) -> None:
        for pile in self._piles:
            pile.close()


def _part_size() -> int:
    return BLOCK_ENTRIES // 4


def runs_for(counts: Offsets) -> Offsets:
    """Bounds of the runs of rows that are sorted at once, given at most how many arcs each has."""
    return cut(counts, _part_size())


def _grouped(runs: Offsets) -> list[Offsets]:
    """The bounds of each pile's runs. Every round of dealing that they need gets as many piles."""
    piles = count = len(runs) - 1
    if count > _MOST_PILES:
        piles = math.ceil(count ** (1 / math.ceil(math.log(count, _MOST_PILES))))
    return [runs[k * count // piles : (k + 1) * count // piles + 1] for k in range(piles)]


def _digits(values: int, shift: int) -> Iterator[tuple[int, int]]:
    """The shift and the mask of each digit, for numbers below `values` that lie `shift` bits up."""
    if bits := (values - 1).bit_length():
        width = math.ceil(bits / math.ceil(bits / _DIGIT_BITS))
        for low in range(0, bits, width):
            yield shift + low, (1 << min(width, bits - low)) - 1


def _sum_hub(pile: Pile, row: int, nodes: int) -> Sorted:
    """One row with more repeats than memory holds: add them up by column as they stream."""
    places = np.zeros(nodes, np.int32)
    for keys, _ in pile.pieces(_part_size()):
        places[keys.astype(np.int32)] = 1
    columns = np.flatnonzero(places).astype(np.int32)
    places[columns] = np.arange(len(columns), dtype=np.int32)

    def parts() -> Iterator[tuple[Array, Floats]]:
        for keys, weights in pile.pieces(_part_size()):
            yield places[keys.astype(np.int32)], weights if len(weights) else np.ones(len(keys))

    weights = exact_sum.sum_streamed(parts, len(columns))
    return Sorted(np.full(len(columns), row, np.int32), columns, weights)
