"""The pieces of a timed batch, held back for as long as the order of its dates is in doubt."""

import logging
import pickle
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import closing, suppress
from typing import Generic, TypeVar

import numpy as np

from dircomm.errors import InputError
from dircomm.readers.batch import ArcPiece, TimedArcs
from dircomm.readers.columns.arcs import CheckedRows
from dircomm.readers.columns.calendar import Calendar
from dircomm.readers.columns.dates import last_plausible_year
from dircomm.times import last_moment, shown

log = logging.getLogger("dircomm")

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


def with_times(pieces: Iterable[Placed], calendar: Calendar) -> Iterator[ArcPiece]:
    """Pieces without times come last. They declare nodes, at the newest time of their input."""
    newest: dict[str, tuple[int, str]] = {}
    earliest = 0
    for name, unit, piece in _once_settled(pieces, calendar):
        if piece.time is not None:
            time = calendar.chosen(piece.time)
            earliest = min(earliest, int(time.min()))
            latest = int(time.max()), f"{name}, {unit} {piece.lines[time.argmax()]}"
            newest[name] = max(latest, newest.get(name, latest))
        elif newest:
            latest = newest.get(name) or max(newest.values())
            time = np.full(len(piece), latest[0], np.int64)
        else:
            raise InputError(f"{name} lists nodes, but no row has a time. Give it with its arcs.")
        yield piece.marked(TimedArcs(piece.source, piece.target, piece.weight, time, latest[1]))
    if newest:
        _notice_future(*max(newest.values()), calendar)
    if calendar.has_short_years and earliest <= last_moment(1968, "date"):
        log.warning(
            f"Years of two digits that would lie in the future were put a century back, as far as "
            f"{str(shown(earliest, 'date'))[:4]}. Under --time-format, %y stands for 1969 to 2068."
        )


def _notice_future(time: int, place: str, calendar: Calendar) -> None:
    kind = str(calendar.kind)
    is_on_calendar = kind == "date" or calendar.has_bare_years
    if is_on_calendar and time > last_moment(last_plausible_year(), kind):
        log.warning(
            f"{place}: the time {shown(time, kind)} lies far in the future. "
            "If that is wrong, correct the row, or say with --time-format how it is written."
        )


def _once_settled(pieces: Iterable[Placed], calendar: Calendar) -> Iterator[Placed]:
    with closing(Held[Placed]()) as held:
        for placed in pieces:
            if calendar.doubt:
                held.put(placed)
            else:
                yield from held.take()
                yield placed
        calendar.settle()
        yield from held.take()
