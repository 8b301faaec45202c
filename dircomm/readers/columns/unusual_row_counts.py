"""Counts of the rows that a user may not expect: loops, and weights that are 0 or missing."""

import logging
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from dircomm.plurals import counted
from dircomm.readers.batch import ReadOptions
from dircomm.readers.columns.arcs import CheckedRows
from dircomm.readers.columns.weights import WeightReader
from dircomm.readers.table import Table

log = logging.getLogger("dircomm")


class Tally:
    def __init__(self, options: ReadOptions) -> None:
        self._no_loops = options.no_loops
        self._rows = self._zeros = 0
        self._weight = self._in_loops = 0.0

    def sift(self, piece: CheckedRows) -> Iterator[CheckedRows]:
        """Count the rows. With --no-loops, a loop gets the weight 0, which keeps its node."""
        self._rows += len(piece)
        loops, weight = piece.loops(), None if piece.weight is None else abs(piece.weight)
        if weight is not None:
            self._zeros += len(weight) - int(np.count_nonzero(weight))
        if self._no_loops and loops.any():
            yield replace(piece.select(loops), weight=np.zeros(np.count_nonzero(loops)))
            yield piece.select(~loops)
            return
        with np.errstate(over="ignore"):  # the store refuses such weights
            self._in_loops += np.count_nonzero(loops) if weight is None else weight[loops].sum()
            self._weight += len(piece) if weight is None else weight.sum()
        yield piece

    def report(self, table: Table, weights: WeightReader) -> None:
        if not self._rows:
            log.warning(f"{table.name} holds no arcs.")
        if weights.filled:
            rows = counted(weights.filled, "row")
            log.warning(f"{table.name} has {rows} without a weight, read as {weights.missing:g}.")
        if self._zeros:
            log.warning(
                f"{table.name} has {counted(self._zeros, 'row')} of weight 0, kept as nodes but "
                "not as arcs. Use --no-weight to count each row as 1."
            )
        if self._no_loops is None:
            notice_loops(table.name, self._in_loops, self._weight)


def notice_loops(name: str, in_loops: float, total: float) -> None:
    if in_loops > total / 10:
        log.warning(
            f"In {name}, arcs from a node to itself carry {in_loops / total:.0%} of the weight, "
            "which makes communities smaller. Use --no-loops to leave them out."
        )
