"""Where the parts of a date stand in its shape, which is its text in lower case with 0 for a digit.

A column has few shapes, so each is matched only once, and its digits are then read all together.
"""

import re
from functools import lru_cache
from typing import NamedTuple

ORDERS = ("dmy", "mdy", "ymd")
_MONTHS = "january february march april may june july august september october november december"
_ZONES = {
    name: hours
    for hours, names in {
        **{0: "z ut utc gmt wet", 1: "cet west", 2: "cest eet", 3: "eest", 9: "jst kst"},
        **{-4: "edt", -5: "est cdt", -6: "cst mdt", -7: "mst pdt", -8: "pst"},
        **{10: "aest", 11: "aedt", 12: "nzst", 13: "nzdt"},
    }.items()
    for name in names.split()
}
"""The zones of the standard for mail, and others whose name has only one meaning."""

_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[,. ]+)?"
_FIRST = r"(?P<first>0000|00?|[a-z]{3,9})(?:st|nd|rd|th)?"
_SECOND = r"(?P<second>00?|[a-z]{3,9})(?:st|nd|rd|th)?"
_THIRD = r"(?P<third>0000|00?)"
_DATE = rf"{_WEEKDAY}{_FIRST}[-/., ]+{_SECOND}[-/., ]+{_THIRD}"
_FRACTION = r"(?:[.,](?P<fraction>0{1,6})0*)?"
_CLOCK = (
    rf"(?P<hour>00?)(?::(?P<minute>00?)(?::(?P<seconds>00?){_FRACTION})?)?(?: *(?P<half>[ap]m))?"
)
_ZONE = (
    r" *(?P<zone>[a-z]{1,4})?"
    r"(?: *(?P<sign>[-+])(?P<zone_hours>00|0(?!0))(?::?(?P<zone_minutes>00))?"
    r"(?: +[a-z]{3,5}|\[[^\]]*\])?)?(?: *\([^)]*\))?"
)
_SPELLINGS = (
    rf"{_DATE}(?:(?:[-t_, ]+| at |(?<=0000):){_CLOCK})?{_ZONE}",  # Tue, 5 Jun 2001 09:15 -0700
    rf"{_WEEKDAY}{_FIRST} +{_SECOND} +{_CLOCK}{_ZONE} +{_THIRD}",  # Fri Mar 08 11:02:44 +0000 2019
    rf"{_WEEKDAY}{_FIRST} +{_SECOND} +{_CLOCK} +{_THIRD}{_ZONE}",  # Fri Mar 8 11:02:44 2019 -0700
    rf"{_CLOCK}[-, ]+{_DATE}",  # 11:02 AM - 8 Mar 2019
    r"(?P<first>0000)(?P<second>00)(?P<third>00)[t_ ]"  # 20190308T110244Z
    rf"(?P<hour>00):?(?P<minute>00):?(?P<seconds>00)?{_FRACTION}{_ZONE}",
    r"(?P<first>0000)(?:[-/]| (?=[a-z]))(?P<second>00?|[a-z]{3,9})",  # 2019-03
    r"(?P<second>00?|[a-z]{3,9})(?:[-/]|(?<=[a-z])[,. ]+)(?P<first>0000)",  # March 2019
)


class Part(NamedTuple):
    """A number in a date: `width` digits from the byte `start` on, or else a fixed `value`."""

    start: int = 0
    width: int = 0
    value: int = 0


_Day = tuple[Part, Part, Part]
"""The year, the month and the day."""
_NO_DAY = Part(), Part(), Part()
_CLOCK_DIGITS = ("hour", "minute", "seconds", "fraction", "zone_hours", "zone_minutes")
PARTS = (
    *(f"{order} {part}" for order in ORDERS for part in ("year", "month", "day")),
    *_CLOCK_DIGITS,
    *("half", "zone_sign", "named_zone"),
)
"""`half` is 1 for am and 2 for pm. `named_zone` is in hours east of Greenwich."""


@lru_cache(maxsize=4096)
def parts_of(shape: str) -> list[Part]:
    """One for each name in `PARTS`. In an order that the shape cannot have, the month is 0."""
    spaced = re.sub(r"[\s·]", lambda space: " " * len(space[0].encode()), shape)
    matches = (re.fullmatch(spelling, spaced) for spelling in _SPELLINGS)
    match = next(filter(None, matches), None) if spaced.isascii() else None
    words = match.groupdict() if match else {}
    zone, sign = words.get("zone") or "z", words.get("sign")
    # Beside an offset, only a name for UTC says nothing else, as in GMT+0100.
    if not match or zone not in _ZONES or (sign and _ZONES[zone]):
        return [Part()] * len(PARTS)
    return [
        *(part for day in _days(match) for part in day),
        *(_part(match, name) for name in _CLOCK_DIGITS),
        Part(value=(None, "am", "pm").index(words.get("half"))),
        Part(value=-1 if sign == "-" else 1),
        Part(value=_ZONES[zone]),
    ]


def _part(match: re.Match[str], group: str) -> Part:
    text = match.groupdict().get(group) or ""
    if text.isalpha():
        months = (n for n, name in enumerate(_MONTHS.split(), 1) if name.startswith(text))
        return Part(value=next(months, 0))
    return Part(match.start(group), len(text)) if text else Part()


def _days(match: re.Match[str]) -> list[_Day]:
    """The date as each of `ORDERS` reads it. They agree where the shape leaves no choice."""
    first, second, third = (_part(match, group) for group in ("first", "second", "third"))
    if first.width == 4:
        return [(first, second, third if third.width else Part(value=1))] * 3
    if match["first"].isalpha():
        return [(third, first, second) if second.width else _NO_DAY] * 3
    day_first = third, second, first
    may_lead = first.width == 2 and third.width < 4
    year_first = (first, second, third) if may_lead else _NO_DAY
    if match["second"].isalpha():
        is_spaced = match.string[match.end("first")] == " "  # as in old mail: 05 Jun 01
        return [day_first, day_first, year_first if may_lead and not is_spaced else day_first]
    return [day_first, (third, first, second), year_first]
