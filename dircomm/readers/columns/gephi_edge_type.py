"""Gephi's column Type, which calls each row directed or undirected in the user's language."""

import re

import numpy as np
import pyarrow as pa

from dircomm.arrays import Mask
from dircomm.arrow_buffers import to_numpy
from dircomm.readers.columns.value_kinds import share
from dircomm.readers.table import Faults, Table, quote

_STEMS = (
    r"directed|orient(ée?|ee?|a[dt][oa]|at[ăa]?|ovan[ýáé])|dirig(ée?|ee?|id[oa])|dirett[oa]"
    r"|direcionad[oa]|gericht(et)?|skierowan[yae]|rettet|riktad|irányított|(ориент|направл)\w+"
)
_DIRECTED = re.compile(rf"{_STEMS}|yönlü|有向(的|边|邊)?|유향|방향성")
_UNDIRECTED = re.compile(
    rf"(un|in|on|no[nt]?|n[ãa]o|ne|nie|u|o|не)[- ]?({_STEMS})"
    r"|irányítatlan|yönsüz|[无無]向(的|边|邊)?|무향|[무비]방향성?"
)


def has_directions(table: Table, column: int) -> bool:
    """Whether a column called Type is Gephi's, rather than a kind of relation."""
    words = [text.strip().lower() for text in table.sample(column)]
    return share(lambda word: _DIRECTED.fullmatch(word) or _UNDIRECTED.fullmatch(word), words) > 0.5


def undirected_rows(types: pa.Array, faults: Faults | None) -> Mask:
    """`faults` is given if the column is Gephi's: an unknown word is then a bad row."""
    encoded = types.dictionary_encode(null_encoding="encode")
    words = [(text or "").strip().lower() for text in encoded.dictionary.to_pylist()]
    rows = to_numpy(encoded.indices, np.int32)
    two_way = np.array([bool(_UNDIRECTED.fullmatch(word)) for word in words], bool)
    if faults is not None:
        two_way |= np.array([word == "mutual" for word in words], bool)
        one_way = np.array([not word or bool(_DIRECTED.fullmatch(word)) for word in words], bool)
        for index in np.flatnonzero(~(one_way | two_way)[rows]).tolist():
            problem = f"the type {quote(types[index].as_py())} is neither Directed nor Undirected"
            faults.setdefault(index, problem)
    return two_way.take(rows)
