"""The periods of pandas, which Arrow and Parquet hold as bare counts from 1970."""

import json
import re

import numpy as np
import pyarrow as pa

from dircomm.arrow_buffers import to_numpy

_MONTH_ENDS = "JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC"
_WEEK_ENDS = "SUN MON TUE WED THU FRI SAT"
_UNITS = {"M": "M", "D": "D", "h": "h", "min": "m", "s": "s", "ms": "ms", "us": "us", "ns": "ns"}
_UNITS |= {"H": "h", "T": "m", "S": "s", "L": "ms", "U": "us", "N": "ns"}  # before pandas 2.2


def frequency_of(field: pa.Field) -> str | None:
    """That of a column of periods. Arrow knows their type only once pandas has registered it."""
    metadata = field.metadata or {}
    if metadata.get(b"ARROW:extension:name") == b"pandas.period":
        return str(json.loads(metadata[b"ARROW:extension:metadata"])["freq"])
    kind = field.type.value_type if pa.types.is_dictionary(field.type) else field.type
    return str(kind.freq) if getattr(kind, "extension_name", "") == "pandas.period" else None


def period_starts(counts: pa.Array, frequency: str) -> pa.Array:
    """The first moment of each period, for a frequency such as M, W-SUN or Q-MAR."""
    base, _, end = re.sub(r"^\d+", "", frequency).partition("-")
    numbers = to_numpy(counts, np.int64)
    if base in ("Y", "A", "Q"):
        months = numbers * (3 if base == "Q" else 12) + _MONTH_ENDS.split().index(end) - 11
        starts = months.astype("datetime64[M]")
    elif base == "W":
        starts = (7 * numbers - 10 + _WEEK_ENDS.split().index(end)).astype("datetime64[D]")
    elif base == "B":  # business days, from a Thursday on
        starts = (numbers // 5 * 7 + numbers % 5 + 2 * (numbers % 5 > 1)).astype("datetime64[D]")
    else:
        starts = numbers.astype(f"datetime64[{_UNITS[base]}]")
    ticks = pa.py_buffer(starts.astype("datetime64[us]").view(np.int64))
    valid = counts.is_valid().buffers()[1]
    return pa.Array.from_buffers(pa.timestamp("us"), len(counts), [valid, ticks])
