"""Dates as people write them, one at a time."""

import re
from contextlib import suppress
from datetime import datetime

from dircomm.times import ticks_of

NO_TIME = -(2**63)
"""Stands for a missing or invalid time."""

_MONTHS = "january february march april may june july august september october november december"
_DATE = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    r"(\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?[-/., ]+(\d\d?|[a-z]{3,9})(?:st|nd|rd|th)?"
    r"(?:[-/., ]+(\d{1,4}))?"
    r"(?:[t,: ]+(\d\d?):(\d\d)(?::(\d\d)([.,]\d+)?)?\s?([ap]m)?)?"
    r" ?(?:z|utc|gmt)? ?((?<=[\d ctm])[-+]\d\d(?::?\d\d)?)?",
    re.ASCII,
)


def by_pattern(text: str, pattern: str) -> int:
    """The microseconds since 1970 of a date that follows a strftime pattern."""
    with suppress(ValueError, re.error):
        return ticks_of(datetime.strptime(text, pattern))
    return NO_TIME


def both_readings(text: str) -> tuple[int, int]:
    """The microseconds since 1970 if the day comes first, and if the month does."""
    if "-" in text or "T" in text:
        with suppress(ValueError):
            return (ticks_of(datetime.fromisoformat(text)),) * 2
    if not (match := _DATE.fullmatch(" ".join(text.lower().split()))):
        return NO_TIME, NO_TIME
    first, second, third, *clock = match.groups("")
    if len(first) == 4 and first.isdecimal():
        if not third and text[4] != "-":  # 2024.5 is a number
            return NO_TIME, NO_TIME
        return (_moment(first, second, third or "1", clock),) * 2
    day_first = _moment(third, second, first, clock)
    month_first = _moment(third, first, second, clock)
    if first.isalpha() or second.isalpha():
        return (max(day_first, month_first),) * 2
    return day_first, month_first


def _moment(year: str, month: str, day: str, clock: list[str]) -> int:
    hour, minute, second, fraction, half, offset = clock
    if len(year) == 2:
        year = ("20" if year < "69" else "19") + year  # as POSIX has it
    if month.isalpha():
        named = (n for n, name in enumerate(_MONTHS.split(), 1) if name.startswith(month))
        month = str(next(named, 0))
    if half and int(hour) <= 12:
        hour = str(int(hour) % 12 + 12 * (half == "pm"))
    with suppress(ValueError):
        time = f"{hour:0>2}:{minute:0>2}:{second:0>2}{fraction}{offset}"
        return ticks_of(datetime.fromisoformat(f"{year}-{month:0>2}-{day:0>2}T{time}"))
    return NO_TIME
