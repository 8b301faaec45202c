"""CSV and TSV that are safe to open in a spreadsheet."""

import logging
from collections.abc import Iterable
from typing import BinaryIO

import pyarrow as pa
import pyarrow.compute as pc

from dircomm.arrow_buffers import from_texts
from dircomm.outputs import text_columns

logger = logging.getLogger("dircomm")

_FORMULA_SIGNS = "=+@＝＋＠－-"  # East Asian spreadsheets also obey the full-width forms
_FORMULA = rf"^\s*[{_FORMULA_SIGNS}]"
_NUMBER = r"[+-](\d+\.?\d*|\.\d+)([eE][+-]?\d+)?"
_HANDLE = r"@[\pL\pN_][\pL\pM\pN_.@-]*"
_HARMLESS = rf"^({_NUMBER}|{_HANDLE}|[+@-])$"


def write_delimited(
    batches: Iterable[pa.RecordBatch],
    schema: pa.Schema,
    file: BinaryIO,
    *,
    delimiter: str,
    raw: bool,
    header: bool,
    is_terminal: bool,
) -> int:
    """Write UTF-8 with LF line ends, quoted as in RFC 4180, and return the number of rows."""

    def shown(column: pa.Array) -> pa.Array:
        texts = text_columns.as_text(column)
        return text_columns.spelled_out(texts) if is_terminal else texts

    if header:
        titles = shown(from_texts(schema.names))  # those of attributes are users' text
        titles = _quote(titles if raw else _defuse(titles)[0], delimiter)
        file.write((delimiter.join(titles.to_pylist()) + "\n").encode())
    separators = [delimiter] * (len(schema) - 1) + ["\n"]
    rows = defused = 0
    for batch in text_columns.slices(batches):
        parts = []
        for column, separator in zip(batch.columns, separators, strict=True):
            cells = shown(column)
            if not text_columns.is_literal(column.type):
                cells, count = (cells, 0) if raw else _defuse(cells)
                cells = _quote(cells, delimiter)
                defused += count
            parts += [text_columns.or_else(cells, ""), separator]
        file.write(text_columns.contents(text_columns.concat(*parts)))
        rows += batch.num_rows
    if defused:
        logger.warning(
            "Put an apostrophe before %s that a spreadsheet would run as a formula. "
            "Use --raw, Parquet or JSON Lines for exact ids.",
            "1 id" if defused == 1 else f"{defused:,} ids",
        )
    return rows


def _defuse(cells: pa.Array) -> tuple[pa.Array, int]:
    """Put an apostrophe before each formula, and count them."""
    if not text_columns.occurring(cells, _FORMULA_SIGNS):
        return cells, 0
    formulas = pc.match_substring_regex(cells, _FORMULA)
    if not formulas.true_count:
        return cells, 0
    formulas = pc.and_not(formulas, pc.match_substring_regex(cells, _HARMLESS))
    return pc.if_else(formulas, text_columns.concat("'", cells), cells), formulas.true_count


def _quote(cells: pa.Array, delimiter: str) -> pa.Array:
    """Quote the cells that need it. Empty text does, to differ from a missing value."""
    needed = pc.invert(pc.binary_length(cells).cast(pa.bool_()))
    for character in text_columns.occurring(cells, delimiter + '"\r\n'):
        needed = pc.or_(needed, pc.match_substring(cells, character))
    if not needed.true_count:
        return cells
    return pc.if_else(
        needed, text_columns.concat('"', text_columns.escape(cells, {'"': '""'}), '"'), cells
    )
