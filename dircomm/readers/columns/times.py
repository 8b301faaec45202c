"""Columns of any type as times."""

import logging
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pyarrow as pa

from dircomm.arrays import Array
from dircomm.arrow_buffers import from_numpy, from_texts, to_mask, to_numpy
from dircomm.errors import InputError
from dircomm.readers.columns.calendar import Calendar
from dircomm.readers.columns.date_shapes import ORDERS
from dircomm.readers.columns.dates import NO_TIME, by_pattern, read_dates
from dircomm.readers.columns.ids import as_texts, unwrapped
from dircomm.readers.columns.numeric_times import UNIX, NumberReader, unpacked
from dircomm.readers.columns.time_columns import joined
from dircomm.readers.columns.value_kinds import is_number
from dircomm.readers.table import RawRows, Table, quote

log = logging.getLogger("dircomm")

_YEARS_1_TO_9999 = (-62_135_596_800 * 10**6, 253_402_300_800 * 10**6)


class TimeReader:
    """Reads one table's times from its `columns`.

    `given` is the value of --time-format, and `unit` that of an earlier file of the same layout.
    """

    def __init__(
        self,
        table: Table,
        columns: Sequence[int],
        calendar: Calendar,
        given: str | None,
        unit: str | None,
    ) -> None:
        self._table, self._columns, self._calendar, self._given = table, columns, calendar, given
        self._pattern = given if given and "%" in given else None
        self._numbers = NumberReader(table.name, calendar, given, unit)
        self._has_noticed_strays = False
        if given in ORDERS:
            calendar.orders = [given]

    @property
    def unit(self) -> str | None:
        return self._numbers.unit

    def read(self, rows: RawRows, parts: Sequence[pa.Array]) -> Array:
        """One time a row, or one for each of `ORDERS` where the order may matter.

        Rows without a valid time are added to the rows' faults.
        """
        whole = parts[0] if len(parts) == 1 else joined(self._table, self._columns, parts)
        column = unwrapped(whole)
        times = self._checked(self._parse(column), column)
        if times.ndim > 1:
            self._calendar.learn(times, lambda row: f"{self._place(rows, row)}: {column[row]}")
        chosen = self._calendar.chosen(times)
        for index in np.flatnonzero(chosen == NO_TIME).tolist():
            rows.faults.setdefault(index, self._problem(column.slice(index, 1)))
        if (strays := self._numbers.strays(chosen)) is not None and strays.any():
            self._report_strays(rows, column, np.flatnonzero(strays).tolist())
        return times

    def _parse(self, column: pa.Array) -> Array:
        name, kind = self._table.name, column.type
        if pa.types.is_duration(kind):
            raise InputError(f"{name}: the time column holds spans. Add their start.")
        if pa.types.is_time(kind):
            raise InputError(
                f"{name}: the time column holds only times of day. Name the column of dates "
                "before it, as in --time=DATE,TIME."
            )
        if pa.types.is_timestamp(kind) or pa.types.is_date(kind):
            self._calendar.expect("date", name)
            return _instants(column)
        if not (pa.types.is_integer(kind) or pa.types.is_floating(kind)):
            column = as_texts(name, column, "time")
        if not self._pattern:
            if (numbers := _numbers(column)) is not None:
                return self._numbers.read(numbers)
            if (instants := _iso_instants(column)) is not None:
                self._calendar.expect("date", name)
                return instants
        encoded = _trimmed(column).dictionary_encode()
        return self._from_texts(encoded.dictionary)[to_numpy(encoded.indices, np.int32)]

    def _from_texts(self, texts: pa.Array) -> Array:
        if self._pattern:
            self._calendar.expect("date", self._table.name)
            return by_pattern(texts.to_pylist(), self._pattern)
        times, has_short_years = read_dates(texts)
        self._calendar.has_short_years |= has_short_years
        rest = np.flatnonzero(times.max(axis=1) == NO_TIME)
        numbers = np.array([_number(text) for text in texts.take(from_numpy(rest)).to_pylist()])
        dates, packed = len(texts) - len(rest), unpacked(numbers)
        if not dates or np.count_nonzero(np.isfinite(numbers) & (packed == NO_TIME)) > dates:
            found = self._numbers.read(numbers)
            if self.unit == "number":  # the dates are then bad rows
                times[:] = NO_TIME
            times[rest] = found[:, None]
        else:
            self._calendar.expect("date", self._table.name)
            times[rest] = packed[:, None]  # such as years beside full dates
        return times

    def _checked(self, times: Array, column: pa.Array) -> Array:
        if column.null_count:
            times[to_mask(column.is_null())] = NO_TIME
        if self._calendar.kind == "date":
            times[(times < _YEARS_1_TO_9999[0]) | (times >= _YEARS_1_TO_9999[1])] = NO_TIME
        return times

    def _report_strays(self, rows: RawRows, column: pa.Array, strays: list[int]) -> None:
        """They are bad rows, unless the user has named the unit."""
        reading = "a bare number" if self.unit == "number" else f"a time in 1970, in {self.unit}"
        problem = f"seems to have another unit than the other times, as it would be {reading}"
        if self._given != self.unit:
            for row in strays:
                remedy = f"Use --time-format={self.unit} if that is meant"
                rows.faults.setdefault(row, f"{column[row]} {problem}. {remedy}")
        elif not self._has_noticed_strays:
            log.warning(f"{self._place(rows, strays[0])}: {column[strays[0]]} {problem}.")
            self._has_noticed_strays = True

    def _place(self, rows: RawRows, row: int) -> str:
        return f"{self._table.name}, {self._table.unit} {rows.lines[row]}"

    def _problem(self, cell: pa.Array) -> str:
        if cell.null_count:
            return "the time is missing"
        if pa.types.is_temporal(cell.type):
            return "the time lies outside the years 1 to 9999"
        text = cell.cast(pa.string())[0].as_py()
        if text in ("", "nan"):
            return "the time is missing"
        form = self._pattern or self.unit or self._calendar.order
        reading = f" when read as {form}" if form else ""
        return f"{quote(text)} is not a time{reading}. Use --time-format to say how it is written"


