"""Columns of any type as weights."""

import re

import numpy as np
import pyarrow as pa

from dircomm.arrays import Floats
from dircomm.arrow_buffers import from_numpy, text_parts, to_mask, to_numpy
from dircomm.errors import InputError
from dircomm.readers.columns.ids import as_texts, unwrapped
from dircomm.readers.columns.value_kinds import GAPS
from dircomm.readers.table import Faults, RawRows, Table, quote

_REMEDY = "Use --no-weight to count each row as 1"
_WRAPPED = re.compile(r"(?i)(?:np\.\w+|decimal)\('?([^')]*)'?\)")  # a writer used repr()
_EITHER_MARK = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_NUMBER = {
    mark: re.compile(
        rf"[-+]?((\d+|[1-9]\d{{0,2}}([{group} '\xa0\u202f]\d{{3}})+)([{mark}]\d*)?|[{mark}]\d+)"
        r"([eE][-+]?\d+)?"
    )
    for mark, group in (".,", ",.")
}


class WeightReader:
    """Reads one table's weights. The first number that shows its decimal mark settles it."""

    def __init__(self, table: Table, earlier_decimal: str | None) -> None:
        self._table, self._earlier_decimal = table, earlier_decimal
        self.decimal: str | None = table.options.decimal
        given = table.options.missing_weight
        self.missing = table.missing_weight if given is None else float(given)
        self.filled = 0
        """How many rows got the weight `missing`."""

    def read(self, rows: RawRows, column: pa.Array) -> Floats:
        """The weights in `column`. Rows without a usable one are added to the rows' faults."""
        column = unwrapped(column)
        if pa.types.is_temporal(column.type):
            raise InputError(f"{self._table.name}: the weight column holds times. {_REMEDY}.")
        if pa.types.is_primitive(column.type):
            weights = _floats(column)
        else:
            column = as_texts(self._table.name, column, "weight")
            weights = self._parse(column, rows)
        if self.missing is not None and len(unread := np.flatnonzero(np.isnan(weights))):
            values = column.take(from_numpy(unread)).to_pylist()
            words = ("", "none") if self._table.options.missing_weight is None else ("", *GAPS)
            absent = unread[[str(value).strip().lower() in words for value in values]]
            weights = weights.copy()
            weights[absent] = self.missing
            self.filled += len(absent)
        _check(weights, column, rows.faults)
        return weights

    def _parse(self, texts: pa.Array, rows: RawRows) -> Floats:
        import pyarrow.compute as pc

        content = bytes(text_parts(texts)[1])
        has_point, has_comma = b"." in content, b"," in content
        if self.decimal is None and (has_point or has_comma):
            self.decimal = self._find_mark(texts, rows, has_comma)
        try:
            if self.decimal != ",":
                return _floats(texts)
            if not has_point:
                return _floats(pc.replace_substring(texts, ",", "."))
        except pa.ArrowInvalid:
            pass
        return np.array([_number(text, self.decimal or ".") for text in texts.to_pylist()])

    def _find_mark(self, texts: pa.Array, rows: RawRows, has_comma: bool) -> str | None:
        if not has_comma and not self._table.point_may_group:
            return "."
        doubtful = None
        for index, value in enumerate(texts.to_pylist()):
            text = (value or "").strip()
            marks = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(text)]
            if len(marks) == 1:
                return marks[0]
            if doubtful is None and _EITHER_MARK.fullmatch(text):
                doubtful = f"{self._table.unit} {rows.lines[index]}: weight {text}"
        if doubtful and not self._earlier_decimal:
            raise InputError(
                f"{self._table.name}, {doubtful} may have a decimal mark or a thousands "
                "separator. Name the decimal mark with --decimal=. or --decimal=,"
            )
        return self._earlier_decimal if doubtful else None


def _floats(column: pa.Array) -> Floats:
    values = to_numpy(column.cast(pa.float64(), safe=False), np.float64)
    return np.where(to_mask(column.is_null()), np.nan, values) if column.null_count else values


def _number(text: str | None, mark: str) -> float:
    if text and (wrapped := _WRAPPED.fullmatch(text)):
        text = wrapped[1]
    if not text or not _NUMBER[mark].fullmatch(text.strip()):
        return np.nan
    return float(re.sub(rf"[^-+\deE{mark}]", "", text).replace(",", "."))


def _check(weights: Floats, column: pa.Array, faults: Faults) -> None:
    if not len(weights) or (weights.min() >= 0 and weights.max() < np.inf):
        return
    for index in np.flatnonzero(~((weights >= 0) & (weights < np.inf))).tolist():
        value = column[index].as_py()
        if str(value).lower() in ("", "none", "null", "na") or value != value:
            problem = f"the weight is missing. {_REMEDY}, or --missing-weight for such rows"
        elif np.isfinite(weights[index]):
            problem = (
                f"weight {weights[index]:g} is negative. {_REMEDY}. To take arcs out of a store, "
                "give their weights as positive numbers to `dircomm update --remove`"
            )
        else:
            problem = f"weight {quote(str(value))} is not a finite number. {_REMEDY}"
        faults.setdefault(index, problem)
