"""The layout of a table that must have a header, though its columns may have any names."""

from itertools import pairwise

from dircomm.readers.formats.text.cells import Row
from dircomm.readers.formats.text.header import MAX_TITLE_ROWS, Layout, find_layout, usual_width
from dircomm.readers.table import HeaderTest


class RequiredHeader(HeaderTest):
    """The test for such a table. The names that it accepts only help to find the header."""


def find_any_layout(
    name: str, rows: list[Row], is_header: HeaderTest, header: bool | None, delimiter: str | None
) -> Layout:
    """The layout that `find_layout` judges, unless a header is required."""
    if not isinstance(is_header, RequiredHeader):
        return find_layout(name, rows, is_header, header, delimiter)
    titles = _count_titles(rows, is_header)
    layout = find_layout(name, rows[titles:], HeaderTest(lambda row: True), True, delimiter)
    return layout._replace(titles=titles)


def _count_titles(rows: list[Row], is_header: HeaderTest) -> int:
    """A title does not fill the table's width, or stands above a gap and the usual names.

    A later row with such a name is data, as in `ID,Idaho`.
    """
    width = min(max(usual_width(rows), 2), max(len(row.cells) for row in rows))
    for index, (row, below) in enumerate(pairwise(rows[: MAX_TITLE_ROWS + 1])):
        is_set_apart = below.line > row.line + 1 and is_header(below.cells)
        if is_header(row.cells) or (len(row.cells) >= width and not is_set_apart):
            return index
    return 0