def _instants(column: pa.Array) -> Array:
    if pa.types.is_date(column.type):
        column = column.cast(pa.timestamp("ms"))
    ticks, unit = to_numpy(column, np.int64), column.type.unit
    if unit == "ns":
        return ticks // 1000
    factor = int(UNIX[unit])
    limit = 2**62 // factor  # a product beyond it could wrap around into the calendar
    instants: Array = ticks.clip(-limit, limit) * factor
    return instants


def _numbers(column: pa.Array) -> Array | None:
    """Integers where possible, as a float cannot hold a count of nanoseconds."""
    for kind, dtype in ((pa.int64(), np.int64), (pa.float64(), np.float64)):
        with suppress(pa.ArrowException):
            column[:1].cast(kind)  # a cast that fails still goes through every row
            numbers = to_numpy(column.cast(kind), dtype)
            return (
                np.where(to_mask(column.is_null()), np.nan, numbers)
                if column.null_count
                else numbers
            )
    return None


def _iso_instants(texts: pa.Array) -> Array | None:
    for unit in ("us", "ns"):
        for zone in (None, "UTC"):
            with suppress(pa.ArrowException):
                texts[:1].cast(pa.timestamp(unit, zone))
                return _instants(texts.cast(pa.timestamp(unit, zone)))
    return None


def _trimmed(column: pa.Array) -> pa.Array:
    """Text without nulls, and without spaces around it."""
    import pyarrow.compute as pc

    if pa.types.is_floating(column.type):  # Arrow would spell a long one with an exponent
        with suppress(pa.ArrowInvalid):
            column = column.cast(pa.int64())
    texts = pc.coalesce(column.cast(pa.string()), from_texts([""])[0])
    return pc.utf8_trim_whitespace(texts)


def _number(text: str) -> float:
    with suppress(ValueError):
        return float(text.replace(",", ".")) if is_number(text) else np.nan
    return np.nan
