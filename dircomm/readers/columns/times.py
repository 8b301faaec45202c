"""Columns of any type as times."""

import logging
import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pyarrow as pa

from dircomm.arrays import Array
from dircomm.arrow_buffers import to_mask, to_numpy
from dircomm.errors import InputError
from dircomm.readers.batch import LayoutRecord, TimeKind, first_of
from dircomm.readers.columns.dates import NO_TIME, both_readings, by_pattern
from dircomm.readers.columns.ids import as_texts, unwrapped
from dircomm.readers.columns.value_kinds import is_number, is_packed_date, share
from dircomm.readers.table import SAMPLE_ROWS, RawRows, Table, quote

log = logging.getLogger("dircomm")

ORDERS = ("dmy", "mdy")
_UNIX = {"s": 10**6, "ms": 10**3, "us": 1, "ns": 1e-3}
_MICROSECONDS = _UNIX | {"number": 10**6, "excel": 86_400 * 10**6}
_EXCEL_EPOCH = 25_569
_YEARS_1_TO_9999 = (-62_135_596_800 * 10**6, 253_402_300_800 * 10**6)
_PACKED = {8: "%Y%m%d", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}


class Calendar:
    """What holds for all the times of a store: their kind, and whether day or month leads."""

    def __init__(self, earlier: Sequence[LayoutRecord]) -> None:
        self.kind: TimeKind | None = first_of(earlier, "time_kind")
        self.order: str | None = first_of(earlier, "time_order")
        self.doubt = ""
        """The first date that can be read in two ways, and its place."""


