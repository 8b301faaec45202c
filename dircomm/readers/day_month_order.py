"""The pieces of a timed batch, held back for as long as the order of day and month is in doubt."""

import pickle
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import closing, suppress
from typing import Generic, TypeVar

import numpy as np

from dircomm.errors import InputError
from dircomm.readers.batch import TimedArcs
from dircomm.readers.columns.arcs import CheckedRows
from dircomm.readers.columns.times import ORDERS, Calendar

T = TypeVar("T")
Placed = tuple[str, str, CheckedRows]
"""The name of an input, its word for a row, and some of its rows."""


class Held(Generic[T]):
    """A queue that moves to a nameless temporary file when it grows."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(1 << 22, prefix="dircomm-")  # noqa: SIM115

    def put(self, item: T) -> None:
        pickle.dump(item, self._file)

    def take(self) -> Iterator[T]:
        self._file.seek(0)
        with suppress(EOFError):
            while True:
                yield pickle.load(self._file)
        self._file.seek(0)
        self._file.truncate()

    def close(self) -> None:
        self._file.close()


def with_times(pieces: Iterable[Placed], calendar: Calendar) -> Iterator[TimedArcs]:
    """Pieces without times come last. They declare nodes, at the newest time of their input."""
    newest: dict[str, tuple[int, str]] = {}
    for name, unit, piece in _once_settled(pieces, calendar):
        if piece.time is not None:
            time = np.ascontiguousarray(piece.time[:, ORDERS.index(calendar.order or "dmy")])
            latest = int(time.max()), f"{name}, {unit} {piece.lines[time.argmax()]}"
            newest[name] = max(latest, newest.get(name, latest))
        elif newest:
            latest = newest.get(name) or max(newest.values())
            time = np.full(len(piece), latest[0], np.int64)
        else:
            raise InputError(f"{name} lists nodes, but no row has a time. Give it with its arcs.")
        yield TimedArcs(piece.source, piece.target, piece.weight, time, latest[1])


def _once_settled(pieces: Iterable[Placed], calendar: Calendar) -> Iterator[Placed]:
    with closing(Held[Placed]()) as held:
        for placed in pieces:
            if calendar.doubt and not calendar.order:
                held.put(placed)
            else:
                yield from held.take()
                yield placed
        if calendar.doubt and not calendar.order:
            raise InputError(
                f"{calendar.doubt} may start with the day or with the month, and no other row "
                "tells. Use --time-format=dmy or --time-format=mdy."
            )
        yield from held.take()
