"""What a few values of a column look like."""

import re
from collections.abc import Callable, Sequence

GAPS = ("none", "null", "na", "nan", "n/a")
"""Words for a missing value, in lower case."""
_NUMBER = re.compile(r"[-+]?(\d[\d.,]*|[.,]\d+)(?<![,])([eE][-+]?\d+)?")
_DATE = re.compile(r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{2,4}(?!\d|[.,])|\d\d?:\d\d")
_PACKED_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])([0-2]\d|3[01])(\d{4}|\d{6})?")
_YEAR = re.compile(r"19[5-9]\d|20[0-4]\d")
_UNIX_SECONDS = (3e8, 2.6e9)  # 1979 to 2052


def is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text))


def is_date(text: str) -> bool:
    return bool(_DATE.match(text)) and not re.fullmatch(r"\d+(\.\d{3})+", text)


def is_packed_date(text: str) -> bool:
    """As in 20260131, perhaps with a time of day."""
    return bool(_PACKED_DATE.fullmatch(text))


def share(test: Callable[[str], object], values: Sequence[str]) -> float:
    """The part of `values` that pass `test`."""
    return sum(1 for value in values if test(value)) / max(len(values), 1)


def are_times(values: Sequence[str]) -> bool:
    """Whether nearly all are dates, or Unix times in seconds or finer units."""
    return share(_is_time, values) >= 0.9


def are_years(values: Sequence[str]) -> bool:
    return len(values) >= 3 and share(_YEAR.fullmatch, values) == 1


def _is_time(text: str) -> bool:
    if is_date(text) or is_packed_date(text):
        return True
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        return False
    return any(_UNIX_SECONDS[0] <= number / unit <= _UNIX_SECONDS[1] for unit in (1, 1e3, 1e6, 1e9))
