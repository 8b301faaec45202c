"""Python values of any type, as JSON can hold them."""

import math
from collections.abc import Mapping
from typing import Any


def json_ready(value: Any) -> Any:
    """NaN and infinities become None, bytes hexadecimal digits, and dates and the like text."""
    if isinstance(value, Mapping):
        return {key: json_ready(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [json_ready(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, bytes):
        return value.hex()
    return value if isinstance(value, str | int | None) else str(value)
