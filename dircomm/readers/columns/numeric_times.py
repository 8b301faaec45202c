"""Numbers as times: Unix times, dates packed into digits, a spreadsheet's days, or bare numbers."""

import logging
from collections.abc import Iterator

import numpy as np

from dircomm.arrays import Array, Mask
from dircomm.errors import InputError
from dircomm.readers.columns.calendar import YEAR, Calendar
from dircomm.readers.columns.dates import NO_TIME, at_clock, by_pattern, midnights
from dircomm.readers.table import SAMPLE_ROWS

log = logging.getLogger("dircomm")

UNIX = {"s": 10**6, "ms": 10**3, "us": 1, "ns": 1e-3}
MICROSECONDS = UNIX | {"number": 10**6, "excel": 86_400 * 10**6}
PACKED = "packed digits"
_EXCEL_EPOCH = 25_569
_POWERS = 10 ** np.arange(15)
_LEAST_UNIX = 1e8
_DOUBTFUL_PATTERNS = {
    6: ("%y%m%d", "%d%m%y", "%m%d%y"),
    7: ("%Y%j", "%d%m%Y", "%m%d%Y"),
    8: ("%d%m%Y", "%m%d%Y", "%y%m%d%H"),
    10: ("%y%m%d%H%M",),
    12: ("%y%m%d%H%M%S", "%d%m%Y%H%M", "%m%d%Y%H%M"),
}
"""By their number of digits, packed dates that are too like other numbers to be taken unasked."""


def unpacked(numbers: Array) -> Array:
    """2024, 202403, 20240305 and so on up to seconds, as times. Any other number is NO_TIME."""
    is_whole = (numbers >= 1000) & (numbers < 1e14) & (numbers == np.floor(numbers))
    whole = np.where(is_whole, numbers, 0).astype(np.int64)
    width = _POWERS.searchsorted(whole, "right")
    padded = whole * _POWERS[14 - width]
    year = padded // 10**10
    month, day, hour, minute, second = (padded // 10**place % 100 for place in (8, 6, 4, 2, 0))
    midnight = midnights(year, np.where(width > 4, month, 1), np.where(width > 6, day, 1))
    # Unix times have ten digits or more, and many would pass for hours of earlier centuries.
    is_likely = (year >= np.where(np.isin(width, (4, 8)), 1000, 1900)) & (year < 2100)
    return np.where(is_likely & (width % 2 == 0), at_clock(midnight, hour, minute, second), NO_TIME)


class NumberReader:
    """Reads the numbers in one table's column of times. Its first rows settle their `unit`.

    `given` is the value of --time-format, and `earlier` the unit of an earlier table like this.
    """

    def __init__(self, name: str, calendar: Calendar, given: str | None, earlier: str | None):
        self._name, self._calendar = name, calendar
        self._given, self._earlier = given, earlier
        self.unit = given if given in MICROSECONDS else None
        self._has_large = self._has_middling = False

    def read(self, numbers: Array) -> Array:
        """NaN stands for a row without a number."""
        known = np.isfinite(numbers)
        if not known.any():
            return np.full(len(numbers), NO_TIME)
        self.unit = self.unit or self._guess_unit(numbers[known])
        self._calendar.expect("number" if self.unit == "number" else "date", self._name)
        if self.unit == PACKED:
            return unpacked(numbers)
        factor = MICROSECONDS[self.unit]
        known &= np.abs(numbers.astype(np.float64)) < 9e18 / factor
        numbers = np.where(known, numbers, 0)
        if self.unit == "excel":  # a float of days is not exact to the microsecond
            times = np.rint((numbers - _EXCEL_EPOCH) * (factor / 1000)) * 1000
        elif self.unit == "ns":
            times = numbers // 1000
        else:
            times = np.rint(numbers * factor) if numbers.dtype.kind == "f" else numbers * factor
        return np.where(known, times.astype(np.int64), NO_TIME)

    def strays(self, times: Array) -> Mask | None:
        """The rows that seem to have another unit, as nothing lies between them and the others.

        Among Unix times they fall into 1970. Among bare numbers they are as large as Unix times.
        """
        if self.unit not in (*UNIX, "number") or self._has_middling:
            return None
        small, large = (times >= 0) & (times < YEAR), times >= 10 * YEAR
        self._has_large |= bool(large.any())
        self._has_middling = not (small | large | (times == NO_TIME)).all()
        if self._has_middling or not self._has_large or self._given == "number":
            return None
        return large if self.unit == "number" else small & (times > 0)

    def _guess_unit(self, numbers: Array) -> str:
        sample = numbers[:SAMPLE_ROWS]
        if self._are_packed(sample):
            return PACKED
        unit = self._unit_by_size(numbers.astype(np.float64))
        if unit == "number":
            are_years = (sample >= 1800) & (sample < 2050)
            self._calendar.has_bare_years = bool(are_years.mean() > 0.5)
        if not self._earlier and (other := next(_other_formats(sample), None)):
            reading = "bare numbers" if unit == "number" else "Unix times"
            log.warning(
                f"{self._name}: times such as {sample[0]:.15g} were read as {reading}. "
                f"Use --time-format={other} if they are dates."
            )
        return unit

    def _are_packed(self, sample: Array) -> bool:
        packed = sample[unpacked(sample) != NO_TIME]
        width = len(str(int(packed.max(initial=0))))
        enough = 0.9 if width in (4, 6, 10) else 0.5  # other numbers often pass for those
        if len(packed) < enough * len(sample) or self._calendar.kind == "number":
            return False
        if width == 4:  # years by themselves are bare numbers
            is_among_dates = self._calendar.kind == "date" and self._earlier not in UNIX
            return is_among_dates or self._given is not None
        if width == 10 and self._earlier == "s":
            return False
        if width in (6, 10) and not (self._earlier or self._given):
            reading, other = ("a month", "number") if width == 6 else ("a day and an hour", "s")
            log.warning(
                f"{self._name}: a time such as {packed.max():.0f} was read as a year with "
                f"{reading}. Use --time-format={other} if it is a count."
            )
        return True

    def _unit_by_size(self, numbers: Array) -> str:
        """The unit that puts the typical number from 3 to 300 years away from 1970."""
        sizes = np.abs(numbers)
        large = sizes[sizes >= _LEAST_UNIX]
        typical = float(
            np.quantile(large if len(large) > len(sizes) / 10 else sizes, 0.5, method="lower")
        )
        for unit, factor in UNIX.items():
            if 1e14 <= typical * factor < 1e16:
                return unit
        if self._earlier in UNIX and typical > 1e4:
            return self._earlier
        if typical < _LEAST_UNIX:
            return "s" if numbers.min() <= -86_400 and not self._earlier else "number"
        raise InputError(
            f"{self._name}: the unit of times such as {typical:.0f} is not clear. "
            "Name it with --time-format=s, ms, us or ns, or use --time-format=number."
        )


def _other_formats(sample: Array) -> Iterator[str]:
    """The values of --time-format under which all these numbers would be dates."""
    if sample.min() > 25_000 and sample.max() < 60_000:
        yield "excel"
    texts = [f"{number:.15g}" for number in sample.tolist()]
    for pattern in _DOUBTFUL_PATTERNS.get(max(map(len, texts)), ()):
        if all(by_pattern([text], pattern)[0] != NO_TIME for text in texts):
            yield pattern
