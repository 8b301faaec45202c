"""Dates as people write them, as microseconds since 1970."""

import re
from contextlib import suppress
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from dircomm.arrays import Array
from dircomm.arrow_buffers import from_offsets, text_parts, to_numpy
from dircomm.readers.columns.date_shapes import ORDERS, PARTS, parts_of
from dircomm.times import MILLION, ticks_of

NO_TIME = -(2**63)
"""Stands for a missing or invalid time."""
_LONGEST_SHAPE = 100
_TO_SHAPE = bytes(range(256)).lower().translate(bytes.maketrans(b"123456789", b"0" * 9))
_SOME_MOMENT = datetime(2000, 11, 22, tzinfo=UTC)


class Dates(NamedTuple):
    times: Array
    """A row for each text, with a column for each of `ORDERS`."""
    has_short_years: bool


def last_plausible_year() -> int:
    """A later time lies far in the future."""
    return datetime.now(UTC).year + 1


def midnights(year: Array, month: Array, day: Array) -> Array:
    """NO_TIME for a day that the calendar does not have."""
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1)
    exists = (year > 0) & (month >= 1) & (month <= 12) & (days.astype("datetime64[M]") == months)
    return np.where(exists, days.astype("datetime64[us]").view(np.int64), NO_TIME)


def at_clock(midnight: Array, hour: Array, minute: Array, second: Array) -> Array:
    """NO_TIME for a time that the clock does not have."""
    exists = (midnight != NO_TIME) & (hour < 24) & (minute < 60) & (second < 60)
    return np.where(exists, midnight + ((hour * 60 + minute) * 60 + second) * MILLION, NO_TIME)


def read_dates(texts: pa.Array) -> Dates:
    """Texts in any usual spelling, without nulls. A short year is never far in the future."""
    parts, widths = _read_parts(texts)
    hour, half = parts["hour"], parts["half"]
    hour = np.where((half > 0) & (hour <= 12), hour % 12 + 12 * (half - 1), hour)
    offset = parts["zone_sign"] * (parts["zone_hours"] * 60 + parts["zone_minutes"])
    fraction = parts["fraction"] * 10 ** (6 - widths["fraction"])
    shift = fraction - (offset + parts["named_zone"] * 60) * 60 * MILLION
    has_zone = (parts["zone_hours"] < 24) & (parts["zone_minutes"] < 60)

    readings = []
    for order in ORDERS:
        year, digits = parts[f"{order} year"], widths[f"{order} year"]
        century = np.where(2000 + year > last_plausible_year(), 1900, 2000)
        year = np.select([digits == 4, digits == 2], [year, century + year], 0)
        midnight = midnights(year, parts[f"{order} month"], parts[f"{order} day"])
        time = at_clock(midnight, hour, parts["minute"], parts["seconds"])
        readings.append(np.where((time != NO_TIME) & has_zone, time + shift, NO_TIME))
    times = np.stack(readings, axis=1)
    for index in np.flatnonzero(times.max(axis=1) == NO_TIME).tolist():
        times[index] = _rare_date(texts[index].as_py())
    return Dates(times, bool((widths["dmy year"] == 2).any()))


def _read_parts(texts: pa.Array) -> tuple[dict[str, Array], dict[str, Array]]:
    """By the names in `PARTS`, each text's number, and how many digits spell it."""
    lengths, content = text_parts(texts)
    offsets = np.cumsum(np.append(0, lengths), dtype=np.int32)
    shapes = from_offsets(offsets, bytes(content).translate(_TO_SHAPE)).dictionary_encode()
    shape_of = to_numpy(shapes.indices, np.int32)
    known = [text if len(text) <= _LONGEST_SHAPE else "" for text in shapes.dictionary.to_pylist()]
    places = np.array([parts_of(shape) for shape in known]).transpose(1, 2, 0)
    digits = np.frombuffer(content, np.uint8) - np.uint8(ord("0"))

    numbers, widths = {}, {}
    for name, by_shape in zip(PARTS, places, strict=True):
        start, width, number = by_shape.take(shape_of, axis=1)
        for place in range(width.max()):
            digit = digits.take(offsets[:-1] + start + place, mode="clip")
            number = np.where(place < width, 10 * number + digit, number)
        numbers[name], widths[name] = number, width
    return numbers, widths


def _rare_date(text: str) -> int:
    """A quarter, a week, or a range of days as pandas writes a week. Each stands for its start."""
    with suppress(ValueError):
        if quarter := re.fullmatch(r"(\d{4})[- ]?Q([1-4])", text):
            return ticks_of(datetime(int(quarter[1]), 3 * int(quarter[2]) - 2, 1))
        if re.search("[-TW]", text):
            return ticks_of(datetime.fromisoformat(re.sub(r"/\d{4}-\d\d-\d\d$", "", text)))
    return NO_TIME


def by_pattern(texts: list[str], pattern: str) -> Array:
    """Dates that follow a strftime pattern, of which a column of numbers may have lost a 0."""
    times = np.full(len(texts), NO_TIME)
    width = 0
    with suppress(ValueError):
        width = len(_SOME_MOMENT.strftime(pattern))
    for index, text in enumerate(texts):
        has_lost_zero = text.isdecimal() and len(text) == width - 1 and "%Y" not in pattern[:2]
        with suppress(ValueError, re.error):
            times[index] = ticks_of(datetime.strptime("0" * has_lost_zero + text, pattern))
    return times
