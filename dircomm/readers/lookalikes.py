"""Ids are kept as typed. These notices point at spellings that may split one node into two."""

import logging
import re

import numpy as np
import pyarrow as pa

from dircomm.buffers import text_parts, to_mask
from dircomm.readers.table import Table

log = logging.getLogger("dircomm")

_UNSEEN = "[\u0300-\u036f\u3099\u309a\u00a0\u00ad\u200b\u200e\u200f\u202f\u2060\ufeff]"
_WAS_A_FLOAT = re.compile(r"-?\d+\.0|\d(\.\d+)?[eE]\+\d\d")


def notice_floats(table: Table, columns: tuple[int, int]) -> None:
    """Spreadsheets and pandas rewrite integers as 7.0 or 1.2E+18."""
    texts = (text for column in columns for text in table.sample(column))
    if found := next(filter(_WAS_A_FLOAT.fullmatch, texts), None):
        log.warning(
            f"{table.name} has ids such as {found} that look like converted integers. Ids are "
            "kept as typed, so 7.0 and 7 are two nodes. Export them as text if that is wrong."
        )


def notice_unseen(table: Table, ids: pa.Array) -> bool:
    """Say if an id has a character that the eye cannot tell, and return whether one had."""
    import pyarrow.compute as pc

    if ids.type != pa.string() or np.frombuffer(text_parts(ids)[1], np.uint8).max(initial=0) < 128:
        return False
    found = to_mask(pc.match_substring_regex(ids, _UNSEEN))
    if found.any():
        log.warning(
            f"{table.name} has ids such as {ids[found.argmax()].as_py()[:60]!a} with an invisible "
            "character or a separate accent. Ids are kept as typed, so another spelling that "
            "looks the same is another node."
        )
    return bool(found.any())