class TimeReader:
    """Reads one table's times. `unit` is that of an earlier file of the same layout."""

    def __init__(self, table: Table, calendar: Calendar, given: str | None, unit: str | None):
        self._table, self._calendar, self._earlier_unit = table, calendar, unit
        self._pattern = given if given and "%" in given else None
        self.unit = given if given in _MICROSECONDS else None
        self._is_settled = given is not None
        if given in ORDERS:
            calendar.order = given

    def read(self, rows: RawRows, column: pa.Array) -> Array:
        """Two times a row: if days come before months, and if not. Once that is known, both agree.

        RawRows without a valid time are added to the rows' faults.
        """
        column = unwrapped(column)
        if pa.types.is_duration(column.type):
            raise InputError(f"{self._table.name}: the time column holds spans. Add their start.")
        if pa.types.is_timestamp(column.type) or pa.types.is_date(column.type):
            self._expect("date")
            times = _twice(_instants(column))
        else:
            column = column if _is_numeric(column) else as_texts(self._table.name, column, "time")
            times = self._parse(column, rows)
        if column.null_count:
            times[to_mask(column.is_null())] = NO_TIME
        if self._calendar.kind == "date":
            times[(times < _YEARS_1_TO_9999[0]) | (times >= _YEARS_1_TO_9999[1])] = NO_TIME
        for index in np.flatnonzero(times[:, 0] == NO_TIME).tolist():
            rows.faults.setdefault(index, self._problem(column.slice(index, 1)))
        return times

    def _parse(self, column: pa.Array, rows: RawRows) -> Array:
        if not self._is_settled and not self.unit:
            sample = [text for text in column[:SAMPLE_ROWS].cast(pa.string()).to_pylist() if text]
            if share(is_packed_date, sample) > 0.9:
                self._pattern = _PACKED[len(next(filter(is_packed_date, sample)))]
            self._is_settled = bool(sample)
        if not self._pattern:
            if (numbers := _numbers(column)) is not None:
                return _twice(self._from_numbers(numbers))
            if (instants := _iso_instants(column)) is not None:
                self._expect("date")
                return _twice(instants)
        encoded = column.cast(pa.string()).dictionary_encode(null_encoding="encode")
        texts = [(text or "").strip() for text in encoded.dictionary.to_pylist()]
        times = self._one_by_one(texts)[to_numpy(encoded.indices, np.int32)]
        return self._in_order(times, column, rows)

    def _one_by_one(self, texts: list[str]) -> Array:
        if self._pattern:
            self._expect("date")
            return _twice(np.array([by_pattern(text, self._pattern) for text in texts], np.int64))
        times = np.array([both_readings(text) for text in texts], np.int64).reshape(-1, 2)
        is_date = times.max(axis=1) != NO_TIME
        numbers = np.array([_number(text) for text in texts])
        if np.isfinite(numbers).sum() > is_date.sum():  # the others are then bad rows
            found = _twice(self._from_numbers(numbers))
            return found if self.unit == "number" else np.where(is_date[:, None], times, found)
        if is_date.any():
            self._expect("date")
        return times

    def _in_order(self, times: Array, column: pa.Array, rows: RawRows) -> Array:
        """The first date that is valid in only one order settles the order."""
        calendar, valid = self._calendar, times != NO_TIME
        if not calendar.order and (telling := valid[:, 0] != valid[:, 1]).any():
            calendar.order = ORDERS[int(valid[telling.argmax(), 1])]
        if calendar.order:
            return _twice(times[:, ORDERS.index(calendar.order)])
        if not calendar.doubt and (differs := times[:, 0] != times[:, 1]).any():
            row, table = int(differs.argmax()), self._table
            calendar.doubt = f"{table.name}, {table.unit} {rows.lines[row]}: {column[row]}"
        return times

    def _from_numbers(self, numbers: Array) -> Array:
        known = np.isfinite(numbers)
        if not known.any():
            return np.full(len(numbers), NO_TIME)
        self.unit = self.unit or self._guess_unit(numbers[known].astype(np.float64))
        self._expect("number" if self.unit == "number" else "date")
        factor = _MICROSECONDS[self.unit]
        known &= np.abs(numbers.astype(np.float64)) < 9e18 / factor
        numbers = np.where(known, numbers, 0)
        if self.unit == "excel":  # a float of days is not exact to the microsecond
            times = np.rint((numbers - _EXCEL_EPOCH) * (factor / 1000)) * 1000
        elif self.unit == "ns":
            times = numbers // 1000
        else:
            times = np.rint(numbers * factor) if numbers.dtype.kind == "f" else numbers * factor
        return np.where(known, times.astype(np.int64), NO_TIME)

    def _guess_unit(self, numbers: Array) -> str:
        """The unit that puts the typical number from 3 to 300 years away from 1970."""
        sizes = np.abs(numbers)
        large = sizes[sizes >= 1e8]
        typical = float(
            np.quantile(large if len(large) > len(sizes) / 10 else sizes, 0.5, method="lower")
        )
        for unit, factor in _UNIX.items():
            if 1e14 <= typical * factor < 1e16:
                return unit
        if self._earlier_unit in _UNIX and typical > 1e4:
            return self._earlier_unit
        if numbers.min() > 25_000 and numbers.max() < 60_000 and not self._earlier_unit:
            log.warning(
                f"{self._table.name}: times such as {typical:g} were read as bare numbers. "
                "Use --time-format=excel if they are a spreadsheet's days."
            )
        if typical < 1e8:
            return "s" if numbers.min() <= -86_400 and not self._earlier_unit else "number"
        raise InputError(
            f"{self._table.name}: the unit of times such as {typical:.0f} is not clear. "
            "Name it with --time-format=s, ms, us or ns, or use --time-format=number."
        )

    def _expect(self, kind: TimeKind) -> None:
        if self._calendar.kind not in (None, kind):
            words = {"date": "dates", "number": "bare numbers"}
            raise InputError(
                f"{self._table.name}: its times are {words[kind]}, but those before them are "
                f"{words[str(self._calendar.kind)]}. If they were misread, use --time-format."
            )
        self._calendar.kind = kind

    def _problem(self, cell: pa.Array) -> str:
        text = cell.cast(pa.string())[0].as_py()
        if not text or text == "nan":
            return "the time is missing"
        form = self._pattern or self.unit or self._calendar.order
        reading = f" when read as {form}" if form else ""
        return f"{quote(text)} is not a time{reading}. Use --time-format to say how it is written"


def notice_split_times(table: Table, column: int) -> None:
    """A space between the date and the time of day may have cut them apart."""
    beside = table.sample(column + 1) if column + 1 < table.width else []
    if share(lambda text: re.fullmatch(r"\d\d?:\d\d(:[\d.]+)?", text), beside) > 0.9:
        log.warning(
            f"{table.name}: the times of day in {table.title(column + 1)} are not read. "
            "Join them to the dates with a T if they matter."
        )


def _twice(times: Array) -> Array:
    return np.stack([times, times], axis=1)


def _is_numeric(column: pa.Array) -> bool:
    return bool(pa.types.is_integer(column.type) or pa.types.is_floating(column.type))


def _instants(column: pa.Array) -> Array:
    if pa.types.is_date(column.type):
        column = column.cast(pa.timestamp("ms"))
    ticks, unit = to_numpy(column, np.int64), column.type.unit
    return ticks // 1000 if unit == "ns" else ticks * int(_UNIX[unit])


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


def _number(text: str) -> float:
    with suppress(ValueError):
        return float(text.replace(",", ".")) if is_number(text) else np.nan
    return np.nan
