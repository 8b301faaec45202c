"""Excel workbooks."""

import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain, islice
from typing import IO, Any

import openpyxl

from dircomm.errors import DircommError, InputError
from dircomm.readers.batch import ReadOptions
from dircomm.readers.formats.text.body import grid_table
from dircomm.readers.formats.text.cells import Cells, Row
from dircomm.readers.formats.text.header import MAX_TITLE_ROWS
from dircomm.readers.formats.text.required_header import find_any_layout
from dircomm.readers.table import MAX_WORKBOOK_BYTES, SAMPLE_ROWS, HeaderTest, Table, quote


def open_table(name: str, stream: IO[bytes], options: ReadOptions, is_header: HeaderTest) -> Table:
    with zipfile.ZipFile(stream) as archive:
        size = sum(member.file_size for member in archive.infolist())
    if size > MAX_WORKBOOK_BYTES:
        raise InputError(
            f"{name} unpacks to {size >> 20:,} MiB, above the limit of "
            f"{MAX_WORKBOOK_BYTES >> 20:,} MiB for a workbook. Save the sheet as CSV."
        )
    with _reading(name):
        sheets = openpyxl.load_workbook(stream, read_only=True, data_only=True).worksheets
    sheet = _choose_sheet(name, sheets, options.sheet, is_header)
    pieces = _pieces(name, sheet)
    head = next(pieces, [])
    if not head:
        return Table.empty(name)
    layout = find_any_layout(name, head, is_header, options.header, None)
    form = f"Excel sheet {quote(sheet.title)}"
    table = grid_table(name, form, layout, head, map(Cells.of, chain([head], pieces)))
    table.unit = "row"
    return table


@contextmanager
def _reading(name: str) -> Iterator[None]:
    """openpyxl warns about styles, and raises errors of every kind at a damaged file."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (DircommError, MemoryError):
        raise
    except Exception as error:
        raise InputError(
            f"{name} is not a workbook that can be read ({type(error).__name__}). "
            "Save it again as .xlsx or as CSV."
        ) from error


def _choose_sheet(
    name: str, sheets: list[Any], wanted: str | int | None, is_header: HeaderTest
) -> Any:
    problem = "has several sheets that could hold the table"
    if wanted is not None:
        problem = f"has no sheet {wanted!r}"
        found = _called(sheets, wanted)
    elif len(sheets) == 1:
        found = sheets
    else:
        visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
        tops = {sheet: next(_pieces(name, sheet), [])[:MAX_TITLE_ROWS] for sheet in visible}
        found = (
            [sheet for sheet, top in tops.items() if any(is_header(row.cells) for row in top)]
            or [sheet for sheet, top in tops.items() if any(row.width > 1 for row in top)]
            or sheets[:1]
        )
    if len(found) > 1 and wanted is None:
        for record in is_header.earlier:
            if (before := record.get("given", {}).get("sheet")) is not None:
                found = _called(sheets, before) or found
    if len(found) != 1:
        titles = ", ".join(quote(sheet.title) for sheet in sheets)
        raise InputError(f"{name} {problem}. Choose one of {titles} with --sheet.")
    return found[0]


def _called(sheets: list[Any], wanted: str | int) -> list[Any]:
    found = [sheet for sheet in sheets if sheet.title.casefold() == str(wanted).casefold()]
    if found and isinstance(wanted, str):
        return found
    return [sheet for number, sheet in enumerate(sheets, 1) if str(number) == str(wanted)]


def _pieces(name: str, sheet: Any) -> Iterator[list[Row]]:
    rows = _rows(sheet)
    while True:
        with _reading(name):
            piece = list(islice(rows, SAMPLE_ROWS))
        if not piece:
            return
        yield piece


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # many programs record the wrong size, which would cut the table short
    for number, cells in enumerate(islice(sheet.iter_rows(), 1 << 20), 1):  # Excel's own limit
        texts = [_text(cell) for cell in cells]
        while texts and not texts[-1]:
            texts.pop()
        if texts:
            yield Row(texts, len(texts), number)


def _text(cell: Any) -> str:
    """A cell as it is shown. An error such as #N/A is no id, so it counts as missing."""
    value = cell.value
    if value is None or cell.data_type == "e":
        return ""
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        value = int(value)
    if type(value) is int and set(cell.number_format) == {"0"}:  # 7 shown as 007
        return str(value).zfill(len(cell.number_format))
    return str(value).strip()
